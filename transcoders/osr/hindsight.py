"""A CLAS station made afterwards, when the corrections that follow each epoch are known too.

Each set of a network's corrections gives a piece of observations. The step at which the next
piece takes over is spread over the time between the two sets. That interpolates orbits, biases
and atmosphere at once, and keeps together what only has a meaning together.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from transcoders.gnss.geodesy import Position
from transcoders.gnss.gpstime import HOUR_S
from transcoders.gnss.tides import SiteTides
from transcoders.gnss.vectors import Floats
from transcoders.osr import joints
from transcoders.osr.arcs import Cell
from transcoders.osr.knots import Knot, KnotCollector
from transcoders.osr.observe import StationSites
from transcoders.osr.pieces import Piece, piece_of
from transcoders.osr.terms import FEWEST_SATELLITES
from transcoders.osr.windup import WindUp


class ObservedBlock(NamedTuple):
    """Some seconds of a station. Arrays have a row for each cell and a column for each time."""

    times: NDArray[np.int64]
    cells: tuple[Cell, ...]
    locked_since: list[int]
    valid: NDArray[np.bool_]
    code_m: Floats
    phase_m: Floats
    range_rate_m_s: Floats
    sin_elevation: Floats


class Hindsight:
    """Blocks come out about two minutes after their time, and nothing older is kept."""

    def __init__(
        self, position: Position, loading: SiteTides | None, collector: KnotCollector
    ) -> None:
        self._position = position
        self._loading = loading
        self._collector = collector
        self._windup = WindUp(position)
        self._site: tuple[object, StationSites] | None = None
        self._pieces: list[Piece] = []
        self._joints: list[tuple[joints.Steps, dict[Cell, float]]] = []  # after each piece
        self._earlier: joints.Steps = {}  # before the first piece
        self._arcs: dict[Cell, tuple[int, float]] = {}  # since when, and the sum of the wraps
        self._reached = 0

    def look(self, now: int) -> list[ObservedBlock]:
        """Once a second."""
        self._collector.look(now)
        return self._advance(knots_kept=2, pieces_kept=2)

    def finish(self) -> list[ObservedBlock]:
        """All that is still held back."""
        return self._advance(knots_kept=0, pieces_kept=0)

    def _advance(self, knots_kept: int, pieces_kept: int) -> list[ObservedBlock]:
        knots = self._collector.knots
        while len(knots) > knots_kept:
            self._add(knots.pop(0), knots[0] if knots else None)
        return [self._blend() for _ in range(len(self._pieces) - pieces_kept)]

    def _add(self, knot: Knot, later: Knot | None) -> None:
        """Without a set to join, one lasts as long as it did for live rovers."""
        joins_next = later is not None and knot.joins(later)
        end = knot.last_used + 1
        if later:
            halfway = (knot.time + later.time) // 2
            end = halfway if joins_next else min(end, later.in_use.chosen.bias_epoch)
        is_joined = bool(self._pieces) and self._pieces[-1].joins_next
        start = self._reached if is_joined else max(self._reached, knot.in_use.chosen.bias_epoch)
        self._reached = max(start, end)
        times = np.arange(start, self._reached + 1)
        piece = piece_of(knot, times, joins_next, self._sites(knot), self._windup)
        if self._pieces:
            self._joints.append(joints.steps_between(self._pieces[-1], piece))
        self._pieces.append(piece)
        if len(self._joints) > 1:
            self._remove_spikes(self._joints[-2][0], self._pieces[-2], self._joints[-1][0])

    def _sites(self, knot: Knot) -> StationSites:
        hour, weights = knot.time // HOUR_S, knot.placement.weights
        if self._site is None or self._site[0] != (hour, knot.reference):
            sites = StationSites([self._position], [weights], [self._loading], hour * HOUR_S)
            self._site = (hour, knot.reference), sites
        return self._site[1]

    def _remove_spikes(self, into: joints.Steps, piece: Piece, out_of: joints.Steps) -> None:
        for cell, height_m in joints.spikes(into, out_of).items():
            piece.values_m[:, piece.cells.index(cell)] -= height_m[:, None]
            into[cell] = into[cell] - height_m
            out_of[cell] = out_of[cell] + height_m

    def _blend(self) -> ObservedBlock:
        piece = self._pieces.pop(0)
        steps, wraps_m = self._joints.pop(0) if self._joints else ({}, {})
        slipped = joints.slips(self._earlier, steps, self._joints[0][0] if self._joints else {})
        steps = {cell: step for cell, step in steps.items() if cell not in slipped}
        code_m, phase_m = _spread(piece, self._earlier, steps)
        self._earlier, times = steps, piece.times[:-1]
        arcs = {cell: self._arcs.get(cell, (int(piece.times[0]), 0.0)) for cell in piece.cells}
        phase_m -= np.array([[wrapped_m] for _, wrapped_m in arcs.values()])
        self._arcs = {cell: (arcs[cell][0], arcs[cell][1] + wraps_m[cell]) for cell in steps}

        seen, rows = piece.seen, piece.seen.satellite_of
        valid = seen.valid[:, :-1]
        in_view = np.zeros((len(seen.range_m), len(times)), dtype=bool)
        np.logical_or.at(in_view, rows, valid)
        return ObservedBlock(
            times,
            piece.cells,
            [since for since, _ in arcs.values()],
            valid & (in_view.sum(axis=0) >= FEWEST_SATELLITES),
            code_m,
            phase_m,
            seen.range_rate_m_s[rows, :-1],
            seen.sight[2][rows, :-1],
        )


def _spread(piece: Piece, before: joints.Steps, after: joints.Steps) -> Floats:
    """Each end of the piece goes half of the way to its neighbour."""
    offsets_s = piece.times - piece.knot_time
    values_m = piece.values_m
    for steps, end, sign in ((before, 0, -1), (after, -1, 1)):
        if steps and offsets_s[end]:
            steps_m = [steps[c] if c in steps else joints.common(steps, c) for c in piece.cells]
            share = sign / 2 * np.maximum(offsets_s / offsets_s[end], 0)
            values_m = values_m + np.array(steps_m).T[..., None] * share
    return values_m[..., :-1]
