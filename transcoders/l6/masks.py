"""Which mask a Compact SSR message may be read with."""

from typing import TypeAlias

from transcoders.errors import DecodeError
from transcoders.l6.frame import Content, Frame
from transcoders.l6.messages import Mask

# IOD SSR has 16 values and changes at most every 30 s, so it cannot come round in this time.
MASK_LIFETIME_S = 120

Lane: TypeAlias = tuple[int, int]
Masks: TypeAlias = dict[tuple[Lane, int], tuple[Mask, int]]  # by lane and IOD SSR, with the epoch


class NoMaskError(DecodeError):
    """The message is sound, but its mask has not been received."""


def lane_of(frame: Frame) -> Lane:
    """Frames of one lane have the same content: CLAS goes by origin, MADOCA also by PRN."""
    return frame.origin, 0 if frame.content is Content.CLAS else frame.prn


class MaskView:
    """A path's own masks, backed by those that other paths received on the same lane."""

    def __init__(self, lane: Lane, own: Masks, shared: Masks) -> None:
        self._lane = lane
        self._own = own
        self._shared = shared

    def keep(self, mask: Mask, iod_ssr: int, epoch: int) -> None:
        self._own[self._lane, iod_ssr] = self._shared[self._lane, iod_ssr] = mask, epoch

    def find(self, iod_ssr: int, epoch: int) -> tuple[Mask, bool]:
        """The mask, and whether this path received it itself."""
        for masks in (self._own, self._shared):
            found = masks.get((self._lane, iod_ssr))
            if found and abs(epoch - found[1]) <= MASK_LIFETIME_S:
                return found[0], masks is self._own
        raise NoMaskError(f"no mask with IOD SSR {iod_ssr}")
