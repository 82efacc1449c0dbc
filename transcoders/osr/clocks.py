"""Carries a satellite's clock forward from the cycle that its network biases belong to.

A network's biases fit the orbit and clock of their own cycle, but are in use until well
into the next. IS-QZSS-L6 5.5.3.2 removes the step that an orbit update makes. Here the old
orbit and ephemeris simply stay in use, and the clock follows the broadcast by its changes
from one message to the next, leaving out the one at the update. That also covers a change
of IODE, and needs no memory beyond the messages themselves.

A change that no atomic clock makes in five seconds is a glitch of the estimator, and is left
out likewise. Its return, if it comes, is another such change.
"""

import itertools
import statistics
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from transcoders.corrections.orbit_clock import OrbitClockPair
from transcoders.gnss.signals import Satellite

GLITCH_M = 0.04
_GLITCH_OVER_USUAL = 5  # times the satellite's median change: an old caesium clock is restless


class CarriedClock(NamedTuple):
    start: OrbitClockPair  # the first of the biases' cycle
    clock_m: float
    hidden: list[int]  # the epochs of the changes that were left out at orbit updates


def carry(
    histories: Mapping[Satellite, Sequence[OrbitClockPair]], bias_epoch: int, epoch: int
) -> dict[Satellite, CarriedClock]:
    """The clocks at `epoch`, of the satellites that have one then and one in the biases' cycle."""
    spans = {}
    for satellite, history in histories.items():
        span = [each for each in history if bias_epoch <= each.epoch <= epoch]
        if span and span[0].fits and span[0].cycle <= bias_epoch and span[-1].epoch == epoch:
            spans[satellite] = span, _changes_m(span)
    epochs = {at for _, changes in spans.values() for at in changes}
    common = {
        at: statistics.median(changes[at] for _, changes in spans.values() if at in changes)
        for at in epochs
    }
    carried = {}
    for satellite, (span, changes) in spans.items():
        clock_m = span[0].clock_m
        for at, change_m in changes.items():
            is_glitch = _is_glitch(change_m - common[at], histories[satellite], at)
            clock_m += common[at] if is_glitch else change_m
        carried[satellite] = CarriedClock(
            span[0], clock_m, [each.epoch for each in span[1:] if each.epoch not in changes]
        )
    return carried


def _changes_m(solutions: Iterable[OrbitClockPair]) -> dict[int, float]:
    """From each clock to the next of the same cycle, by the later epoch."""
    return {
        after.epoch: after.clock_m - before.clock_m
        for before, after in itertools.pairwise(solutions)
        if before.cycle == after.cycle
    }


def _is_glitch(change_m: float, history: Sequence[OrbitClockPair], epoch: int) -> bool:
    if abs(change_m) <= GLITCH_M:
        return False
    earlier = _changes_m(each for each in history if epoch - 60 <= each.epoch < epoch).values()
    return abs(change_m) > _GLITCH_OVER_USUAL * statistics.median([*map(abs, earlier)] or [0.0])
