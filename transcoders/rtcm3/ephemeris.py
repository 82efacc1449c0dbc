"""RTCM 3 ephemeris messages: 1019, 1020, 1042, 1044 and 1046 (RTCM 10403.3, 3.5)."""

from typing import NamedTuple

from transcoders.bits import BitWriter
from transcoders.errors import DecodeError
from transcoders.gnss.ephemeris import Ephemeris, Glonass, Kepler
from transcoders.gnss.gpstime import HOUR_S, WEEK_S, glonass_time_of_day
from transcoders.gnss.signals import Satellite, satellite_name, satellite_number
from transcoders.navigation.fields import FIELDS, NavigationField
from transcoders.navigation.inav import HEALTH_SHIFTS, health_of
from transcoders.navigation.plausibility import checked, checked_ephemeris, checked_kepler
from transcoders.navigation.weeks import ORIGIN, glonass_date, glonass_toe, week_start
from transcoders.rtcm3.frame import frame

_CHANNEL_OFFSET = 7
_GLONASS_M = 1  # says that the day number and the accuracy are present
# A sender may give the week of transmission in place of toe's. By system: the toes, in seconds
# of the week, for which the two can differ, and how many weeks later toe's week then is.
_STRADDLING = {
    "G": (range(HOUR_S), 1),
    "J": (range(HOUR_S // 2), 1),
    "E": (range(WEEK_S - 4 * HOUR_S, WEEK_S), -1),
    "C": (range(WEEK_S - HOUR_S, WEEK_S), -1),
}


class _Entry(NamedTuple):
    data_field: str  # as pyrtcm names it
    name: str
    field: NavigationField


class _Message(NamedTuple):
    number: int
    system: str
    entries: tuple[_Entry, ...]


def _message(number: int, system: str, layout: str) -> _Message:
    """Each entry is DF number:name, with :width unless it is a broadcast field.

    The name "-" is a field that is sent as zero and not read.
    """
    entries = []
    for data_field, name, *width in (entry.split(":") for entry in layout.split()):
        field = NavigationField(int(width[0])) if width else FIELDS[system][name]
        entries.append(_Entry(f"DF{data_field}", name, field))
    return _Message(number, system, tuple(entries))


def _orbit(first: int) -> str:
    """The run of fields that all Keplerian messages share, numbered from `first`."""
    names = """
        radius_sin_m mean_motion_difference_rad_s mean_anomaly_rad latitude_cos_rad eccentricity
        latitude_sin_rad sqrt_semi_major_axis toe inclination_cos_rad ascending_node_rad
        inclination_sin_rad inclination_rad radius_cos_m perigee_rad ascending_node_rate_rad_s"""
    return " ".join(f"{number:03d}:{name}" for number, name in enumerate(names.split(), first))


# fmt: off
_MESSAGES = (
    _message(1019, "G", f"""
        009:number:6 076:week:10 077:accuracy 078:l2_codes 079:inclination_rate_rad_s 071:iode
        081:toc 082:clock_drift_rate_s_s2 083:clock_drift_s_s 084:clock_bias_s 085:iodc
        {_orbit(86)} 101:group_delay_s 102:health 103:l2p_data_flag 137:fit_interval_flag"""),
    _message(1020, "R", """
        038:number:6 040:frequency:5 104:-:1 105:-:1 106:-:2 107:frame_time:12 108:health
        109:odd_tb:1 110:iode
        111:x_velocity_m_s 112:x_m 113:x_acceleration_m_s2
        114:y_velocity_m_s 115:y_m 116:y_acceleration_m_s2
        117:z_velocity_m_s 118:z_m 119:z_acceleration_m_s2
        120:-:1 121:clock_drift_s_s 122:-:2 123:malfunction:1 124:clock_bias_s 125:group_delay_s
        126:age_days 127:-:1 128:accuracy 129:day:11 130:model:2 131:has_string_5:1 132:-:11
        133:-:32 134:interval:5 135:-:22 136:-:1 001:-:7"""),
    _message(1042, "C", f"""
        488:number:6 489:week:13 490:accuracy 491:inclination_rate_rad_s 492:iode 493:toc
        494:clock_drift_rate_s_s2 495:clock_drift_s_s 496:clock_bias_s 497:iodc
        {_orbit(498)} 513:group_delay_s 514:group_delay2_s 515:health"""),
    _message(1044, "J", f"""
        429:number:4 430:toc 431:clock_drift_rate_s_s2 432:clock_drift_s_s 433:clock_bias_s
        434:iode {_orbit(435)} 450:inclination_rate_rad_s 451:l2_codes 452:week:10 453:accuracy
        454:health 455:group_delay_s 456:iodc 457:fit_interval_flag"""),
    _message(1046, "E", f"""
        252:number:6 289:week:12 290:iode 286:accuracy 292:inclination_rate_rad_s 293:toc
        294:clock_drift_rate_s_s2 295:clock_drift_s_s 296:clock_bias_s
        {_orbit(297)} 312:group_delay_s 313:group_delay2_s
        316:e5b_status:2 317:e5b_validity:1 287:e1_status:2 288:e1_validity:1 001:-:2"""),
)
# fmt: on
_BY_SYSTEM = {message.system: message for message in _MESSAGES}
_BY_NUMBER = {message.number: message for message in _MESSAGES}


def encode(ephemeris: Ephemeris) -> bytes:
    """A whole frame. DecodeError if the ephemeris is not one that a decoder would have passed."""
    message = _BY_SYSTEM[checked(ephemeris).satellite[0]]
    derived = {"-": 0, "number": satellite_number(ephemeris.satellite)}
    derived |= _of_glonass(ephemeris) if isinstance(ephemeris, Glonass) else _of_kepler(ephemeris)
    writer = BitWriter()
    writer.unsigned(12, message.number)
    for _, name, field in message.entries:
        value = derived[name] if name in derived else getattr(ephemeris, name)
        writer.unsigned(field.width, field.bits(value))
    return frame(writer.to_bytes())


def decode(payload: bytes, near: int | None) -> Ephemeris | None:
    """None for any other message, or if the date stays in doubt. DecodeError if it is malformed.

    `near` is a rough GPS time. Without it, a 10-bit week is taken to lie between 2019 and 2038.
    """
    if (message := _BY_NUMBER.get(int.from_bytes(payload[:2]) >> 4)) is None:
        return None
    values = _values(message, payload)
    satellite = satellite_name(message.system, int(values["number"]))
    return (_to_glonass if message.system == "R" else _to_kepler)(satellite, values, near)


def _of_kepler(ephemeris: Kepler) -> dict[str, int]:
    """The week is that of toe. Its field keeps the low bits."""
    origin = ORIGIN[ephemeris.satellite[0]]
    week, toe = divmod(ephemeris.toe - origin, WEEK_S)
    flags = {name: ephemeris.health >> shift for name, shift in HEALTH_SHIFTS.items()}
    return {"week": week, "toe": toe, "toc": (ephemeris.toc - origin) % WEEK_S, **flags}


def _of_glonass(ephemeris: Glonass) -> dict[str, int]:
    """The frame time tk is given as tb."""
    hour, second = divmod(glonass_time_of_day(ephemeris.toe), HOUR_S)
    interval, day = glonass_date(ephemeris.toe)
    return {
        "frequency": ephemeris.frequency_channel + _CHANNEL_OFFSET,
        "frame_time": hour << 7 | second // 60 << 1,
        "odd_tb": ephemeris.iode % 2,
        "malfunction": ephemeris.health,
        "day": day,
        "model": _GLONASS_M,
        "has_string_5": 0,  # its time offsets are not known
        "interval": interval,
    }


def _values(message: _Message, payload: bytes) -> dict[str, float]:
    import pyrtcm  # slow to import, and most installations never read RTCM

    length = (12 + sum(entry.field.width for entry in message.entries) + 7) // 8
    if len(payload) != length:
        raise DecodeError(f"RTCM {message.number} has {len(payload)} bytes instead of {length}")
    parsed = pyrtcm.RTCMMessage(payload=payload)
    values = {}
    for data_field, name, field in message.entries:
        if name != "-":  # pyrtcm scales some fields, into units of its own
            resolution = pyrtcm.RTCM_DATA_FIELDS[data_field][2] or 1
            values[name] = round(getattr(parsed, data_field) / resolution) * field.scale
    return values


def _to_kepler(
    satellite: Satellite, values: dict[str, float], near: int | None
) -> Ephemeris | None:
    system = satellite[0]
    if system == "E":
        values["health"] = health_of(values)
    elif system != "C" and values["iode"] != values["iodc"] % 256:
        raise DecodeError(f"the ephemeris of {satellite} is made of different issues")
    toe = week_start(system, int(values["week"]), near) + int(values["toe"])
    straddling, weeks = _STRADDLING[system]
    if values["toe"] in straddling:
        if near is None:
            return None
        toe = min(toe, toe + weeks * WEEK_S, key=lambda candidate: abs(candidate - near))
        if abs(toe - near) > WEEK_S // 2:
            return None
    return checked_kepler(satellite, values, toe)


def _to_glonass(
    satellite: Satellite, values: dict[str, float], near: int | None
) -> Ephemeris | None:
    frame_time = int(values["frame_time"])
    values |= {"hour": frame_time >> 7, "minute": frame_time >> 1 & 0x3F}
    if near is not None and not values["has_string_5"]:
        values["interval"] = 0
    if (toe := glonass_toe(values, near)) is None:
        return None
    return checked_ephemeris(
        satellite,
        values,
        toe=toe,
        health=int(values["health"] or values["malfunction"]),
        frequency_channel=int(values["frequency"]) - _CHANNEL_OFFSET,
    )
