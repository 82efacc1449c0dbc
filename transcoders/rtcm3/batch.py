"""Packs the same RTCM frames for many stations at once."""

import itertools

import numpy as np
from numpy.typing import NDArray

from transcoders.bits import BitWriter
from transcoders.crc import crc24q
from transcoders.rtcm3.frame import PREAMBLE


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
    """Each value is shifted within the 64 bits that start at its 32-bit word.

    The slots are sorted into layers: the first of every word, then the second, and so on.
    With the fullest words first, each layer is merged in one operation on whole rows.
    """

    def __init__(
        self, template: bytes, slots: list[tuple[int, int, int]], frames: list[tuple[int, int]]
    ) -> None:
        by_word = [list(group) for _, group in itertools.groupby(slots, lambda slot: slot[0] // 32)]
        by_word.sort(key=len, reverse=True)
        layers = [list(filter(None, layer)) for layer in itertools.zip_longest(*by_word)]
        offsets, widths, self._rows = np.array([slot for layer in layers for slot in layer]).T
        self._layers = list(itertools.pairwise(itertools.accumulate(map(len, layers))))
        self._words = offsets[: len(by_word)] // 32
        self._size = len(template)
        self._template = np.frombuffer(template + bytes(8 - self._size % 4), ">u4").astype(
            np.uint32
        )
        self._masks = ((1 << widths) - 1).astype(np.uint64)[:, None]
        self._shifts = (64 - offsets % 32 - widths).astype(np.uint64)[:, None]
        self._frames = frames

    def pack(self, values: NDArray[np.int64]) -> list[bytes]:
        """`values` has one column per station. They are cut to the widths of their slots."""
        fields = values[self._rows].view(np.uint64)
        fields &= self._masks
        fields <<= self._shifts
        windows = fields[: len(self._words)]
        for start, end in self._layers:
            windows[: end - start] |= fields[start:end]
        words = np.repeat(self._template[:, None], values.shape[1], axis=1)
        words[self._words] |= (windows >> np.uint64(32)).astype(np.uint32)
        words[self._words + 1] |= windows.astype(np.uint32)
        data = words.T.astype(">u4", order="C").view(np.uint8)
        packed, rows = data.tobytes(), range(0, data.size, data.shape[1])
        for start, end in self._frames:
            crcs = np.array([crc24q(packed[row + start : row + end]) for row in rows], dtype=">u4")
            data[:, end : end + 3] = crcs.view(np.uint8).reshape(-1, 4)[:, 1:]
        packed, size = data.tobytes(), self._size
        return [packed[row : row + size] for row in rows]
