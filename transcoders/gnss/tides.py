"""How tides move the ground (IERS Conventions 2010, chapter 7)."""

import math
import warnings
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import erfa
import numpy as np
from numpy.typing import NDArray

from transcoders.gnss.geodesy import EQUATOR_RADIUS_M, METRES_PER_DEGREE, Position
from transcoders.gnss.gpstime import DAY_S, LEAP_SECONDS
from transcoders.gnss.pole_tide import PolarMotion
from transcoders.gnss.vectors import Floats

Waves: TypeAlias = NDArray[np.complexfloating]

_LOADING_RANGE_M = 150_000
_GPS_ORIGIN_JD = 2_444_244.5
_J2000_JD = 2_451_545.0
_TT_MINUS_GPS_S = 51.184
_MASS_RATIOS = (332_946.0482, 0.0123000371)  # Sun and Moon to Earth
_LOVE_3, _SHIDA_3 = 0.292, 0.015
_PERMANENT_RADIAL_M, _PERMANENT_NORTH_M = 0.1206, 0.0252  # equation 7.14
_K1_RADIAL_M = -0.012  # the one frequency-dependent term above a millimetre

# The waves of a BLQ file (M2 S2 N2 K2 K1 O1 P1 Q1 Mf Mm Ssa): multiples of solar time and of
# the mean longitudes of Sun, Moon and lunar perigee, and a phase in turns.
_WAVES = np.array(
    [
        (2, 2, -2, 0, 0.0),
        (2, 0, 0, 0, 0.0),
        (2, 2, -3, 1, 0.0),
        (2, 2, 0, 0, 0.0),
        (1, 1, 0, 0, 0.25),
        (1, 1, -2, 0, -0.25),
        (1, -1, 0, 0, -0.25),
        (1, 1, -3, 1, -0.25),
        (0, 0, 2, 0, 0.0),
        (0, 0, 1, -1, 0.0),
        (0, 2, 0, 0, 0.0),
    ]
)


class SunAndMoon(NamedTuple):
    bodies_m: tuple[Floats, Floats]  # Sun and Moon, in ECEF
    sidereal_angle: float | Floats


@lru_cache(maxsize=4)
def sun_and_moon(time: int) -> SunAndMoon:
    """UTC stands in for UT1 and the pole is taken as fixed: both cost under 0.1 mm of tide."""
    terrestrial = (_GPS_ORIGIN_JD, (time + _TT_MINUS_GPS_S) / DAY_S)
    universal = (_GPS_ORIGIN_JD, (time - LEAP_SECONDS) / DAY_S)
    to_earth = erfa.c2t00b(*terrestrial, *universal, 0.0, 0.0) * erfa.DAU
    with warnings.catch_warnings(action="ignore"):  # about dates beyond 2100
        sun = -erfa.epv00(*terrestrial)[0]["p"]
    moon = erfa.moon98(*terrestrial)["p"]
    return SunAndMoon(
        (to_earth @ sun, to_earth @ moon), float(erfa.gmst00(*universal, *terrestrial))
    )


def sun_and_moon_series(times: NDArray[np.int64]) -> SunAndMoon:
    """With a row for each time. Among the stars the Sun moves evenly enough for minutes."""
    terrestrial = (_GPS_ORIGIN_JD, (times + _TT_MINUS_GPS_S) / DAY_S)
    universal = (_GPS_ORIGIN_JD, (times - LEAP_SECONDS) / DAY_S)
    to_earth = erfa.c2t00b(*terrestrial, *universal, 0.0, 0.0) * erfa.DAU
    with warnings.catch_warnings(action="ignore"):
        first, last = -erfa.epv00(_GPS_ORIGIN_JD, terrestrial[1][[0, -1]])[0]["p"]
    share = (times - times[0]) / max(times[-1] - times[0], 1)
    sun, moon = first + share[:, None] * (last - first), erfa.moon98(*terrestrial)["p"]
    sun_m, moon_m = (np.einsum("tij,tj->ti", to_earth, each) for each in (sun, moon))
    return SunAndMoon((sun_m, moon_m), erfa.gmst00(*universal, *terrestrial))


def solid_tide_m(time: int, position_m: Floats, *, mean_tide: bool = False) -> Floats:
    """ECEF displacements, one row per station.

    Coordinates with `mean_tide` hold the permanent deformation already, so it is taken out.
    """
    return tide_of_m(sun_and_moon(time), position_m, mean_tide=mean_tide)


def tide_of_m(bodies: SunAndMoon, position_m: Floats, *, mean_tide: bool) -> Floats:
    """The bodies hold for all stations, or have a row for each."""
    up = position_m / np.linalg.norm(position_m, axis=1, keepdims=True)
    legendre = 1.5 * up[:, 2] ** 2 - 0.5
    love, shida = 0.6078 - 0.0006 * legendre, 0.0847 + 0.0002 * legendre
    bodies_m, angle = bodies
    radial = 2 * _K1_RADIAL_M * up[:, 2] * (up[:, 0] * np.sin(angle) + up[:, 1] * np.cos(angle))
    displacement = np.zeros_like(up)
    if mean_tide:  # sin(2 latitude) north = 2 sin(latitude) (pole - sin(latitude) up)
        displacement[:, 2] = 2 * _PERMANENT_NORTH_M * up[:, 2]
        radial += _PERMANENT_RADIAL_M * legendre - displacement[:, 2] * up[:, 2]
    for body_m, mass_ratio in zip(bodies_m, _MASS_RATIOS, strict=True):
        distance_m = np.sqrt(np.vecdot(body_m, body_m))
        toward = body_m / distance_m[..., None]
        cosine = up @ toward if toward.ndim == 1 else np.vecdot(up, toward)
        degree_2 = mass_ratio * EQUATOR_RADIUS_M**4 / distance_m**3
        degree_3 = degree_2 * EQUATOR_RADIUS_M / distance_m
        squared = cosine * cosine
        across = degree_2 * 3 * shida * cosine + degree_3 * _SHIDA_3 * (7.5 * squared - 1.5)
        radial += degree_2 * love * (1.5 * squared - 0.5) - across * cosine
        radial += degree_3 * _LOVE_3 * (2.5 * squared - 1.5) * cosine
        displacement += across[:, None] * toward
    return np.asarray(displacement + radial[:, None] * up)


class OceanLoading(NamedTuple):
    """The sites of a BLQ file."""

    latitude_deg: Floats
    longitude_deg: Floats
    waves_m: Waves  # by site, then east, north and up, then wave: amplitude and phase lag

    def near(self, position: Position) -> Waves | None:
        """Weighted by inverse square distance over the four nearest sites, if any is near."""
        east_deg = (self.longitude_deg - position.longitude_deg + 180) % 360 - 180
        east_deg *= math.cos(math.radians(position.latitude_deg))
        distance_m = (
            np.hypot(east_deg, self.latitude_deg - position.latitude_deg) * METRES_PER_DEGREE
        )
        nearest = np.argsort(distance_m)[:4]
        weights = (distance_m[nearest] <= _LOADING_RANGE_M) / (distance_m[nearest] + 1) ** 2
        if not weights.any():
            return None
        return np.tensordot(weights / weights.sum(), self.waves_m[nearest], 1)


class SiteTides(NamedTuple):
    waves_m: Waves | None
    pole: PolarMotion | None


class TideModels(NamedTuple):
    """The tides that need a file of the user's."""

    ocean: OceanLoading | None = None
    pole: PolarMotion | None = None

    def near(self, position: Position) -> SiteTides:
        return SiteTides(self.ocean.near(position) if self.ocean else None, self.pole)


def ocean_loading_m(time: int, waves_m: Waves) -> Floats:
    """East, north and up displacements, one row per station."""
    days = (time - LEAP_SECONDS) / DAY_S
    centuries = (days + _GPS_ORIGIN_JD - _J2000_JD) / 36_525
    arguments_deg = (
        360 * (days % 1),
        280.46645 + 36_000.76983 * centuries,
        218.31665 + 481_267.88134 * centuries,
        83.35324 + 4_069.01373 * centuries,
        360,
    )
    return np.asarray((waves_m @ np.exp(1j * np.radians(_WAVES @ arguments_deg))).real)
