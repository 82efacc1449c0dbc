import math

import pytest

from tests.support.rrlp import (
    leaves,
    loaded,
    named,
    orbit_position_m,
    pycrate_values,
    tshark_parts,
    units_at,
)
from transcoders.gnss.gpstime import HOUR_S, WEEK_S, from_calendar
from transcoders.gnss.orbits import satellite_state
from transcoders.rrlp import constellations

DAY = "clas/2019-239/sept_2019239.nav"
NOON = from_calendar(2019, 8, 27, 12, 20)
PI = math.pi
QUANTITIES = ("e", "i0", "omegadot", "sqrtA", "omega0", "omega", "m0", "af0", "af1")
NAV_STEPS = (2**-21, PI * 2**-19, PI * 2**-38, 2**-11, *[PI * 2**-23] * 3, 2**-20, 2**-38)
STEPS = {
    "G": NAV_STEPS,
    "J": NAV_STEPS,
    "E": (2**-16, PI * 2**-14, PI * 2**-33, 2**-9, *[PI * 2**-15] * 3, 2**-19, 2**-38),
}
NAMES = {
    "G": ("almanac", "E Ksii OmegaDot APowerHalf Omega0 W M0 AF0 AF1"),
    "J": ("navAlm", "E DeltaI OMEGADOT SqrtA OMEGAo Omega Mo af0 af1"),
    "E": ("kepAlmanac", "E DeltaI OmegaDot APowerHalf Omega0 W M0 AF0 AF1"),
}
NOMINAL = {
    "G": {"i0": 0.3 * PI},
    "J": {"i0": 0.25 * PI, "e": 0.06},
    "E": {"i0": 56 / 180 * PI, "sqrtA": 5440.588203494177},
}
ROWS = {"G": "AlmanacElement", "J": "keplerianNAVAlmanac", "E": "keplerianAlmanacSet"}


def check(pipeline, system, row, week, toa_s):
    """Returns the satellite, whose almanac must follow each ephemeris within two hours."""
    name = f"{system}{row.get('svID', row.get('satelliteID')) + 1:02}"
    prefix, fields = NAMES[system]
    nominal = {} if name >= "J07" else NOMINAL[system]
    orbit = {"toe": toa_s} | {
        quantity: row[prefix + field] * step + nominal.get(quantity, 0)
        for quantity, field, step in zip(QUANTITIES, fields.split(), STEPS[system], strict=True)
    }
    assert week == pipeline.now // WEEK_S % 256
    for time in range(pipeline.now - 2 * HOUR_S, pipeline.now + 2 * HOUR_S + 1, HOUR_S):
        for each in pipeline.ephemerides.current(time):
            if each.satellite == name:
                position_m = orbit_position_m(system, orbit, time % WEEK_S)
                assert math.dist(position_m, satellite_state(each, time).position_m) < 5000
                clock_s = orbit["af0"] + orbit["af1"] * (each.toc % WEEK_S - toa_s)
                assert clock_s == pytest.approx(each.clock_bias_s, abs=1.1e-6)
    return name


def expected(pipeline, systems):
    """E14 and E18 are in orbits that no almanac can hold."""
    names = {each.satellite for each in pipeline.ephemerides.current(pipeline.now)}
    return sorted(name for name in names - {"E14", "E18"} if name[0] in systems)


@pytest.mark.parametrize(
    ("file", "time"),
    [(DAY, NOON), ("clas/2025-046/046r_rnx.nav", from_calendar(2025, 2, 15, 17, 30))],
)
def test_orbits_from_the_almanac_that_tshark_reads_are_within_5_km(file, time):
    pipeline, found = loaded(file), []
    parts = tshark_parts(units_at(pipeline, time, "almanac"))
    for system, kind in ROWS.items():
        for part in parts[system]:
            head = leaves(part)
            for row in map(leaves, named([part], f"{kind}_element")):
                week, toa = (
                    head.get("weekNumber", head.get("alamanacWNa")),
                    head.get("toa", row.get("alamanacToa")),
                )
                found.append(check(pipeline, system, row, week, toa * 4096))
    assert sorted(found) == expected(pipeline, "GEJ")
    assert "J07" in found


@pytest.mark.parametrize("time", [NOON, NOON - 10 * HOUR_S])
def test_orbits_from_the_later_almanac_that_pycrate_reads_are_within_5_km(time):
    pipeline, found = loaded(DAY), []
    units = units_at(pipeline, time, "almanac", "later")
    for each in pycrate_values(units, "almanac"):
        found += [
            check(pipeline, "G", row, each["alamanacWNa"], row["alamanacToa"] * 4096)
            for row in each["almanacList"]
        ]
    for [part] in pycrate_values(units, "ganssGenericAssistDataList"):
        system, step_s = ("J", 4096) if "ganssID" in part else ("E", 600)
        if model := part.get("ganssAlmanacModel"):
            toa = model["toa"] if "toa" in model else part["ganssAlmanacModel-R12-Ext"]["toa-ext"]
            found += [
                check(pipeline, system, row, model["weekNumber"], toa * step_s)
                for _, row in model["ganssAlmanacList"]
            ]
    assert sorted(found) == expected(pipeline, "GEJ")


def test_an_almanac_is_made_once(monkeypatch):
    first = units_at(loaded(DAY), NOON, "almanac")
    monkeypatch.delattr(constellations, "almanac")
    assert units_at(loaded(DAY), NOON + 1, "almanac") == first
