"""Pairs each clock with the orbit that it belongs to.

A clock correction means something only with the ephemeris that its cycle's orbit names.
CLAS sends the clock first, MADOCA-PPP the orbit, and either can be lost.
"""

from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

from transcoders.gnss.signals import Satellite
from transcoders.l6.messages import Orbit

ORBIT_VALIDITY_S = 60
# With a cycle's orbit lost, a change of ephemeris shows only as a step of the clock.
# A clock that steps by less than this still fits the old orbit to that much.
BRIDGE_LIMIT_M = 0.03
_HISTORY = 27  # clocks: as far back as network biases reach, and a minute more


class Solution(NamedTuple):
    epoch: int  # of the clock
    clock_m: float
    cycle: int  # the epoch of the orbit update that the clock belongs to
    orbit: Orbit
    orbit_epoch: int  # earlier than `cycle` when that update was lost


class Fresh(NamedTuple):
    """What has just become usable. The orbits go first."""

    orbits: dict[int, dict[Satellite, Orbit]]  # by epoch
    clocks_m: dict[int, dict[Satellite, float]]


class OrbitClock:
    """The orbits and clocks of one scope: the whole service, or one network."""

    def __init__(self) -> None:
        self.history: dict[Satellite, deque[Solution]] = {}
        self.newest = 0  # epoch of the latest clock that found its orbit
        self.heard = 0  # epoch of the latest clock message
        self.cycle_s = 30
        self._orbits: dict[Satellite, tuple[int, Orbit | None]] = {}
        self._announced: dict[Satellite, tuple[int, int]] = {}  # epoch and IODE
        self._waiting: dict[Satellite, tuple[int, float]] = {}
        self._clock_epochs: dict[Satellite, int] = {}

    def add_orbits(
        self, epoch: int, cycle_s: int, orbits: Mapping[Satellite, Orbit | None]
    ) -> Fresh:
        fresh = Fresh({}, {})
        self.cycle_s = cycle_s
        for satellite, orbit in orbits.items():
            if epoch <= self._orbits.get(satellite, (0, None))[0]:
                continue
            self._orbits[satellite] = epoch, orbit
            waiting, announced = self._waiting.pop(satellite, None), self._announced.get(satellite)
            if orbit is None:
                self.history.pop(satellite, None)
            elif waiting and 0 <= waiting[0] - epoch < cycle_s:
                self._pair(satellite, Solution(*waiting, epoch, orbit, epoch), fresh)
            elif not announced or announced[1] == orbit.iode:
                # An orbit for a new ephemeris waits: a client would use it with the old clock.
                self._announce(satellite, epoch, orbit, fresh)
        return fresh

    def add_clocks(self, epoch: int, clocks_m: Mapping[Satellite, float | None]) -> Fresh:
        fresh = Fresh({}, {})
        self.heard = max(self.heard, epoch)
        for satellite, clock_m in clocks_m.items():
            if epoch <= self._clock_epochs.get(satellite, 0):
                continue
            self._clock_epochs[satellite] = epoch
            orbit_epoch, orbit = self._orbits.get(satellite, (0, None))
            age_s = epoch - orbit_epoch
            if clock_m is None:
                self.history.pop(satellite, None)
            elif orbit and 0 <= age_s < self.cycle_s:
                self._pair(
                    satellite, Solution(epoch, clock_m, orbit_epoch, orbit, orbit_epoch), fresh
                )
            elif (
                orbit
                and self.cycle_s < age_s < ORBIT_VALIDITY_S
                and self._is_smooth(satellite, orbit, clock_m)
            ):
                cycle = epoch - age_s % self.cycle_s
                self._pair(satellite, Solution(epoch, clock_m, cycle, orbit, orbit_epoch), fresh)
            else:
                self._waiting[satellite] = epoch, clock_m
        return fresh

    def latest(self, now: int, clock_validity_s: int) -> dict[Satellite, Solution]:
        solutions = ((satellite, history[-1]) for satellite, history in self.history.items())
        return {
            satellite: solution
            for satellite, solution in solutions
            if now - solution.epoch <= clock_validity_s
            and now - solution.orbit_epoch <= ORBIT_VALIDITY_S
        }

    def _is_smooth(self, satellite: Satellite, orbit: Orbit, clock_m: float) -> bool:
        history = self.history.get(satellite)
        if not history or history[-1].orbit is not orbit:
            return False
        return abs(clock_m - history[-1].clock_m) <= BRIDGE_LIMIT_M

    def _pair(self, satellite: Satellite, solution: Solution, fresh: Fresh) -> None:
        if self._announced.get(satellite, (0, 0))[0] != solution.orbit_epoch:
            self._announce(satellite, solution.orbit_epoch, solution.orbit, fresh)
        if satellite not in self.history:
            self.history[satellite] = deque(maxlen=_HISTORY)
        self.history[satellite].append(solution)
        if solution.epoch > self.newest:
            self.newest = solution.epoch
        fresh.clocks_m.setdefault(solution.epoch, {})[satellite] = solution.clock_m

    def _announce(self, satellite: Satellite, epoch: int, orbit: Orbit, fresh: Fresh) -> None:
        self._announced[satellite] = epoch, orbit.iode
        fresh.orbits.setdefault(epoch, {})[satellite] = orbit
