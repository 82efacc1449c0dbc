"""Lowers the lock times in an epoch that is already encoded."""

from transcoders.rtcm3.frame import frame, message_number, split_frames
from transcoders.rtcm3.msm import lock_indicators, resolution_of

_MASKS_AT_BIT = 73
_SATELLITE_BITS = {4: 18, 5: 36, 7: 36}


def longest_lock_s(kind: int) -> int:
    """From this time on, the indicator stays the same."""
    return len(lock_indicators(kind)) - 1


def lock_indicator(kind: int, seconds: int) -> int:
    return int(lock_indicators(kind)[min(seconds, longest_lock_s(kind))])


def with_lock_limit(epoch: bytes, largest: int) -> bytes:
    """The same MSM frames with no lock time indicator above `largest`."""
    return b"".join(_limited(each, largest) for each in split_frames(epoch))


def _limited(whole: bytes, largest: int) -> bytes:
    kind, payload = message_number(whole) % 10, whole[3:-3]
    bits, left = int.from_bytes(payload), 8 * len(payload) - _MASKS_AT_BIT - 96
    satellites = (bits >> left + 32 & (1 << 64) - 1).bit_count()
    mask_bits = satellites * (bits >> left & (1 << 32) - 1).bit_count()
    left -= mask_bits
    cells, resolution = (bits >> left & (1 << mask_bits) - 1).bit_count(), resolution_of(kind)
    width = resolution.lock_bits
    left -= satellites * _SATELLITE_BITS[kind]
    left -= cells * (resolution.code_bits + resolution.phase_bits + width)
    locks, excess = bits >> left & (1 << cells * width) - 1, 0
    for shift in range(0, cells * width, width):
        excess |= max((locks >> shift & (1 << width) - 1) - largest, 0) << shift
    return frame((bits - (excess << left)).to_bytes(len(payload))) if excess else whole
