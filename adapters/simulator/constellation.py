"""Satellites on plain Kepler orbits, whose ephemerides are reissued like real ones.

Everything here is a function of the time alone, so two simulators agree.
"""

import math
import zlib
from functools import lru_cache
from typing import NamedTuple

from transcoders.gnss.ephemeris import Kepler
from transcoders.gnss.geodesy import EARTH_ROTATION_RATE, Position, to_ecef
from transcoders.gnss.gpstime import WEEK_S
from transcoders.gnss.orbits import satellite_state
from transcoders.gnss.signals import SPEED_OF_LIGHT, Satellite, satellite_name

_ORIGIN = 2400 * WEEK_S
_CLOCK_STEP_S = 2**-31  # what every system can broadcast exactly


class _System(NamedTuple):
    satellites: int
    planes: int
    sqrt_semi_major_axis: float
    eccentricity: float
    inclination_deg: float
    gravity: float  # m^3/s^2
    issue_s: int
    toe_lead_s: int


_SYSTEMS = {
    "G": _System(30, 6, 5153.625, 2**-7, 55, 3.986005e14, 7200, 7200),
    "E": _System(24, 3, 5440.625, 2**-12, 56, 3.986004418e14, 600, 0),
    "J": _System(3, 3, 3404408908 / 2**19, 0.078125, 41, 3.986005e14, 3600, 3600),
}
SATELLITES = [
    satellite_name(letter, number + (letter == "J"))
    for letter, system in _SYSTEMS.items()
    for number in range(1, system.satellites + 1)
]


def noise(*key: object) -> float:
    """A number from -1 to 1 that depends only on the key."""
    return math.sin(zlib.crc32(repr(key).encode()))


def ephemeris(satellite: Satellite, time: int) -> Kepler:
    return _issue(satellite, time // _SYSTEMS[satellite[0]].issue_s)


def clock_correction_m(issue: Kepler, time: int) -> float:
    wander_m = 0.2 * math.sin(time / 500 + 3 * noise(issue.satellite, "clock"))
    return wander_m - SPEED_OF_LIGHT * _clock_error_s(issue.satellite, issue.toe)


def _clock_error_s(satellite: Satellite, toe: int) -> float:
    """Up to 0.8 m, different in each issue. The corrections take it out."""
    return round(6 * noise(satellite, toe)) * _CLOCK_STEP_S


@lru_cache(maxsize=256)
def _issue(satellite: Satellite, number: int) -> Kepler:
    system, index = _SYSTEMS[satellite[0]], int(satellite[1:])
    toe = number * system.issue_s + system.toe_lead_s
    node = math.tau * index / system.planes
    anomaly, perigee = math.tau * (index + index % system.planes * 1.7) / system.satellites, 0.0
    motion = math.sqrt(system.gravity / system.sqrt_semi_major_axis**6)
    if satellite[0] == "J":  # one ground track, with its apogee over Japan
        perigee, anomaly = -math.pi / 2, math.radians(137 + 90) - node
    return Kepler(
        satellite=satellite,
        iode=number % 240,
        iodc=0 if satellite[0] == "E" else number % 240,
        toe=toe,
        toc=toe,
        accuracy=107 if satellite[0] == "E" else 0,
        clock_bias_s=round(2e5 * noise(satellite)) * _CLOCK_STEP_S + _clock_error_s(satellite, toe),
        sqrt_semi_major_axis=system.sqrt_semi_major_axis,
        eccentricity=system.eccentricity,
        inclination_rad=math.radians(system.inclination_deg),
        ascending_node_rad=_wrapped(node - EARTH_ROTATION_RATE * (toe - toe % WEEK_S - _ORIGIN)),
        perigee_rad=perigee,
        mean_anomaly_rad=_wrapped(anomaly + motion * (toe - _ORIGIN)),
    )


def _wrapped(angle: float) -> float:
    return (angle + math.pi) % math.tau - math.pi


def sin_elevation(satellite: Satellite, time: int, place: Position) -> float:
    here, there = to_ecef(place), satellite_state(ephemeris(satellite, time), time).position_m
    along_up = sum((far - near) * near for far, near in zip(there, here, strict=True))
    return along_up / math.hypot(*here) / math.dist(here, there)
