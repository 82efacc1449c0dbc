"""Strings 5 to 15 of the GLONASS message: UTC and the almanac (GLONASS ICD 5.1, section 4.5)."""

from transcoders.gnss.signals import Satellite
from transcoders.navigation.fields import Coding, Layout, NavigationField
from transcoders.navigation.parts import MessagePart, MessageParts
from transcoders.navigation.supplements import UTC, GlonassAlmanac, Supplements, TimeOffset
from transcoders.navigation.weeks import glonass_day_start

_DATE_STRING, _LAST_STRING = 5, 15
_SLOTS, _SLOTS_A_FRAME = 24, 5
_DAYS = range(1, 1462)
_UTC_BIAS = NavigationField(32, -(2**-31), Coding.MAGNITUDE)  # tau c has the opposite sign
_DATE: Layout = (5, ("day", 11), ("utc", 32), 1, ("interval", 5))
# fmt: off
_FIRST = (("usable", 1), ("kind", 2), ("slot", 5), ("clock", 10), ("node", 21),
          ("inclination", 18), ("eccentricity", 15))
_SECOND = (("perigee", 16), ("node_time", 21), ("period", 22), ("period_rate", 7), ("channel", 5))
# fmt: on
_SIGNED = ("clock", "node", "inclination", "perigee", "period", "period_rate")
_FIELDS = {
    name: NavigationField(width, 1, Coding.MAGNITUDE if name in _SIGNED else Coding.UNSIGNED)
    for name, width in (*_FIRST, *_SECOND)
}


class GlonassAlmanacDecoder:
    def __init__(self, string_bits: int) -> None:
        self._parts = MessageParts(string_bits, spread_s=0)

    def feed(
        self, satellite: Satellite, number: int, part: MessagePart, supplements: Supplements
    ) -> None:
        """An almanac is two strings, and is dated by string 5 of the same frame."""
        self._parts.add(satellite, number, part)
        date = self._parts.values(satellite, {_DATE_STRING: _DATE}) if number % 2 else None
        if not date or date["day"] not in _DAYS or not date["interval"]:
            return
        day_start = glonass_day_start(int(date["interval"]), int(date["day"]))
        if number == _DATE_STRING:
            bias_s = _UTC_BIAS.value(int(date["utc"]))
            supplements.add_offset(TimeOffset("R", UTC, bias_s, 0.0, day_start))
        elif steps := self._steps(satellite, number):
            supplements.add_almanac(GlonassAlmanac(steps["slot"], day_start, steps))

    def _steps(self, satellite: Satellite, number: int) -> dict[str, int] | None:
        """None for an empty slot, and for the last two strings of frame 5, which are no almanac."""
        layouts: dict[int, Layout] = {number - 1: (5, *_FIRST), number: (5, *_SECOND)}
        if number == _LAST_STRING:
            layouts[number - 3] = (8, ("slot_before", 5))
        values = self._parts.values(satellite, layouts)
        if not values or not values["period"] or values.get("slot_before") in (0, _SLOTS):
            return None
        if values["slot"] not in range((number - _DATE_STRING) // 2, _SLOTS + 1, _SLOTS_A_FRAME):
            return None
        return {name: int(field.value(int(values[name]))) for name, field in _FIELDS.items()}
