"""Holding the parts of a navigation message until all of them have come."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from transcoders.bits import BitReader
from transcoders.gnss.gpstime import HOUR_S, WEEK_S, nearest
from transcoders.gnss.signals import Satellite
from transcoders.navigation.fields import FIELDS, Layout, unpack


class MessagePart(NamedTuple):
    bits: int
    time_of_week: int | None  # by the message's own count
    near: int | None  # the rough GPS time of reception


class MessageParts:
    """The latest parts of each satellite. One that arrives displaces all that are not of its time.

    Times of week must lie within `spread_s`. The rough times tell one week from the next, and
    stand in where a part has no time of week.
    """

    def __init__(self, length: int, spread_s: int) -> None:
        self._length = length  # of a part, in bits
        self._spread_s = spread_s
        self._held: dict[Satellite, dict[int, MessagePart]] = {}

    def add(self, satellite: Satellite, number: int, part: MessagePart) -> None:
        held = self._held.get(satellite, {})
        kept = {key: other for key, other in held.items() if self._belong_together(part, other)}
        self._held[satellite] = kept | {number: part}

    def values(
        self, satellite: Satellite, layouts: Mapping[int, Layout]
    ) -> dict[str, float] | None:
        """The fields of the parts that `layouts` describes, once all of those are here."""
        held = self._held.get(satellite, {})
        if not layouts.keys() <= held.keys():
            return None
        readers = (BitReader(held[number].bits, self._length) for number in layouts)
        return unpack(FIELDS[satellite[0]], zip(layouts.values(), readers, strict=True))

    def clear(self, satellite: Satellite) -> None:
        del self._held[satellite]

    def _belong_together(self, new: MessagePart, old: MessagePart) -> bool:
        if new.near is not None and old.near is not None and abs(new.near - old.near) > HOUR_S:
            return False
        if new.time_of_week is None or old.time_of_week is None:
            return new.near is not None and old.near is not None
        return abs(nearest(new.time_of_week - old.time_of_week, WEEK_S, 0)) <= self._spread_s


def joined(words: Iterable[int], width: int) -> int:
    """The low `width` bits of each word, end to end."""
    bits = 0
    for word in words:
        bits = bits << width | word & (1 << width) - 1
    return bits
