"""A checked frame, with what its receiver said about it."""

from msgspec import Struct

from transcoders.l6.frame import Content, Frame


class Reception(Struct, frozen=True):
    frame: Frame
    repaired_bytes: int = 0
    tag_ms: int | None = None  # from a counter of any origin: it shows gaps, not the time
    receiver_time: int | None = None  # GPS time of the frame's end, with the week
    cn0_dbhz: float | None = None


def seconds_between(earlier_ms: int | None, later_ms: int | None) -> int | None:
    """Whole seconds from one tag to the next, across the wrap of a 32-bit counter."""
    if earlier_ms is None or later_ms is None:
        return None
    return round(((later_ms - earlier_ms + 2**31) % 2**32 - 2**31) / 1000)


def is_repeat(frame: Frame, previous: Frame, gap_s: int | None) -> bool:
    """Whether a frame is a copy of the one before. Padding and QZNMA can be equal by nature."""
    if gap_s or frame.raw != previous.raw:
        return False
    return gap_s == 0 or (bool(frame.data) and frame.content is not Content.QZNMA)
