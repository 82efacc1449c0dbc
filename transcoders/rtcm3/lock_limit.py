"""Lowers the lock times in an epoch that is already encoded.

A `kind` is that of an MSM, or 1004.
"""

import itertools
from functools import cache

from transcoders.gnss.vectors import Integers
from transcoders.rtcm3 import legacy, msm
from transcoders.rtcm3.frame import frame, message_number, split_frames

_MASKS_AT_BIT = 73
_SATELLITE_BITS = {4: 18, 5: 36, 7: 36}
_FIRST_MSM = min(msm.FIRST_MESSAGE.values())
_LEGACY_ENDS = dict(  # of each field, within a satellite's bits
    zip(
        legacy.SATELLITE_FIELDS, itertools.accumulate(legacy.SATELLITE_FIELDS.values()), strict=True
    )
)


@cache
def _indicators(kind: int) -> Integers:
    return legacy.lock_indicators() if kind == legacy.NUMBER else msm.lock_indicators(kind)


def longest_lock_s(kind: int) -> int:
    """From this time on, the indicator stays the same."""
    return len(_indicators(kind)) - 1


def lock_indicator(kind: int, seconds: int) -> int:
    return int(_indicators(kind)[min(seconds, longest_lock_s(kind))])


def with_lock_limit(epoch: bytes, largest: int) -> bytes:
    """The same frames with no lock time indicator above `largest`."""
    return b"".join(_limited(each, largest) for each in split_frames(epoch))


def _limited_legacy(whole: bytes, largest: int) -> bytes:
    payload, size = whole[3:-3], max(_LEGACY_ENDS.values())
    bits, excess = int.from_bytes(payload), 0
    for left in range(8 * len(payload) - legacy.HEADER_BITS, size - 1, -size):
        for shift in (left - _LEGACY_ENDS["l1_lock"], left - _LEGACY_ENDS["l2_lock"]):
            excess |= max((bits >> shift & (1 << legacy.LOCK_BITS) - 1) - largest, 0) << shift
    return frame((bits - excess).to_bytes(len(payload))) if excess else whole


def _limited(whole: bytes, largest: int) -> bytes:
    number = message_number(whole)
    if number < _FIRST_MSM:
        return _limited_legacy(whole, largest) if number == legacy.NUMBER else whole
    kind, payload = number % 10, whole[3:-3]
    bits, left = int.from_bytes(payload), 8 * len(payload) - _MASKS_AT_BIT - 96
    satellites = (bits >> left + 32 & (1 << 64) - 1).bit_count()
    mask_bits = satellites * (bits >> left & (1 << 32) - 1).bit_count()
    left -= mask_bits
    cells, resolution = (bits >> left & (1 << mask_bits) - 1).bit_count(), msm.resolution_of(kind)
    width = resolution.lock_bits
    left -= satellites * _SATELLITE_BITS[kind]
    left -= cells * (resolution.code_bits + resolution.phase_bits + width)
    locks, excess = bits >> left & (1 << cells * width) - 1, 0
    for shift in range(0, cells * width, width):
        excess |= max((locks >> shift & (1 << width) - 1) - largest, 0) << shift
    return frame((bits - (excess << left)).to_bytes(len(payload))) if excess else whole
