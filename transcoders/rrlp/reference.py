"""The reference time and location."""

import math

from transcoders.bits import BitWriter
from transcoders.gnss.geodesy import Position
from transcoders.gnss.gpstime import DAY_S, WEEK_S
from transcoders.rrlp.fields import Element

_GALILEO_ORIGIN = 1024 * WEEK_S
_TOW_STEP_MS = 80
_POINT_WITH_ALTITUDE_AND_ELLIPSOID = 9
_HORIZONTAL_3_KM = 60  # 10 m * (1.1 ** code - 1)
_VERTICAL_500_M = 101  # 45 m * (1.025 ** code - 1)
_CONFIDENCE_PERCENT = 68


def reference_age_s(time: int) -> int:
    """GPS counts steps of 80 ms and GANSS whole seconds. They meet on even seconds."""
    return time % 2


def gps_time_of_week(time: int) -> int:
    return (time - reference_age_s(time)) % WEEK_S * 1000 // _TOW_STEP_MS


def gps_time(time: int) -> Element:
    return {"gpsTime": {"gpsTOW23b": gps_time_of_week(time), "gpsWeek": time // WEEK_S % 1024}}


def ganss_time(time: int) -> Element:
    """In Galileo time, which is what the absence of a time identifier means."""
    day, second = divmod(time - reference_age_s(time) - _GALILEO_ORIGIN, DAY_S)
    return {"ganssRefTimeInfo": {"ganssDay": day % 8192, "ganssTOD": second}}


def location(position: Position) -> Element:
    """TS 23.032 7.3.6. Each coordinate is the start of its step; the last includes the pole."""
    shape = BitWriter()
    shape.unsigned(8, _POINT_WITH_ALTITUDE_AND_ELLIPSOID << 4)
    shape.unsigned(1, position.latitude_deg < 0)
    at_pole = abs(position.latitude_deg) == 90
    shape.unsigned(23, math.floor(abs(position.latitude_deg) / 90 * 2**23) - at_pole)
    shape.unsigned(24, math.floor(position.longitude_deg / 360 * 2**24) % 2**24)
    shape.unsigned(1, position.height_m < 0)
    shape.unsigned(15, math.floor(abs(position.height_m)))
    shape.unsigned(8, _HORIZONTAL_3_KM)  # major axis
    shape.unsigned(8, _HORIZONTAL_3_KM)  # minor axis
    shape.unsigned(8, 0)  # bearing of the major axis
    shape.unsigned(8, _VERTICAL_500_M)
    shape.unsigned(8, _CONFIDENCE_PERCENT)
    return {"threeDLocation": shape.to_bytes()}
