"""The check that every decoded navigation item passes.

What passes can be propagated, and fits the fields of its broadcast and RTCM 3 messages.
"""

import math
from collections.abc import Mapping
from typing import Any, TypeVar

from transcoders.errors import DecodeError
from transcoders.gnss.ephemeris import Ephemeris, Glonass, Kepler, Klobuchar, Navigation, UtcModel
from transcoders.gnss.geodesy import EARTH_ROTATION_RATE
from transcoders.gnss.gpstime import (
    HOUR_S,
    WEEK_S,
    from_calendar,
    glonass_time_of_day,
    nearest,
)
from transcoders.gnss.signals import Satellite, satellite_name
from transcoders.navigation.fields import FIELDS, KLOBUCHAR_FIELDS, UTC_FIELDS, NavigationField
from transcoders.navigation.weeks import GLONASS_STEP_S, ORIGIN

Item = TypeVar("Item", bound=Navigation)

_SATELLITES = frozenset(
    satellite_name(system, number)
    for system, count in {"G": 32, "R": 31, "E": 36, "J": 10, "C": 63}.items()
    for number in range(1, count + 1)
)
# Lowest perigee and highest apogee. Two Galileo satellites are in eccentric orbits.
_RADIUS_M = {
    "G": (25.0e6, 28.0e6),
    "R": (25.0e6, 26.0e6),
    "E": (22.5e6, 33.5e6),
    "J": (37.0e6, 47.5e6),
    "C": (27.0e6, 43.5e6),
}
_GLONASS_AXIS_M = (25.4e6, 25.6e6)
_GLONASS_CLIMB_M_S = 50.0
_GLONASS_CHANNELS = range(-7, 14)  # as RINEX and RTCM 3 define them; +7 is in use
_GM = 3.986004418e14  # m^3/s^2
_TIMES = range(from_calendar(2000, 1, 1), from_calendar(2078, 1, 1))  # 1046 has weeks until 2078
_CLOCK_FROM_ORBIT_S = 4 * HOUR_S


def checked(item: Item) -> Item:
    """The item itself, or DecodeError with what cannot be right in it."""
    if isinstance(item, Kepler):
        _check_kepler(item)
    elif isinstance(item, Glonass):
        _check_glonass(item)
    elif isinstance(item, Klobuchar):
        _require(len(item.alpha) == len(item.beta) == 4, "the number of ionosphere coefficients")
        holds = map(NavigationField.holds, KLOBUCHAR_FIELDS, item.alpha + item.beta)
        _require(all(holds) and any(item.beta), "the ionosphere model")
    elif isinstance(item, UtcModel):
        _check_fields(item, UTC_FIELDS)
        _require(item.reference_time in _TIMES, "the time of the UTC model")
        _require(1 <= item.leap_day <= 7, "the day of the leap second")
    return item


def checked_ephemeris(satellite: Satellite, values: Mapping[str, float], **more: int) -> Ephemeris:
    """An ephemeris from those `values` that are fields of its system, and from `more`."""
    system = satellite[0]
    arguments: dict[str, Any] = {name: values[name] for name in FIELDS[system] if name in values}
    kind = Glonass if system == "R" else Kepler
    ephemeris: Ephemeris = kind(satellite=satellite, **arguments | more)
    return checked(ephemeris)


def checked_kepler(satellite: Satellite, values: Mapping[str, float], time: int) -> Ephemeris:
    """The same, with toe and toc as seconds of the system's week, within days of `time`."""
    origin = ORIGIN[satellite[0]]
    _require(max(values["toe"], values["toc"]) < WEEK_S, "the time of week")
    toe = nearest(origin + int(values["toe"]), WEEK_S, time)
    toc = nearest(origin + int(values["toc"]), WEEK_S, toe)
    return checked_ephemeris(satellite, values, toe=toe, toc=toc)


def _require(condition: bool, what: str) -> None:
    if not condition:
        raise DecodeError(f"{what} is not plausible")


def _check_fields(item: Navigation, fields: Mapping[str, NavigationField]) -> None:
    for name, field in fields.items():
        if name not in ("toe", "toc") and not field.holds(getattr(item, name)):
            raise DecodeError(f"{name} is out of range")


def _check_common(ephemeris: Ephemeris, systems: str) -> None:
    satellite = ephemeris.satellite
    _require(satellite in _SATELLITES and satellite[0] in systems, "the satellite number")
    _require(ephemeris.toe in _TIMES, "the date")
    _check_fields(ephemeris, FIELDS[satellite[0]])


def _check_kepler(ephemeris: Kepler) -> None:
    _check_common(ephemeris, "GEJC")
    system = ephemeris.satellite[0]
    _require(abs(ephemeris.toc - ephemeris.toe) <= _CLOCK_FROM_ORBIT_S, "the time from toe to toc")
    for time in (ephemeris.toe, ephemeris.toc):
        on_step = (time - ORIGIN[system]) % WEEK_S % FIELDS[system]["toe"].scale == 0
        _require(on_step, "the reference time")
    lowest_m, highest_m = _RADIUS_M[system]
    axis_m = ephemeris.sqrt_semi_major_axis**2
    _require(lowest_m < axis_m < highest_m, "the orbit radius")
    swing_m = axis_m * ephemeris.eccentricity
    _require(lowest_m + swing_m < axis_m < highest_m - swing_m, "the eccentricity")


def _check_glonass(ephemeris: Glonass) -> None:
    _check_common(ephemeris, "R")
    _require(ephemeris.frequency_channel in _GLONASS_CHANNELS, "the frequency channel")
    on_step = glonass_time_of_day(ephemeris.toe) == ephemeris.iode * GLONASS_STEP_S
    _require(on_step, "the reference time")
    position = (ephemeris.x_m, ephemeris.y_m, ephemeris.z_m)
    velocity = (ephemeris.x_velocity_m_s, ephemeris.y_velocity_m_s, ephemeris.z_velocity_m_s)
    radius_m = math.hypot(*position)
    _require(_RADIUS_M["R"][0] < radius_m < _RADIUS_M["R"][1], "the orbit radius")
    inertial_m_s = math.hypot(
        velocity[0] - EARTH_ROTATION_RATE * position[1],
        velocity[1] + EARTH_ROTATION_RATE * position[0],
        velocity[2],
    )
    inverse_axis = 2 / radius_m - inertial_m_s**2 / _GM
    _require(1 / _GLONASS_AXIS_M[1] < inverse_axis < 1 / _GLONASS_AXIS_M[0], "the speed")
    climb_m_s = sum(p * v for p, v in zip(position, velocity, strict=True)) / radius_m
    _require(abs(climb_m_s) < _GLONASS_CLIMB_M_S, "the eccentricity")
