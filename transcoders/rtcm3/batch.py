"""Packs the same RTCM frames for many stations at once."""

import itertools
from functools import cache

import numpy as np
from numpy.typing import NDArray

from transcoders.bits import BitWriter
from transcoders.crc import crc24q
from transcoders.rtcm3.frame import MAX_PAYLOAD_BYTES, PREAMBLE

_CRC_BYTES = 3
_EMPTY_SLOT = 1, 0, 0


class FrameLayout:
    """Frames whose constant bits are written once, with slots for values that vary."""

    def __init__(self) -> None:
        self._template = b""
        self._payload = BitWriter()
        self._slots: list[tuple[int, int, int]] = []  # bit offset, width and row of values
        self._starts: list[int] = []  # the first byte of each frame

    def constant(self, width: int, value: int) -> None:
        self._payload.unsigned(width, value)

    def slot(self, width: int, row: int) -> None:
        self._slots.append((8 * (len(self._template) + 3) + self._payload.length, width, row))
        self._payload.unsigned(width, 0)

    def end_frame(self) -> None:
        payload, self._payload = self._payload.to_bytes(), BitWriter()
        self._starts.append(len(self._template))
        self._template += (PREAMBLE << 16 | len(payload)).to_bytes(3) + payload + bytes(_CRC_BYTES)

    def packer(self) -> "Packer":
        return Packer(self._template, self._slots, self._starts)


class Packer:
    """Each value is shifted within the 64 bits that start at its 32-bit word.

    The slots are sorted into layers: the first of every word, then the second, and so on.
    With the fullest words first, each layer is merged in one operation on whole rows.
    """

    def __init__(
        self, template: bytes, slots: list[tuple[int, int, int]], starts: list[int]
    ) -> None:
        self._size = size = len(template)
        self._template = np.frombuffer(template + bytes(-size % 4), np.uint32)
        by_word: list[list[tuple[int, int, int]]] = [[] for _ in self._template]
        for slot in slots:
            by_word[slot[0] // 32].append(slot)
        order = sorted(range(len(by_word)), key=lambda word: -len(by_word[word]))
        fullest = (by_word[word] or [_EMPTY_SLOT] for word in order)
        layers = [list(filter(None, layer)) for layer in itertools.zip_longest(*fullest)]
        offsets, widths, self._rows = np.array([slot for layer in layers for slot in layer]).T
        self._layers = list(itertools.pairwise(itertools.accumulate(map(len, layers))))
        self._words = np.argsort(order)  # the row of each in the first layer
        self._masks = ((1 << widths) - 1).astype(np.uint64)[:, None]
        self._shifts = (64 - offsets % 32 - widths).astype(np.uint64)[:, None]
        self._checksums = _Checksums(starts, size)

    def pack(self, values: NDArray[np.int64]) -> list[bytes]:
        """`values` has one column per station. They are cut to the widths of their slots."""
        fields = values.take(self._rows, axis=0).view(np.uint64)
        fields &= self._masks
        fields <<= self._shifts
        for start, end in self._layers:
            fields[: end - start] |= fields[start:end]
        windows = fields.take(self._words, axis=0)
        words = windows >> np.uint64(32)
        words[1:] |= windows[:-1]  # the conversion drops their upper halves
        packed = words.T.astype(">u4", order="C").view(np.uint32)
        packed |= self._template
        data = packed.view(np.uint8)[:, : self._size]
        self._checksums.fill(data)
        epochs: list[bytes] = data.view(f"V{self._size}")[:, 0].tolist()
        return epochs


class _Checksums:
    """A CRC is linear: it is the XOR of what each byte gives alone, at its distance from the end.

    One look-up for all bytes of all stations costs a quarter of a call for each frame.
    """

    def __init__(self, starts: list[int], size: int) -> None:
        ends = np.array([*starts[1:], size]) - _CRC_BYTES
        following = np.repeat(ends, np.diff([*starts, size])) - 1 - np.arange(size)
        self._rows = 256 * np.maximum(following, 0)  # the CRC's own bytes are still zero
        self._starts = np.array(starts)
        self._places = (ends[:, None] + np.arange(_CRC_BYTES)).ravel()

    def fill(self, data: NDArray[np.uint8]) -> None:
        """`data` has a row of frames for each station."""
        shares = _crc_shares().take(data + self._rows, mode="clip")
        crcs = np.bitwise_xor.reduceat(shares, self._starts, axis=1).astype(">u4")
        data[:, self._places] = crcs[..., None].view(np.uint8)[..., 1:].reshape(len(data), -1)


@cache
def _crc_shares() -> NDArray[np.uint32]:
    """The CRC of each byte value in the columns, when as many zeros follow as the row says."""
    shares = np.empty((3 + MAX_PAYLOAD_BYTES, 256), np.uint32)
    shares[0] = [crc24q(bytes([value])) for value in range(256)]
    for before, row in itertools.pairwise(shares):
        row[:] = (before & 0xFFFF) << 8 ^ shares[0].take(before >> 16)
    return shares
