"""Navigation data in UBX-RXM-SFRBX."""

import struct

from transcoders.errors import DecodeError
from transcoders.gnss.ephemeris import Navigation
from transcoders.gnss.signals import satellite_name
from transcoders.navigation.beidou import BeidouDecoder
from transcoders.navigation.glonass import STRING_BITS, GlonassDecoder
from transcoders.navigation.inav import HALF_PAGE_BITS, InavDecoder
from transcoders.navigation.lnav import LnavDecoder
from transcoders.navigation.parts import joined
from transcoders.navigation.supplements import Supplements

_HEADER = struct.Struct("<5B3x")  # gnssId, svId, sigId, freqId, numWords
# By gnssId: system, the sigIds that carry the message, and its words. Other messages have the
# same lengths, so only the signal tells them apart.
_SYSTEMS = {
    0: ("G", (0,), 10),  # L1C/A
    2: ("E", (1, 5), 8),  # E1-B, E5b-I
    3: ("C", (0, 1, 2, 3, 4, 10), 10),  # D1 and D2 on B1I, B2I and B3I
    5: ("J", (0, 12), 10),  # L1C/A, L1C/B
    6: ("R", (0, 2), 4),  # L1OF, L2OF
}
_E1_B = 1
_UNKNOWN_SATELLITE = 255
_CHANNEL_OFFSET = 7
_SUPERFRAME_S, _FRAME_S = 150, 30


class UbxNavigation:
    """Puts together what one receiver reports."""

    def __init__(self) -> None:
        self._lnav = LnavDecoder()
        self._inav = InavDecoder()
        self._beidou = BeidouDecoder()
        self._glonass = GlonassDecoder()

    def feed(
        self, payload: bytes, near: int | None, supplements: Supplements | None = None
    ) -> list[Navigation]:
        """What this payload completes. `near` is a rough GPS time, if one is known."""
        if len(payload) < _HEADER.size:
            raise DecodeError("RXM-SFRBX is shorter than its header")
        gnss, number, signal, frequency, count = _HEADER.unpack_from(payload)
        system, signals, needed = _SYSTEMS.get(gnss, ("", (), 0))
        if signal not in signals or number == _UNKNOWN_SATELLITE:
            return []
        if count < needed or len(payload) != _HEADER.size + 4 * count:
            raise DecodeError("RXM-SFRBX has the wrong length for its signal")
        satellite = satellite_name(system, number)
        words = struct.unpack_from(f"<{needed}I", payload, _HEADER.size)
        if system == "E":
            even, odd = (
                joined(half, 32) >> 128 - HALF_PAGE_BITS for half in (words[:4], words[4:])
            )
            return self._inav.feed(satellite, even, odd, near, supplements, on_e1=signal == _E1_B)
        if system == "R":
            superframe, frame = words[3] >> 16, words[3] & 0xFF
            if not frame:  # the receiver does not know yet
                return []
            string = joined(words[:3], 32) >> 96 - STRING_BITS
            frame_s = superframe * _SUPERFRAME_S + frame * _FRAME_S
            return self._glonass.feed(
                satellite, frequency - _CHANNEL_OFFSET, string, frame_s, near, supplements
            )
        if system == "C":
            return self._beidou.feed(satellite, words, near)
        return self._lnav.feed(satellite, words, near, supplements)
