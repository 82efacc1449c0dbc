"""Galileo I/NAV, from E1-B or E5b (Galileo OS SIS ICD 4.3)."""

from collections.abc import Mapping

from transcoders.bits import BitReader
from transcoders.crc import crc24q
from transcoders.errors import DecodeError
from transcoders.gnss.ephemeris import Navigation
from transcoders.gnss.gpstime import HOUR_S, WEEK_S, nearest
from transcoders.gnss.signals import Satellite, satellite_number
from transcoders.navigation.fields import UTC_FIELDS, Coding, Layout, NavigationField, unpack
from transcoders.navigation.parts import MessagePart, MessageParts
from transcoders.navigation.plausibility import checked_kepler
from transcoders.navigation.supplements import UTC, RawPage, Supplements, TimeOffset
from transcoders.navigation.weeks import week_start

HALF_PAGE_BITS = 114  # without the tail
# Where each flag lies in the health of an ephemeris.
HEALTH_SHIFTS = {"e1_validity": 0, "e1_status": 1, "e5b_validity": 6, "e5b_status": 7}

_WORD_BITS = 128
_SPREAD_S = 120
_TIME_SHIFTS = {0: 0, 5: 23, 6: 3}  # by word type: the bits that follow its 20-bit time of week

# fmt: off
_WORDS: dict[int, Layout] = {
    1: (6, "iode", "toe", "mean_anomaly_rad", "eccentricity", "sqrt_semi_major_axis"),
    2: (6, ("iode_2", 10), "ascending_node_rad", "inclination_rad", "perigee_rad",
        "inclination_rate_rad_s"),
    3: (6, ("iode_3", 10), "ascending_node_rate_rad_s", "mean_motion_difference_rad_s",
        "latitude_cos_rad", "latitude_sin_rad", "radius_cos_m", "radius_sin_m", "accuracy"),
    4: (6, ("iode_4", 10), ("number", 6), "inclination_cos_rad", "inclination_sin_rad", "toc",
        "clock_bias_s", "clock_drift_s_s", "clock_drift_rate_s_s2"),
    5: (47, "group_delay_s", "group_delay2_s", ("e5b_status", 2), ("e1_status", 2),
        ("e5b_validity", 1), ("e1_validity", 1), ("week", 12), ("time_of_week", 20)),
}
_UTC: Layout = (6, "bias_s", "drift_s_s", "leap_seconds", ("hour", 8), ("week", 8), "leap_week",
                ("leap_day", 3), "future_leap_seconds")
_GPS_OFFSET: Layout = (86, "bias_s", "drift_s_s", ("hour", 8), ("week", 6))
# fmt: on
_GPS_OFFSET_FIELDS = {
    "bias_s": NavigationField(16, 2**-35, Coding.SIGNED),
    "drift_s_s": NavigationField(12, 2**-51, Coding.SIGNED),
}
# By word type: the other time, the fields and the layout, and the weeks after which it wraps.
_OFFSETS = {6: (UTC, UTC_FIELDS, _UTC, 256), 10: ("G", _GPS_OFFSET_FIELDS, _GPS_OFFSET, 64)}


def health_of(values: Mapping[str, float]) -> int:
    return sum(int(values[name]) << shift for name, shift in HEALTH_SHIFTS.items())


class InavDecoder:
    """Words 1 to 4 carry no time. Each is dated by the last timed word before it, and a set is
    finished only by a timed word after it, so that a gap in reception always shows."""

    def __init__(self) -> None:
        self._parts = MessageParts(_WORD_BITS, _SPREAD_S)
        self._time_of_week: dict[Satellite, int] = {}
        self._time: int | None = None  # of the latest word that had a week

    def feed(
        self,
        satellite: Satellite,
        even: int,
        odd: int,
        near: int | None,
        supplements: Supplements | None = None,
        *,
        on_e1: bool = False,
    ) -> list[Navigation]:
        """Take the two halves of a page."""
        if (word := _word(even, odd)) is None:
            return []
        kind = word >> _WORD_BITS - 6
        timed = kind in _TIME_SHIFTS and (kind != 0 or word >> _WORD_BITS - 8 == 0b10)
        if timed:
            self._time_of_week[satellite] = word >> _TIME_SHIFTS[kind] & 0xFFFFF
            if kind != 6:
                week = word >> _TIME_SHIFTS[kind] + 20 & 0xFFF
                self._time = week_start("E", week, None) + self._time_of_week[satellite]
        if supplements and self._time:
            if timed and on_e1 and supplements.keeps_pages:
                start = nearest(self._time_of_week[satellite], WEEK_S, self._time)
                supplements.add_page(RawPage(satellite, start, even << HALF_PAGE_BITS | odd))
            if kind in _OFFSETS and (offset := _offset(kind, word, self._time)):
                supplements.add_offset(offset)
        if timed or kind in _WORDS:
            self._parts.add(
                satellite, kind, MessagePart(word, self._time_of_week.get(satellite), near)
            )
        return self._ephemeris(satellite) if timed else []

    def _ephemeris(self, satellite: Satellite) -> list[Navigation]:
        values = self._parts.values(satellite, _WORDS)
        if not values or any(values[f"iode_{word}"] != values["iode"] for word in (2, 3, 4)):
            return []
        self._parts.clear(satellite)
        if values["number"] != satellite_number(satellite):
            raise DecodeError(f"the I/NAV words of {satellite} name another satellite")
        sent = week_start("E", int(values["week"]), None) + int(values["time_of_week"])
        return [checked_kepler(satellite, values | {"health": health_of(values)}, sent)]


def _offset(kind: int, word: int, near: int) -> TimeOffset | None:
    """None for one that is marked as not valid: all its bits are set, those of the hour too."""
    other, fields, layout, weeks = _OFFSETS[kind]
    values = unpack(fields, [(layout, BitReader(word, _WORD_BITS))])
    bias_s, drift_s_s = values.pop("bias_s"), values.pop("drift_s_s")
    if (second := int(values.pop("hour")) * HOUR_S) >= WEEK_S:
        return None
    time = nearest(int(values.pop("week")) * WEEK_S + second, weeks * WEEK_S, near)
    leap = {name: int(value) for name, value in values.items()}
    return TimeOffset("E", other, bias_s, drift_s_s, time, **leap)


def _word(even: int, odd: int) -> int | None:
    """The data of a nominal page; None for an alert page."""
    first, second = BitReader(even, HALF_PAGE_BITS), BitReader(odd, HALF_PAGE_BITS)
    if first.flag() or not second.flag():
        raise DecodeError("the halves of the I/NAV page are not even and odd")
    if first.flag() or second.flag():
        return None
    if crc24q((even << 82 | odd >> 32).to_bytes(25)) != odd >> 8 & 0xFFFFFF:
        raise DecodeError("the I/NAV page fails its CRC")
    return first.unsigned(112) << 16 | second.unsigned(16)
