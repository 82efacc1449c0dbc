"""Tells from a receiver's lock times whether a carrier has been tracked without a break."""

from collections.abc import Mapping
from typing import TypeAlias

from transcoders.gnss.observations import Measurement
from transcoders.gnss.signals import Satellite, Signal

Carrier: TypeAlias = tuple[Satellite, Signal]
Tracked: TypeAlias = tuple[Measurement, int]  # with the least time in lock, in milliseconds


class LockWatch:
    def __init__(self) -> None:
        self._last: dict[Carrier, tuple[int, int]] = {}  # the time and the lock time, in ms

    def judge(self, time_ms: int, cells: Mapping[Carrier, Tracked]) -> dict[Carrier, Measurement]:
        """Lock counts as kept only if it reaches back to the last epoch that had the carrier."""
        judged = {}
        for carrier, (measurement, lock_ms) in cells.items():
            if measurement.phase_cycles is not None:
                last = self._last.get(carrier)
                kept = last and 0 <= time_ms - last[0] <= lock_ms and lock_ms >= last[1]
                self._last[carrier] = time_ms, lock_ms
                judged[carrier] = measurement if kept else measurement._replace(lock_lost=True)
            elif measurement.code_m is not None:
                judged[carrier] = measurement._replace(half_cycle=False)
        return judged

    def forget(self, carrier: Carrier) -> None:
        self._last.pop(carrier, None)
