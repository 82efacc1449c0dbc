import math

import pytest

from tests.support import needs
from tests.support.ephemerides import NOON, kepler
from tests.support.navigation_logs import rinex
from transcoders.gnss.ephemeris import Kepler
from transcoders.gnss.gpstime import WEEK_S
from transcoders.gnss.orbits import satellite_state

DAY = "clas/2019-239/sept_2019239.nav"


def test_position_and_clock_match_rtklib():
    rtklib = needs.module("pyrtklib")
    theirs = rtklib.nav_t()
    assert rtklib.readrnx(str(needs.recording(DAY)), 1, "", rtklib.obs_t(), theirs, rtklib.sta_t())
    ours = {
        (rtklib.satid2no(item.satellite), item.iode, item.toe % WEEK_S): item
        for item in rinex(DAY).items
    }
    assert len(ours) > 900
    position, clock, variance = (rtklib.Arr1Ddouble(size) for size in (3, 1, 1))
    for index in range(theirs.n):
        reference = theirs.eph[index]
        ephemeris = ours[reference.sat, reference.iode, round(reference.toes)]
        for time in (ephemeris.toe - 7000, ephemeris.toe + 3000):
            week, second = divmod(time, WEEK_S)
            moment = rtklib.gpst2time(week, second - 0.125)
            rtklib.eph2pos(moment, reference, position, clock, variance)
            state = satellite_state(ephemeris, time, -0.125)
            assert math.dist(state.position_m, [position[axis] for axis in range(3)]) < 1e-5
            assert state.clock_s == pytest.approx(clock[0], abs=1e-15)


def test_velocity_is_the_rate_of_position():
    for ephemeris in rinex("clas/2021-078/SEPT078M.21P").items:
        if isinstance(ephemeris, Kepler):
            before, now, after = (
                satellite_state(ephemeris, ephemeris.toe + 900, offset_s)
                for offset_s in (-0.05, 0.0, 0.05)
            )
            rate = [(b - a) / 0.1 for a, b in zip(before.position_m, after.position_m, strict=True)]
            assert math.dist(now.velocity_m_s, rate) < 1e-5


def test_the_orbit_is_continuous_across_the_end_of_the_week():
    end = NOON - NOON % WEEK_S
    ephemeris = kepler(toe=end)
    before, after = satellite_state(ephemeris, end - 1, 1.0), satellite_state(ephemeris, end)
    assert before == after
