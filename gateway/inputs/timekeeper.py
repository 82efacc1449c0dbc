"""GPS time for a live service: the host's clock while the broadcast bears it out.

When the two disagree, time follows the broadcast. That is safe for stations only if the
broadcast is known to be live, because a delayed stream looks just like a wrong host clock.
"""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from transcoders.gnss import gpstime

_EARLIEST_S, _LATEST_S = -1.0, 3.0  # from a frame's end to its arrival, by a right clock
_MEMORY_S = 30.0
_JUMP_S = 120.0


class ClockReading(NamedTuple):
    time: float | None
    host_error_s: float | None = None  # how far the host is ahead, when that is too far
    live: bool = True  # the broadcast is known not to be delayed


@dataclass
class _Source:
    direct: bool
    offsets: deque[tuple[float, float]] = field(default_factory=lambda: deque(maxlen=32))

    def offset_s(self, steady: float) -> float | None:
        """GPS time minus the steady clock, by the frame that was quickest to arrive."""
        return max(
            (offset for at, offset in self.offsets if steady - at <= _MEMORY_S), default=None
        )


class Timekeeper:
    def __init__(
        self,
        *,
        use_host: bool,
        host: Callable[[], float] = time.time,
        steady: Callable[[], float] = time.monotonic,
    ) -> None:
        self.use_host = use_host
        self._host = host
        self._steady = steady
        self._sources: dict[str, _Source] = {}
        self._followed: float | None = None  # the last offset taken from the broadcast
        self._agreed: float | None = None  # the last offset on which host and broadcast agreed

    def observe(self, name: str, frame_end: int, *, direct: bool) -> None:
        """A frame has just arrived. A `direct` input, such as a serial port, cannot lag."""
        steady = self._steady()
        if name not in self._sources:  # names come and go, as those of a cluster's nodes do
            kept = self._sources.items()
            self._sources = {n: each for n, each in kept if each.offset_s(steady) is not None}
        source = self._sources.setdefault(name, _Source(direct))
        if source.offsets and frame_end - steady < source.offsets[-1][1] - _JUMP_S:
            source.offsets.clear()
        source.offsets.append((steady, frame_end - steady))

    @property
    def has_heard(self) -> bool:
        return bool(self._sources)

    def host_time(self) -> float:
        return gpstime.from_unix(self._host())

    def read(self) -> ClockReading:
        steady = self._steady()
        host = self.host_time() - steady
        known = ((each.offset_s(steady), each.direct) for each in self._sources.values())
        offsets = [(offset, direct) for offset, direct in known if offset is not None]
        if not self.use_host:
            self._followed = max(offsets)[0] if offsets else self._followed
            return ClockReading(None if self._followed is None else steady + self._followed)
        if any(_agrees(host, offset) for offset, _ in offsets):
            self._agreed, self._followed = host, None
        elif offsets:
            vouched = [
                offset for offset, direct in offsets if direct or _agrees(self._agreed, offset)
            ]
            self._followed = max(vouched) if vouched else max(offsets)[0]
            self._agreed = self._followed if vouched else self._agreed
        if self._followed is None:
            return ClockReading(steady + host)
        return ClockReading(
            steady + self._followed, host - self._followed, self._agreed == self._followed
        )


def _agrees(clock_offset_s: float | None, frame_offset_s: float) -> bool:
    return (
        clock_offset_s is not None and _EARLIEST_S <= clock_offset_s - frame_offset_s <= _LATEST_S
    )
