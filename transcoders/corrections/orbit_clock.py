"""Pairs each clock with the orbit that it belongs to.

A clock correction means something only with the ephemeris that its cycle's orbit names.
CLAS sends the clock first, MADOCA-PPP the orbit, and either can be lost.
"""

from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

from msgspec import Struct

from transcoders.corrections.network import PATTERN_WAIT_S
from transcoders.gnss.signals import Satellite
from transcoders.l6.messages import Orbit

ORBIT_VALIDITY_S = 60
# With a cycle's orbit lost, a change of ephemeris shows only as a step of the clock.
# A clock that steps by less than this still fits the old orbit to that much.
BRIDGE_LIMIT_M = 0.03
_HISTORY = 31  # clocks: as far back as network biases reach, and a minute more
_NO_ORBIT = 0, None


class OrbitClockPair(Struct, frozen=True, gc=False):
    epoch: int  # of the clock
    clock_m: float
    cycle: int  # the epoch of the orbit update that the clock belongs to
    orbit: Orbit
    orbit_epoch: int  # earlier than `cycle` when that update was lost
    fits: bool = True  # else only the clock's changes are of use


class NewCorrections(NamedTuple):
    """What has just become usable. The orbits go first."""

    orbits: dict[int, dict[Satellite, Orbit]]  # by epoch
    clocks_m: dict[int, dict[Satellite, float]]


class OrbitClock:
    """The orbits and clocks of one scope: the whole service, or one network."""

    def __init__(self) -> None:
        self.history: dict[Satellite, deque[OrbitClockPair]] = {}
        self.followed: dict[Satellite, deque[OrbitClockPair]] = {}  # with those that fit no orbit
        self.newest = 0  # epoch of the latest clock that found its orbit
        self.heard = 0  # epoch of the latest clock message
        self.cycle_s = 30
        self._newest_unfit = 0
        self._orbits: dict[Satellite, tuple[int, Orbit | None]] = {}
        self._announced: dict[Satellite, tuple[int, int]] = {}  # epoch and IODE
        self._waiting: dict[Satellite, tuple[int, float]] = {}
        self._cycles: deque[int] = deque(maxlen=4)  # the epochs of the last orbit updates
        self._clock_epochs: dict[Satellite, int] = {}

    def add_orbits(
        self, epoch: int, cycle_s: int, orbits: Mapping[Satellite, Orbit | None]
    ) -> NewCorrections:
        fresh = NewCorrections({}, {})
        self.cycle_s = cycle_s
        if epoch not in self._cycles:
            self._cycles.append(epoch)
        for satellite, orbit in orbits.items():
            if epoch <= self._orbits.get(satellite, _NO_ORBIT)[0]:
                continue
            self._orbits[satellite] = epoch, orbit
            waiting, announced = self._waiting.pop(satellite, None), self._announced.get(satellite)
            if orbit is None:
                self._withdraw(satellite)
            elif waiting and 0 <= waiting[0] - epoch < cycle_s:
                self._pair(satellite, OrbitClockPair(*waiting, epoch, orbit, epoch), fresh)
                fresh.clocks_m.setdefault(waiting[0], {})[satellite] = waiting[1]
                self.newest = max(self.newest, waiting[0])
            elif not announced or announced[1] == orbit.iode:
                # An orbit for a new ephemeris waits: a client would use it with the old clock.
                self._announce(satellite, epoch, orbit, fresh)
        return fresh

    def add_clocks(self, epoch: int, clocks_m: Mapping[Satellite, float | None]) -> NewCorrections:
        fresh = NewCorrections({}, {})
        self.heard = max(self.heard, epoch)
        seen, orbits, paired, cycle_s = self._clock_epochs, self._orbits, {}, self.cycle_s
        histories, followed = self.history, self.followed
        for satellite, clock_m in clocks_m.items():
            if epoch <= seen.get(satellite, 0):
                continue
            seen[satellite] = epoch
            orbit_epoch, orbit = orbits.get(satellite, _NO_ORBIT)
            age_s = epoch - orbit_epoch
            is_timely = 0 <= age_s < cycle_s
            cycle = orbit_epoch if is_timely else epoch - age_s % cycle_s
            if clock_m is None:
                self._withdraw(satellite)
            elif orbit and (is_timely or self._can_bridge(satellite, age_s, clock_m)):
                paired[satellite] = clock_m
                solution = OrbitClockPair(epoch, clock_m, cycle, orbit, orbit_epoch)
                if (history := histories.get(satellite)) and history[-1].orbit is orbit:
                    history.append(solution)
                    followed[satellite].append(solution)
                else:
                    self._pair(satellite, solution, fresh)
            else:
                self._waiting[satellite] = epoch, clock_m
                if orbit and satellite in self.followed and self._is_overdue(age_s):
                    unfit = OrbitClockPair(epoch, clock_m, cycle, orbit, orbit_epoch, fits=False)
                    self.followed[satellite].append(unfit)
                    self._newest_unfit = max(self._newest_unfit, epoch)
        if paired:
            fresh.clocks_m[epoch], self.newest = paired, max(self.newest, epoch)
        return fresh

    def latest(self, now: int, clock_validity_s: int) -> dict[Satellite, OrbitClockPair]:
        solutions = ((satellite, history[-1]) for satellite, history in self.history.items())
        return {
            satellite: solution
            for satellite, solution in solutions
            if now - solution.epoch <= clock_validity_s
            and now - solution.orbit_epoch <= ORBIT_VALIDITY_S
        }

    def epoch_in_use(self, now: int) -> int:
        """The newest clock epoch, or the one before while some satellites still have that."""
        newest = max(self.newest, self._newest_unfit)
        if now - newest >= PATTERN_WAIT_S:
            return newest
        latest = {history[-1].epoch for history in self.followed.values()}
        return max((epoch for epoch in latest if 0 < newest - epoch <= 5), default=newest)

    def has_orbits_of(self, epoch: int) -> bool:
        """Whether the orbit update of this epoch's cycle came."""
        return any(0 <= epoch - cycle < self.cycle_s for cycle in self._cycles)

    def _is_overdue(self, orbit_age_s: int) -> bool:
        """A cycle's first clock still awaits its own orbit."""
        return self.cycle_s < orbit_age_s < ORBIT_VALIDITY_S

    def _withdraw(self, satellite: Satellite) -> None:
        self.history.pop(satellite, None)
        self.followed.pop(satellite, None)

    def _can_bridge(self, satellite: Satellite, orbit_age_s: int, clock_m: float) -> bool:
        """Whether the last orbit can stand in for a lost one."""
        history = self.history.get(satellite)
        if not history or not self._is_overdue(orbit_age_s):
            return False
        same_orbit = history[-1].orbit is self._orbits[satellite][1]
        return same_orbit and abs(clock_m - history[-1].clock_m) <= BRIDGE_LIMIT_M

    def _pair(self, satellite: Satellite, solution: OrbitClockPair, fresh: NewCorrections) -> None:
        if self._announced.get(satellite, _NO_ORBIT)[0] != solution.orbit_epoch:
            self._announce(satellite, solution.orbit_epoch, solution.orbit, fresh)
        if satellite not in self.history:
            self.history[satellite] = deque(maxlen=_HISTORY)
            self.followed[satellite] = deque(maxlen=_HISTORY)
        self.history[satellite].append(solution)
        followed = self.followed[satellite]
        if followed and followed[-1].epoch == solution.epoch:  # its orbit came late
            followed.pop()
        followed.append(solution)

    def _announce(
        self, satellite: Satellite, epoch: int, orbit: Orbit, fresh: NewCorrections
    ) -> None:
        self._announced[satellite] = epoch, orbit.iode
        fresh.orbits.setdefault(epoch, {})[satellite] = orbit
