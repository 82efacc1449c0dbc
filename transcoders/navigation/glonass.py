"""The GLONASS FDMA navigation message (GLONASS ICD 5.1, sections 4.4 and 4.7)."""

from transcoders.errors import DecodeError
from transcoders.gnss.ephemeris import Navigation
from transcoders.gnss.signals import Satellite, satellite_number
from transcoders.navigation.fields import Layout
from transcoders.navigation.glonass_almanac import GlonassAlmanacDecoder
from transcoders.navigation.parts import MessagePart, MessageParts
from transcoders.navigation.plausibility import checked_ephemeris
from transcoders.navigation.supplements import Supplements
from transcoders.navigation.weeks import glonass_toe

STRING_BITS = 85
STRING_S = 2

# fmt: off
_STRINGS: dict[int, Layout] = {
    1: (9, ("hour", 5), ("minute", 6), 1, "x_velocity_m_s", "x_acceleration_m_s2", "x_m"),
    2: (5, "health", 3, "iode", 5, "y_velocity_m_s", "y_acceleration_m_s2", "y_m"),
    3: (6, "clock_drift_s_s", 3, ("malfunction", 1), "z_velocity_m_s", "z_acceleration_m_s2",
        "z_m"),
    4: (5, "clock_bias_s", "group_delay_s", "age_days", 15, "accuracy", 3, ("day", 11),
        ("slot", 5)),
}
# fmt: on
_WITH_DATE: dict[int, Layout] = {**_STRINGS, 5: (49, ("interval", 5))}

# The Hamming code: the low 8 bits of a string are its check bits, and the data bits above them
# take the code's positions that are not powers of two. The last check covers every bit.
_POSITIONS = [position for position in range(1, STRING_BITS) if position.bit_count() > 1]
_CHECKS = (
    *(
        1 << check | sum((at >> check & 1) << bit for bit, at in enumerate(_POSITIONS, 8))
        for check in range(7)
    ),
    (1 << STRING_BITS) - 1,
)


def string_number(string: int) -> int:
    return string >> STRING_BITS - 5


class GlonassDecoder:
    """The strings carry no issue number, so only those of one frame are put together."""

    def __init__(self) -> None:
        self._parts = MessageParts(STRING_BITS, spread_s=0)
        self._almanac = GlonassAlmanacDecoder(STRING_BITS)

    def feed(
        self,
        satellite: Satellite,
        channel: int,
        string: int,
        frame_s: int,
        near: int | None,
        supplements: Supplements | None = None,
    ) -> list[Navigation]:
        """Take a string. `frame_s` is when its frame began, in seconds from any fixed origin."""
        if any((string & check).bit_count() % 2 for check in _CHECKS):
            raise DecodeError("the GLONASS string fails its Hamming check")
        number, part = string_number(string), MessagePart(string, frame_s, near)
        if supplements and number > len(_STRINGS):
            self._almanac.feed(satellite, number, part, supplements)
        if number not in _WITH_DATE:
            return []
        self._parts.add(satellite, number, part)
        values = self._parts.values(satellite, _WITH_DATE) or self._parts.values(
            satellite, _STRINGS
        )
        if not values or (toe := glonass_toe(values, near)) is None:
            return []
        self._parts.clear(satellite)
        # Two satellites on opposite sides of the Earth share each channel.
        if values["slot"] != satellite_number(satellite):
            raise DecodeError(f"the strings of {satellite} name another satellite")
        health = int(values["health"] or values["malfunction"])
        return [
            checked_ephemeris(satellite, values, toe=toe, health=health, frequency_channel=channel)
        ]
