"""A virtual station in RTCM 3: its description, and MSM observations."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from transcoders.gnss.geodesy import Position, to_ecef
from transcoders.osr.observe import Observations, signal_strength_dbhz
from transcoders.osr.stations import ComputedBatch
from transcoders.osr.terms import FEWEST_SATELLITES, NoServiceError
from transcoders.recent import RecentCache
from transcoders.rtcm3 import msm, station
from transcoders.rtcm3.profiles import labels


@dataclass(frozen=True)
class MsmEncoder:
    msm_kind: int = 4
    position_message: int = 1005
    profile: str = "all"
    receiver_name: str = "l6cast"
    to_datum: Callable[[Position], Position | None] | None = None

    def describe(self, position: Position, station_id: int) -> bytes:
        """A rover measures from the announced point, so shifting that shifts its results."""
        announced = self.to_datum(position) if self.to_datum else position
        if announced is None:
            raise NoServiceError("the datum file has no parameters for this position")
        return (
            station.reference_point(station_id, to_ecef(announced), self.position_message)
            + station.antenna(station_id)
            + station.receiver(station_id, self.receiver_name)
        )

    def encode(
        self, computed: ComputedBatch, ids: list[int], born: list[int]
    ) -> list[bytes | None]:
        terms, _, seen = computed
        lock_s = terms.time - np.maximum(terms.locked_since[:, None], np.array(born))
        times = np.full(len(ids), terms.time)
        return self.encode_columns(seen, terms.cells, times, np.array(ids), lock_s)

    def encode_columns(
        self,
        seen: Observations,
        all_cells: msm.Cells,
        times: msm.Integers,
        ids: msm.Integers,
        lock_s: msm.Integers,
    ) -> list[bytes | None]:
        epochs: list[bytes | None] = [None] * len(ids)
        for valid, columns in _same_cells(seen.valid).items():
            cells, rows = _selection.at(int(times[0]), self.profile, all_cells, valid)
            satellites = np.unique(seen.satellite_of[rows])
            if len(satellites) < FEWEST_SATELLITES:
                continue
            some = slice(None) if len(columns) == len(ids) else np.array(columns)
            measured = msm.Measurements(
                seen.range_m[satellites][:, some],
                seen.range_rate_m_s[satellites][:, some],
                signal_strength_dbhz(seen.sight[2][satellites][:, some]),
                seen.code_m[rows][:, some],
                seen.phase_m[rows][:, some],
                lock_s[rows][:, some],
            )
            encoded = msm.encode(self.msm_kind, times[some], ids[some], cells, measured)
            for column, epoch in zip(columns, encoded, strict=True):
                epochs[column] = epoch
        return epochs


def _same_cells(valid: NDArray[np.bool_]) -> dict[bytes, list[int]]:
    """The stations that share each pattern of valid cells, and so a message layout."""
    cells, stations = valid.shape
    if (valid == valid[:, :1]).all():
        return {valid[:, 0].tobytes(): list(range(stations))}
    patterns = valid.T.tobytes()
    groups: dict[bytes, list[int]] = {}
    for column in range(stations):
        groups.setdefault(patterns[column * cells : (column + 1) * cells], []).append(column)
    return groups


@RecentCache
def _selection(profile: str, cells: msm.Cells, valid: bytes) -> tuple[msm.Cells, NDArray[np.intp]]:
    """The cells to send under their labels, and their rows."""
    labelled = {
        row: (satellite, sent)
        for row, ((satellite, _), sent) in enumerate(
            zip(cells, labels(profile, cells), strict=True)
        )
        if valid[row] and sent
    }
    return tuple(labelled.values()), np.array(list(labelled), dtype=np.intp)
