"""From each system's count of weeks or days to GPS time, and back."""

from collections.abc import Mapping

from transcoders.errors import DecodeError
from transcoders.gnss.gpstime import (
    BEIDOU_LAG_S,
    DAY_S,
    HOUR_S,
    LEAP_SECONDS,
    MOSCOW_OFFSET_S,
    WEEK_S,
    from_calendar,
    nearest,
)

# The GPS time at which week 0 starts.
ORIGIN = {"G": 0, "J": 0, "E": 1024 * WEEK_S, "C": 1356 * WEEK_S + BEIDOU_LAG_S}
GLONASS_STEP_S = 900  # the unit of tb

_LNAV_WEEKS = 1024
_GLONASS_ORIGIN = from_calendar(1996, 1, 1) - MOSCOW_OFFSET_S + LEAP_SECONDS
_FOUR_YEARS_S = 1461 * DAY_S


def week_start(system: str, week: int, near: int | None) -> int:
    """Without `near`, a 10-bit week is taken to lie between 2019 and 2038."""
    if system not in "GJ":
        return ORIGIN[system] + week * WEEK_S
    if near is None:
        return (2 * _LNAV_WEEKS + week) * WEEK_S
    return nearest(week * WEEK_S, _LNAV_WEEKS * WEEK_S, near)


def glonass_date(time: int) -> tuple[int, int]:
    """The four-year interval N4 and the day in it NT, both counted from 1."""
    interval, rest_s = divmod(time - _GLONASS_ORIGIN, _FOUR_YEARS_S)
    return interval + 1, rest_s // DAY_S + 1


def glonass_day_start(interval: int, day: int) -> int:
    return _GLONASS_ORIGIN + (interval - 1) * _FOUR_YEARS_S + (day - 1) * DAY_S


def glonass_toe(values: Mapping[str, float], near: int | None) -> int | None:
    """From tb (`iode`), tk (`hour`, `minute`), NT (`day`) and N4 (`interval`, 0 if unknown).

    `near` stands in for a part of the date that is missing, if it is close enough to be sure.
    """
    tb_s, day = int(values["iode"]) * GLONASS_STEP_S, int(values["day"])
    frame_s = int(values["hour"] * HOUR_S + values["minute"] * 60)
    if max(tb_s, frame_s) >= DAY_S or day * DAY_S > _FOUR_YEARS_S:
        raise DecodeError("the GLONASS time is out of range")
    if day:
        toe = _GLONASS_ORIGIN + (day - 1) * DAY_S + nearest(tb_s, DAY_S, frame_s)
        if interval := int(values.get("interval", 0)):
            return toe + (interval - 1) * _FOUR_YEARS_S
        period_s, reach_s = _FOUR_YEARS_S, WEEK_S
    else:
        toe, period_s, reach_s = _GLONASS_ORIGIN + tb_s, DAY_S, 2 * HOUR_S
    if near is None:
        return None
    toe = nearest(toe, period_s, near)
    return toe if abs(toe - near) <= reach_s else None
