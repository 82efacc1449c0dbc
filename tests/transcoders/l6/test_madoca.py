"""The MADOCA ionosphere, and the legacy format."""

import csv
import json

import pytest

from tests.support import needs
from tests.support.rig import convert
from tests.support.rtcm import messages, numbers, run_tool
from transcoders.bits import BitWriter
from transcoders.corrections.ionosphere import IonosphereStore, select_area
from transcoders.gnss.geodesy import Position
from transcoders.l6.frame import DATA_BITS, Frame
from transcoders.l6.ionosphere import Area, AreaCorrection, Coverage
from transcoders.l6.messages import Stec


def table(name):
    return list(csv.DictReader(needs.recording(name).read_text().splitlines()))


def floats(row, *titles):
    return [float(row[title]) for title in titles if row[title]]


@pytest.mark.parametrize("prn", [200, 201])
def test_ionosphere_values_equal_the_reference(prn):
    stem = f"madoca/l6d-2025091A.{prn}.first300"
    decoded = [
        json.loads(line) for line in convert(needs.recording(f"{stem}.l6"), "json").splitlines()
    ]
    areas = [
        (each["tow"], each["region"], each["iod_ssr"], each["alert"], list(area.values()))
        for each in decoded
        for area in each.get("areas", ())
    ]
    assert areas == [
        (*floats(row, "epoch", "region", "iod_ssr", "region_alert"),
         floats(row, "area", "lat", "lon", "lat_span", "lon_span", "range_km"))
        for row in table(f"{stem}.areas.csv")
    ]  # fmt: skip
    stec = [
        (each["tow"], each["region"], each["area"], name, value["quality"], value["polynomial"])
        for each in decoded
        for name, value in each.get("stec", {}).items()
    ]
    assert stec == [
        (*floats(row, "epoch", "region", "area"), row["satellite"], int(row["quality"]),
         floats(row, "c00", "c01", "c10", "c11", "c02", "c20"))
        for row in table(f"{stem}.stec.csv")
    ]  # fmt: skip


AREAS = (
    Area(1, 43.7, 142.0, 2.5, 4.0, None),
    Area(7, 41.0, 142.0, None, None, 100.0),
    Area(9, 0, 181, 1, 3, None),
)


def corrections():
    areas = IonosphereStore()
    areas.add(Coverage(1000, 2, 5, False, AREAS))
    for area in AREAS:
        areas.add(AreaCorrection(1000, 2, 5, area.number, {"G01": Stec(1, (10.0,), None)}))
    return areas


@pytest.mark.parametrize(
    ("latitude", "longitude", "number"),
    [
        (46.1, 145.9, 1),
        (46.3, 142, None),
        (41.3, 142, 7),
        (41.3, 145, 1),
        (40, 142, None),
        (0, -177, 9),
    ],
)
def test_the_nearest_covering_area_is_selected(latitude, longitude, number):
    selected = select_area(list(corrections().areas(1000)), Position(latitude, longitude, 0))
    assert (selected and selected.area.number) == number


def test_areas_expire_and_obey_alerts_and_their_iod():
    areas = corrections()
    assert [len(list(areas.areas(now))) for now in (1300, 1301)] == [3, 0]
    areas.add(Coverage(1030, 3, 5, False, AREAS))
    assert not list(areas.areas(1030))
    areas.add(Coverage(1060, 2, 5, True, AREAS))
    areas.add(Coverage(1090, 2, 5, False, AREAS))
    assert not list(areas.areas(1090))


@pytest.mark.parametrize(
    "source", ["madoca/legacy-20220326-231200.l6", "receivers/20220326-231200mdc.alst"]
)
@pytest.mark.parametrize("dialect", ["ssr", "igs-ssr"])
def test_legacy_madoca_equals_the_reference(lab, source, dialect):
    data = convert(needs.recording(source), dialect)
    reference = needs.recording("madoca/legacy-20220326-231200.expected.rtcm3")
    assert "PASS" in run_tool("ssr_compare", reference, lab.write("ours.rtcm3", data))
    assert not {1062, 1068} & set(numbers(data))


def test_legacy_qzss_follows_the_tables_of_the_specification():
    frame = BitWriter()
    frame.unsigned(33, 1000 << 13 | 2202)
    bodies = {
        1246: [(8, 77), (22, 1234), (20, -5), (20, 6), (21, -7), (19, 8), (19, 9)],
        1251: [(22, -4321)],
        1248: [(5, 1), (5, 4), (14, -150)],
        1250: [(6, 19)],
    }
    for number, body in bodies.items():
        start = frame.length
        head = [
            (12, number),
            (20, 1000),
            (4, 1),
            (1 + (number == 1246), 0),
            (4, 9),
            (20, 0),
            (4, 1),
            (4, 3),
        ]
        for width, value in head + body:
            frame.unsigned(width, value % 2**width)
        frame.unsigned((start - frame.length) % 8, 0)
    raw = Frame.build(209, 0x21, frame.value << DATA_BITS - frame.length, alert=True).raw
    orbit, clock, bias, ura = messages(convert(raw, "ssr"))
    assert [each.identity for each in (orbit, clock, bias, ura)] == ["1246", "1247", "1248", "1250"]
    assert (orbit.DF413, orbit.DF429_01, orbit.DF434_01) == (9, 3, 77)
    deltas = [getattr(orbit, f"DF{field}_01") for field in range(365, 371)]
    assert deltas == pytest.approx([123.4, -2.0, 2.4, -0.007, 0.032, 0.036])
    assert pytest.approx((-432.1, 0, 0)) == (clock.DF376_01, clock.DF377_01, clock.DF378_01)
    assert pytest.approx((4, -1.5, 19)) == (bias.DF461_01_01, bias.DF383_01_01, ura.DF389_01)
