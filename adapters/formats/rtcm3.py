"""Ephemerides in an RTCM 3 stream."""

import re

from adapters.formats.base import Format, InputContext, Item
from transcoders.crc import crc24q
from transcoders.rtcm3 import ephemeris

_NUMBERS = (1019, 1020, 1042, 1044, 1046)


def number_pattern(numbers: tuple[int, ...]) -> bytes:
    """A regular expression for the two bytes that start any of these messages."""
    return b"(?:%b)" % b"|".join(
        re.escape(bytes([number >> 4])) + b"[\\x%x0-\\x%xf]" % (number & 15, number & 15)
        for number in numbers
    )


def rtcm3_format(context: InputContext) -> Format:
    def read(packet: bytes) -> list[Item] | None:
        if crc24q(packet):
            return None
        decoded = ephemeris.decode(packet[3:-3], context.near)
        return [decoded] if decoded else []

    sync = rb"\xd3\x00[\x20-\x7f]" + number_pattern(_NUMBERS)
    return Format("RTCM 3", sync, lambda start: 6 + start[2], read, has_rtcm3_crc)


def has_rtcm3_crc(packet: bytes) -> bool:
    return not crc24q(packet)
