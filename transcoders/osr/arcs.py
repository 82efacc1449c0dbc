"""Keeps each carrier continuous where it can, and restarts its lock time where it cannot."""

import statistics
from collections.abc import Mapping
from dataclasses import dataclass

from transcoders.gnss.signals import Satellite, Signal, wavelength_m
from transcoders.l6.messages import PhaseBias
from transcoders.osr.terms import delay_per_tecu_m

_WRAP_CYCLES = 100  # a CLAS phase bias is folded by this much to fit its field
_LONGEST_GAP_S = 60
_LARGEST_OFFSET_M = 500.0  # MSM holds a phase within 1171 m of its code
# A larger step against the other satellites is nearer to another whole cycle than to none.
_LARGEST_STEP_CYCLES = 0.5


@dataclass(slots=True)
class Arc:
    since: int
    seen: int
    bias: PhaseBias
    offset_m: float = 0.0  # undoes the wraps


class Arcs:
    def __init__(self) -> None:
        self._arcs: dict[tuple[Satellite, Signal], Arc] = {}

    def advance(
        self,
        now: int,
        biases: Mapping[tuple[Satellite, Signal], PhaseBias],
        steps: Mapping[Satellite, tuple[float, float]],
    ) -> list[Arc]:
        """The arc of each cell.

        `steps` is by how much new corrections have changed a satellite's range (m) and STEC.
        """
        jumps: dict[tuple[str, Signal], dict[tuple[Satellite, Signal], float]] = {}
        for cell, bias in biases.items():
            arc, (satellite, signal) = self._arcs.get(cell), cell
            if (
                arc is None
                or satellite not in steps
                or now - arc.seen > _LONGEST_GAP_S
                or bias.discontinuity != arc.bias.discontinuity
                or abs(arc.offset_m) > _LARGEST_OFFSET_M
            ):
                self._arcs[cell] = Arc(now, now, bias)
                continue
            range_m, stec_tecu = steps[satellite]
            wavelength, change_m = wavelength_m(signal), bias.metres - arc.bias.metres
            wrap_m = _WRAP_CYCLES * wavelength * round(change_m / (_WRAP_CYCLES * wavelength))
            step_m = change_m - wrap_m + range_m - stec_tecu * delay_per_tecu_m(signal)
            jumps.setdefault((satellite[0], signal), {})[cell] = step_m / wavelength
            arc.seen, arc.bias, arc.offset_m = now, bias, arc.offset_m - wrap_m
        for group in jumps.values():
            self._break_outliers(group, now)
        return [self._arcs[cell] for cell in biases]

    def _break_outliers(self, cycles: dict[tuple[Satellite, Signal], float], now: int) -> None:
        """A step that most satellites of a signal share looks like a receiver clock."""
        common = statistics.median(cycles.values()) if len(cycles) > 2 else 0.0
        for cell, step in cycles.items():
            if abs(step - common) > _LARGEST_STEP_CYCLES or abs(step) > 10 * _LARGEST_STEP_CYCLES:
                self._arcs[cell].since = now
