"""Message 1004 and lock limits at the ends of their fields, as pyrtcm and RTKLIB read them."""

import numpy as np
import pytest

from tests.support.rtcm import messages, observations, slips
from transcoders.gnss.gpstime import from_calendar
from transcoders.gnss.signals import wavelength_m
from transcoders.rtcm3 import legacy
from transcoders.rtcm3.lock_limit import lock_indicator, with_lock_limit
from transcoders.rtcm3.msm import Measurements

START, DAY = from_calendar(2026, 1, 2, 12), "2026-01-02"
CELLS = (("G32", "1C"), ("G32", "2W"), ("G01", "1C"), ("G07", "2L"), ("G07", "1C"))
RANGES_M = np.array([[70 * 299_792.458 - 0.001], [20_123_456.789], [25_000_000.011]])
CODES_M = np.array([[0], [3.21], [-7.0], [100.0], [-100.0]])


def epochs(phase_m, lock_s):
    count = len(phase_m)
    wide = np.ones(count)
    measured = Measurements(
        RANGES_M * wide,
        0 * RANGES_M * wide,
        0 * RANGES_M + 45.25 * wide,
        CODES_M * wide,
        np.tile(phase_m, (len(CELLS), 1)),
        np.tile(lock_s, (len(CELLS), 1)),
    )
    return legacy.encode(START + np.arange(count), np.full(count, 77), CELLS, measured)


@pytest.mark.parametrize("end_m", [500, -500])
def test_a_carrier_that_drifts_out_of_its_field_stays_continuous(end_m):
    """It drifts back too, as convbin reads twice and starts from where it ended."""
    drift_m = end_m * np.sin(np.linspace(0, np.pi, 50))
    read = observations(b"".join(epochs(drift_m, np.arange(50))), DAY)
    assert len(read) == 50
    for signal in ("1C", "2W"):
        cycles = np.array([epoch["G32"][f"L{signal}"] for epoch in read.values()])
        assert cycles == pytest.approx((RANGES_M[0, 0] + drift_m) / wavelength_m(signal), abs=0.003)
    assert read[START]["G32"]["C2W"] == pytest.approx(RANGES_M[0, 0] + 3.21, abs=0.011)
    assert not any(map(slips, list(read.values())[1:]))


def test_a_missing_l2_and_a_code_beyond_its_field_are_marked_as_none():
    [data] = epochs([1.0], [5])
    [epoch] = observations(data, DAY).values()
    assert {code for code in epoch["G01"] if code[0] in "CL"} == {"C1C", "L1C"}
    assert {code[:2] for code in epoch["G07"] if code[0] in "CL"} == {"C1", "L1", "L2"}
    [read] = messages(data)
    assert (read.DF003, read.DF006, read.DF009_01, read.DF009_03) == (77, 3, 1, 32)
    assert (read.DF016_02, read.DF016_03, read.DF015_01) == (0, 3, 45.25)


def test_lock_times_follow_the_standard_and_can_be_limited():
    table = {0: 0, 23: 23, 25: 24, 26: 25, 72: 48, 167: 71, 168: 72, 360: 96, 744: 120}
    table |= {935: 125, 936: 126, 937: 127, 10**6: 127}
    data = epochs(np.zeros(len(table)), list(table))
    assert [messages(each)[0].DF013_01 for each in data] == list(table.values())
    assert [lock_indicator(1004, seconds) for seconds in table] == list(table.values())
    limited = [with_lock_limit(each, 48) for each in data]
    assert limited == epochs(np.zeros(len(table)), np.minimum(list(table), 72))
