"""How long a station falls silent when frames are lost."""

from collections.abc import Collection

from benchmarks.accuracy.days import Day
from transcoders.gnss.geodesy import Position
from transcoders.gnss.gpstime import WEEK_S
from transcoders.l6.frame import Frame
from transcoders.rtcm3.frame import message_number, split_frames

_GPS_MSM4 = 1074
_AFTER_S = 100
_HANDOVER_FRAMES = 3


def served_seconds(day: Day, stream: bytes) -> set[int]:
    epochs = (each for each in split_frames(stream) if message_number(each) == _GPS_MSM4)
    return {(int.from_bytes(each[6:10]) >> 2) // 1000 - day.start % WEEK_S for each in epochs}


def silence_s(day: Day, at: Position, second: int, *, handover: bool = False) -> int:
    """After the frame of this second is lost, or it and two more at a change of satellite."""
    frames = day.frames(second + _AFTER_S)
    lost: Collection[int] = range(second, second + (_HANDOVER_FRAMES if handover else 1))
    if handover:
        frames[second:] = [
            Frame.build(199, raw[5], Frame.of(raw).data).raw for raw in frames[second:]
        ]
    served = served_seconds(day, day.station(at, day.tagged(frames, lost)))
    return len(set(range(second, len(frames))) - served)
