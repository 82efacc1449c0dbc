"""RRLP from real navigation data, as pycrate and tshark read it, and a handset's orbit."""

import math
from functools import cache

from gateway.engine.mounts.assistance import assistance
from gateway.engine.pipeline import Pipeline
from gateway.engine.replay import load_navigation
from tests.support import needs
from tests.support.legacy_decoders import MARK, tshark_trees
from transcoders.rrlp.choice import parse_choice

GM = {"G": 3.986005e14, "J": 3.986005e14, "E": 3.986004418e14}
EARTH_RATE = 7.2921151467e-5


@cache
def loaded(name, day=None):
    pipeline = Pipeline()
    pipeline.supplements.keeps_pages = True
    load_navigation(pipeline, str(needs.recording(name)), day)
    return pipeline


def units_at(pipeline, time, elements, layout=None):
    """Of elements that need no corrections."""
    needs.module("pycrate_asn1dir.RRLP")
    pipeline.now = time
    lines = assistance(pipeline, None, MARK, parse_choice(elements, layout))().split()
    assert max(map(len, lines)) <= 2 * 242
    return [bytes.fromhex(line.decode()) for line in lines]


def tshark_parts(units):
    """By system, each part of the units that is about it."""
    parts = {"G": [], "E": [], "J": [], "R": []}
    for tree in tshark_trees(units):
        assert tree.find(".//proto[@name='_ws.malformed']") is None
        parts["G"] += named([tree], "gps_AssistData_element") + named(
            [tree], "add_GPS_AssistData_element"
        )
        for each in named([tree], "GANSSGenericAssistDataElement_element"):
            parts[{None: "E", 1: "G", 2: "J", 3: "R"}[leaves(each).get("ganssID")]].append(each)
    return parts


def named(trees, name):
    return [each for tree in trees for each in tree.iterfind(f".//field[@name='rrlp.{name}']")]


def leaves(tree):
    """The fields at any depth: integers as such, and the others as tshark shows them."""
    shown = {each.get("name"): each.get("show") for each in tree.iter("field") if not len(each)}
    return {
        name.removeprefix("rrlp."): int(text) if text.lstrip("-").isdecimal() else text
        for name, text in shown.items()
    }


def orbit_position_m(system, orbit, second):
    """IS-GPS-200 table 20-IV. Angles are in radians, and times in seconds of the orbit's week."""
    get = lambda name: orbit.get(name, 0.0)  # noqa: E731
    age, axis, e = second - get("toe"), get("sqrtA") ** 2, get("e")
    anomaly = mean = get("m0") + (math.sqrt(GM[system] / axis**3) + get("deltaN")) * age
    for _ in range(30):
        anomaly = mean + e * math.sin(anomaly)
    phi = math.atan2(math.sqrt(1 - e * e) * math.sin(anomaly), math.cos(anomaly) - e) + get("omega")
    sin2, cos2 = math.sin(2 * phi), math.cos(2 * phi)
    u = phi + get("cus") * sin2 + get("cuc") * cos2
    r = axis * (1 - e * math.cos(anomaly)) + get("crs") * sin2 + get("crc") * cos2
    i = get("i0") + get("idot") * age + get("cis") * sin2 + get("cic") * cos2
    node = get("omega0") + get("omegadot") * age - EARTH_RATE * second
    x, y = r * math.cos(u), r * math.sin(u)
    return (
        x * math.cos(node) - y * math.cos(i) * math.sin(node),
        x * math.sin(node) + y * math.cos(i) * math.cos(node),
        y * math.sin(i),
    )


def pycrate_values(units, name):
    """Every value of this name in the units, at any depth."""
    pdu = needs.module("pycrate_asn1dir.RRLP").RRLP_messages.PDU
    found = []
    for unit in units:
        assert len(unit) <= 242
        pdu.from_uper(unit)
        found += within(pdu.get_val(), name)
    return found


def within(value, name):
    if isinstance(value, tuple) and isinstance(value[0], str):  # a CHOICE
        value = dict([value])
    if isinstance(value, dict):
        return [
            each
            for key, part in value.items()
            for each in ([part] if key == name else within(part, name))
        ]
    return (
        [each for part in value for each in within(part, name)] if isinstance(value, list) else []
    )
