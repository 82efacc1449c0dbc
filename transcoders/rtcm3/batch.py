"""Packs the same RTCM frames for many stations at once."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from transcoders.bits import BitWriter
from transcoders.rtcm3.frame import MAX_PAYLOAD_BYTES, PREAMBLE, crc24q

_LONGEST_BODY = MAX_PAYLOAD_BYTES + 3


@cache
def _crc_shares() -> NDArray[np.uint32]:
    """CRC-24Q is linear: this is each byte's share, by its distance from the end, flattened."""
    shares = np.empty((_LONGEST_BODY, 256), dtype=np.uint32)
    shares[0] = [crc24q(bytes([byte])) for byte in range(256)]
    for row in range(1, _LONGEST_BODY):
        shares[row] = (shares[row - 1] << 8 & 0xFFFFFF) ^ shares[0][shares[row - 1] >> 16]
    return shares.ravel()


class FrameLayout:
    """Frames whose constant bits are written once, with slots for values that vary."""

    def __init__(self) -> None:
        self._template = b""
        self._payload = BitWriter()
        self._slots: list[tuple[int, int, int]] = []  # bit offset, width and row of values
        self._frames: list[tuple[int, int]] = []  # first byte, and first byte of the CRC

    def constant(self, width: int, value: int) -> None:
        self._payload.unsigned(width, value)

    def slot(self, width: int, row: int) -> None:
        self._slots.append((8 * (len(self._template) + 3) + self._payload.length, width, row))
        self._payload.unsigned(width, 0)

    def end_frame(self) -> None:
        payload, start = self._payload.to_bytes(), len(self._template)
        self._template += (PREAMBLE << 16 | len(payload)).to_bytes(3) + payload + bytes(3)
        self._frames.append((start, len(self._template) - 3))
        self._payload = BitWriter()

    def packer(self) -> "Packer":
        return Packer(self._template, self._slots, self._frames)


class Packer:
    """Each value is shifted within the 64 bits that start at its 32-bit word."""

    def __init__(
        self, template: bytes, slots: list[tuple[int, int, int]], frames: list[tuple[int, int]]
    ) -> None:
        offsets, widths, self._rows = np.array(slots).T
        self._size = len(template)
        self._template = np.frombuffer(template + bytes(8 - self._size % 4), ">u4").astype(
            np.uint32
        )
        self._masks = ((1 << widths) - 1).astype(np.uint64)[:, None]
        self._shifts = (64 - offsets % 32 - widths).astype(np.uint64)[:, None]
        self._words, self._firsts = np.unique(offsets // 32, return_index=True)
        self._frames = [(start, end, 256 * np.arange(end - start)[::-1]) for start, end in frames]

    def pack(self, values: NDArray[np.int64]) -> list[bytes]:
        """`values` has one column per station. They are cut to the widths of their slots."""
        fields = values[self._rows].view(np.uint64)
        fields &= self._masks
        fields <<= self._shifts
        windows = np.bitwise_or.reduceat(fields, self._firsts, axis=0)
        words = np.repeat(self._template[:, None], values.shape[1], axis=1)
        words[self._words] |= (windows >> np.uint64(32)).astype(np.uint32)
        words[self._words + 1] |= windows.astype(np.uint32)
        data = words.T.astype(">u4", order="C").view(np.uint8)
        for start, end, places in self._frames:
            crc = np.bitwise_xor.reduce(_crc_shares().take(data[:, start:end] + places), axis=1)
            data[:, end : end + 3] = crc.astype(">u4").view(np.uint8).reshape(-1, 4)[:, 1:]
        packed, stride, size = data.tobytes(), data.shape[1], self._size
        return [packed[start : start + size] for start in range(0, len(packed), stride)]
