"""A simulated receiver: L6 as UBX, and ephemerides as RTCM 3."""

import asyncio
import itertools
import math
import time
from collections.abc import Iterator

from adapters.simulator.broadcast import frames
from adapters.simulator.constellation import SATELLITES, ephemeris, noise
from adapters.simulator.monitor import SimulatedMonitor
from adapters.transports.sink import Sink
from transcoders import ubx
from transcoders.gnss import gpstime
from transcoders.gnss.ephemeris import Kepler
from transcoders.rtcm3.ephemeris import encode

_HEAD_START_S = 65  # two cycles, so that every network is complete from the first moment
_LEAD_S = 10  # an ephemeris goes out ahead of the corrections that name it


def recording(start: int, observations_from: int | None = None) -> Iterator[bytes]:
    """What the receiver sends at the end of each second from `start` on."""
    monitor = None if observations_from is None else SimulatedMonitor(start)
    sent: dict[str, Kepler] = {}
    for second in itertools.count(start):
        data = b""
        if second == start or second % _LEAD_S == 0:
            for moment in (second, second + _LEAD_S) if second == start else (second + _LEAD_S,):
                issues = [ephemeris(satellite, moment) for satellite in SATELLITES]
                data += b"".join(
                    encode(each) for each in issues if sent.get(each.satellite) != each
                )
                sent = {each.satellite: each for each in issues}
                if monitor:
                    monitor.hear(second + 1, (), issues)
        for frame in frames(second):
            data += ubx.wrap_l6(frame.raw, 1000 * second, 43 + noise(second, frame.prn))
        if monitor and observations_from:
            monitor.hear(second + 1, frames(second), ())
            data += monitor.observations(second + 1) if second >= observations_from else b""
        yield data


async def simulate(sink: Sink) -> None:
    """Runs on the host's clock, and starts afresh when that jumps."""
    sink.opened()
    while True:
        start = math.floor(gpstime.from_unix(time.time())) - _HEAD_START_S
        for end, data in enumerate(recording(start, start + _HEAD_START_S), start + 1):
            wait_s = end + 0.15 - gpstime.from_unix(time.time())
            if not -2 * _HEAD_START_S < wait_s < 2:
                break
            await asyncio.sleep(wait_s)
            sink.received(data)
