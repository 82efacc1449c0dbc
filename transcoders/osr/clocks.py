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
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from transcoders.corrections.orbit_clock import Solution
from transcoders.gnss.signals import Satellite

GLITCH_M = 0.04


class Carried(NamedTuple):
    start: Solution  # the first of the biases' cycle
    clock_m: float


def carry(
    histories: Mapping[Satellite, Sequence[Solution]], cycle: int, epoch: int
) -> dict[Satellite, Carried]:
    """The clocks at `epoch`, for the satellites that have one there and one in `cycle`."""
    spans = {}
    for satellite, history in histories.items():
        span = [each for each in history if each.cycle >= cycle and each.epoch <= epoch]
        if span and span[0].cycle == cycle and span[-1].epoch == epoch:
            spans[satellite] = span
    changes: dict[int, list[float]] = {}
    for span in spans.values():
        for before, after in itertools.pairwise(span):
            if before.cycle == after.cycle:
                changes.setdefault(after.epoch, []).append(after.clock_m - before.clock_m)
    common = {at: statistics.median(values) for at, values in changes.items()}
    return {satellite: _follow(span, common) for satellite, span in spans.items()}


def _follow(span: list[Solution], common: Mapping[int, float]) -> Carried:
    clock_m = span[0].clock_m
    for before, after in itertools.pairwise(span):
        if before.cycle == after.cycle:
            change_m, shared_m = after.clock_m - before.clock_m, common[after.epoch]
            clock_m += change_m if abs(change_m - shared_m) <= GLITCH_M else shared_m
    return Carried(span[0], clock_m)
