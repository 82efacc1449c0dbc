"""IS-QZSS-L6 5.4, against the specification's formula and the values in its tables."""

import math
from types import SimpleNamespace

import pytest

from gateway.service.views import sky
from tests.support.frames import KANAGAWA, sbf
from tests.support.legacy_decoders import gpsdecode
from tests.support.rig import Rig
from transcoders.gnss.geodesy import Position
from transcoders.l6.frame import Service


def stating(ura, stec, troposphere):
    """The sky and the UDRE classes, with these indicators in place of the broadcast's."""
    rig = Rig(KANAGAWA.start, KANAGAWA)
    rig.play(sbf, KANAGAWA.frames(40))
    store = rig.pipeline.services[Service.CLAS].corrections
    chosen = store.set_in_use(7, rig.time)
    chosen.troposphere = chosen.troposphere._replace(quality=troposphere)
    for name, each in chosen.stec.items():
        chosen.stec[name] = each._replace(quality=stec)
        store.ura.replace(name, ura)
    listener = rig.listen(rig.mount("dgps", at=KANAGAWA.position))
    rig.second()
    parts = SimpleNamespace(pipeline=rig.pipeline, factory=rig.factory)
    rows = sky(parts, Service.CLAS, Position(*KANAGAWA.position))["satellites"]
    full = next(each for each in gpsdecode(listener.data) if each["type"] == 1)
    classes = {f"G{each['ident']:02}": each["udre"] for each in full["satellites"]}
    return {each["satellite"]: each for each in rows if each["used"]}, classes


def test_the_sky_and_udre_have_the_estimate():
    used, classes = stating(ura=41, stec=44, troposphere=45)
    ionosphere_m = 40.3e16 / 1575.42e6**2 * 2.9870
    for row in used.values():
        slant_m = 0.54575 / math.sin(math.radians(row["elevation_deg"]))
        assert row["error_m"] == pytest.approx(
            math.hypot(0.30275, ionosphere_m, slant_m), abs=0.001
        )
    assert classes == {n: sum(used[n]["error_m"] > m for m in (1, 4, 8)) for n in classes}
    assert {0, 1} <= set(classes.values())


def test_an_unknown_part_gives_no_estimate_but_the_rest_still_counts():
    used, classes = stating(ura=0, stec=58, troposphere=10)
    assert {row["error_m"] for row in used.values()} == {None}
    assert set(classes.values()) == {1}
