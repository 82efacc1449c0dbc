"""Drives the pipeline's epochs: by the live clock, or by pacing a replay."""

import asyncio
import itertools
import math
import time

from gateway.engine.pipeline import JUMP_S, Pipeline
from gateway.engine.replay import Recording, Replay
from gateway.inputs.status import InputStatus
from gateway.inputs.timekeeper import ClockReading, Timekeeper

# How early an epoch is computed. Frames arrive in the first part of each second.
_SHORTEST_LEAD_S, _LONGEST_LEAD_S = 0.02, 0.6
_LONGEST_PAUSE_S = 15  # for time to catch up, after the clock has been corrected backwards


class LiveClock:
    """A `hint` of the date is for live inputs that carry a recording."""

    def __init__(
        self, pipeline: Pipeline, timekeeper: Timekeeper, hint: int | None, *, drives: bool = True
    ) -> None:
        self.reading = ClockReading(None)
        self._pipeline = pipeline
        self._timekeeper = timekeeper
        self._hint = hint
        self._drives = drives  # False beside a replay, which then sets the time
        self._receiver_offset_s: float | None = None

    def note_receiver_time(self, receiver_time: int) -> None:
        self._receiver_offset_s = receiver_time - time.monotonic()

    def near(self) -> int:
        """A rough time that settles the week: a receiver's, if any has told it."""
        if self._receiver_offset_s is not None:
            return round(time.monotonic() + self._receiver_offset_s)
        if self._hint or not self._drives:
            follows = not (self._drives and self._timekeeper.use_host)
            return (follows and self._pipeline.now) or self._hint or self._pipeline.now
        return round(self._timekeeper.host_time())

    def heard(self, source: str, frame_end: int, *, exact: bool, direct: bool) -> None:
        """Call before the frame is fed."""
        if not self._drives:
            return
        if exact:
            self._timekeeper.observe(source, frame_end, direct=direct)
        now = self._read()
        if now is not None and (self.reading.host_error_s or not self._timekeeper.use_host):
            # The data may come faster than time passes.
            self._pipeline.advance(
                frame_end - 1 if 0 < frame_end - now < 15 else math.floor(now) - 1
            )
        elif now is not None and abs(now - self._pipeline.now) > JUMP_S:
            self._pipeline.advance(math.floor(now))

    async def run(self) -> None:
        lead_s = _SHORTEST_LEAD_S
        while True:
            if (now := self._read()) is None:
                await asyncio.sleep(0.2)
                continue
            if now < self._pipeline.now - _LONGEST_PAUSE_S:
                self._pipeline.rewind()
            self._pipeline.advance(math.floor(now), catch_up=False)
            due = math.floor(now) + 1
            if (spare_s := self._wait_s(due) - lead_s) > 0:
                await asyncio.sleep(spare_s)
            if self._pipeline.now == due - 1 and 0 < self._wait_s(due) < 1:
                started = time.monotonic()
                self._pipeline.prepare(due)
                lead_s = min(_SHORTEST_LEAD_S + 1.5 * (time.monotonic() - started), _LONGEST_LEAD_S)
            await asyncio.sleep(self._wait_s(due) + 0.001)

    def _wait_s(self, due: int) -> float:
        return min(max(due - (self._read() or due), 0.0), 1.0)

    def _read(self) -> float | None:
        self.reading = self._timekeeper.read()
        self._pipeline.doubt = None
        if not self.reading.live:
            self._pipeline.doubt = "the corrections are delayed, or the gateway's clock is wrong"
        return self.reading.time


class ReplayClock:
    def __init__(self, pipeline: Pipeline, replay: Replay, speed: float) -> None:
        self.statuses: dict[Recording, InputStatus] = {
            each: InputStatus(each.file.name, each.file.scanner) for each in replay.recordings
        }
        self._pipeline = pipeline
        self._replay = replay
        self._speed = speed
        self._second = 0  # its frames are being fed; its epoch comes after them
        self._due = 0.0

    async def run(self) -> None:
        for status in self.statuses.values():
            status.change("up")
        self._pipeline.doubt = self._replay.week_problem
        for event in self._replay.events():
            await self._reach(event.time or self._second)
            if event.item is None:
                self.statuses[event.recording].change("ended")
            else:
                self.statuses[event.recording].note(event.item)
            self._replay.feed(event)
        for second in itertools.count(self._second):  # the corrections now expire in real time
            self._pipeline.advance(second)
            await asyncio.sleep(1)

    async def _reach(self, second: int) -> None:
        if abs(second - self._second) > JUMP_S:
            self._second, self._due = second, time.monotonic()
            self._pipeline.advance(second - 1)
        while self._second < second:
            self._pipeline.advance(self._second)
            self._second, self._due = self._second + 1, self._due + 1 / self._speed
            await asyncio.sleep(self._due - time.monotonic())
        await asyncio.sleep(0)
