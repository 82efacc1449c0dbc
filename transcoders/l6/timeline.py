"""Dates the frames of one input from their content."""

from msgspec import Struct

from transcoders.bits import BitReader
from transcoders.errors import DecodeError
from transcoders.gnss.gpstime import WEEK_S
from transcoders.l6 import cssr, ionosphere, legacy
from transcoders.l6.cssr_layout import MASK, SERVICE_INFORMATION
from transcoders.l6.frame import DATA_BITS, Content, Frame
from transcoders.l6.reception import Reception, is_repeat, seconds_between
from transcoders.l6.schedule import slot_of

_LONGEST_GAP_S = 600
_AWAY_S = 10
_IONOSPHERE_LEAD_S = 6  # an upper bound, so that these frames never push time ahead


class FrameTime(Struct, frozen=True):
    time: int  # GPS time of the frame's end
    exact: bool  # read from this very frame, and fit to check a clock against


class _Last(Struct, frozen=True):
    time: int
    tag_ms: int | None
    frame: Frame


class Timeline:
    """A frame that starts a subframe names its time; the others are counted on from it."""

    def __init__(self) -> None:
        self._last: dict[int, _Last] = {}  # by PRN
        self._latest: int | None = None

    def copy(self) -> "Timeline":
        twin = Timeline()
        twin._last, twin._latest = dict(self._last), self._latest
        return twin

    def stamp(self, reception: Reception, near: int) -> FrameTime | None:
        """`near` settles the week. None until the input has told the time of week."""
        frame = reception.frame
        last = self._last.get(frame.prn)
        counted = _count_on(last, reception) if last else None
        if counted and self._latest and counted < self._latest - _AWAY_S:
            counted = None  # the receiver has come back to this satellite
        guess = reception.receiver_time or max(counted or 0, self._latest or 0) or None
        read = _read_time(frame, guess, near) if frame.starts_subframe else None
        exact = read is not None and frame.content is not Content.MADOCA_IONOSPHERE
        time = read or counted or guess
        if time is None:
            return None
        if exact or self._latest is None or time > self._latest:
            self._latest = time
        self._last[frame.prn] = _Last(time, reception.tag_ms, frame)
        return FrameTime(time, exact)


def _count_on(last: _Last, reception: Reception) -> int:
    gap_s = seconds_between(last.tag_ms, reception.tag_ms)
    if not gap_s:
        return last.time + (not is_repeat(reception.frame, last.frame, gap_s))
    if 0 < gap_s <= _LONGEST_GAP_S:
        return last.time + gap_s
    return reception.receiver_time or last.time + 2  # a counter that restarted: some gap


def _read_time(frame: Frame, guess: int | None, near: int) -> int | None:
    if frame.alert and frame.content is not Content.MADOCA_LEGACY:
        return None
    reader = BitReader(frame.data, DATA_BITS)
    try:
        if frame.content is Content.MADOCA_LEGACY:
            return legacy.read_time(reader) + 1
        if frame.content is Content.MADOCA_IONOSPHERE:
            return ionosphere.read_header(reader, near).epoch - _IONOSPHERE_LEAD_S + 1
        if frame.content not in (Content.CLAS, Content.MADOCA_PPP):
            return None
        header = cssr.read_header(reader, guess or near)
    except DecodeError:
        return None
    if header.subtype == SERVICE_INFORMATION or (guess is None and header.subtype != MASK):
        return None
    weeks_off = round((near - header.epoch) / WEEK_S)
    return slot_of(frame.content, header.epoch + weeks_off * WEEK_S).start + 1
