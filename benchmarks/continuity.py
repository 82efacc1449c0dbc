"""How steady the carriers are on each recorded day, with and without the glitch filter.

No rover is needed: whatever a correction gets wrong is taken back by a later one, as a step.
This counts the L1 steps against the other satellites, in four networks.
"""

import math
from unittest.mock import patch

import numpy as np

from adapters.files import FileInput
from benchmarks.processes import SHARED
from gateway.engine.pipeline import Pipeline, Product
from gateway.engine.replay import Replay
from transcoders.gnss.signals import Satellite, Signal
from transcoders.l6.frame import Service
from transcoders.osr import arcs, clocks
from transcoders.osr.clas import ClasModel
from transcoders.osr.terms import NoServiceError

_DAYS = {
    "2019-239": ("2019239Q.l6", "sept_2019239.nav"),
    "2021-078": ("2021078M.l6", "SEPT078M.21P"),
    "2025-046": ("2025046R.l6", "046r_rnx.nav"),
    "2025-157": ("2025157U_ch1.l6", "0627157U.nav"),
}


class _Steps(Product):
    def __init__(self, pipeline: Pipeline) -> None:
        self.cycles: list[float] = []
        self._model = ClasModel(pipeline.services[Service.CLAS], pipeline.ephemerides)

    def on_epoch(self, now: int) -> None:
        for network in (2, 3, 7, 10) if now % 5 == 3 else ():
            try:
                self._model.terms(network, now)
            except NoServiceError:
                continue

    def note(self, cycles: dict[tuple[Satellite, Signal], float], now: int) -> None:
        if len(cycles) > 2 and next(iter(cycles))[1][0] == "1":
            steps = np.array(list(cycles.values()))
            self.cycles += np.abs(steps - np.median(steps)).tolist()


def measure(day: str, glitch_m: float) -> str:
    pipeline, (l6, nav) = (
        Pipeline(),
        (str(SHARED / "data/clas" / day / name) for name in _DAYS[day]),
    )
    pipeline.products.append(steps := _Steps(pipeline))
    with (
        patch.object(clocks, "GLITCH_M", glitch_m),
        patch.object(arcs.Arcs, "_break_outliers", steps.note),
    ):
        for _ in Replay(pipeline, [FileInput(l6)], [nav], None).run():
            pass
    return (
        f"{sum(each > 0.25 for each in steps.cycles)} / {sum(each > 0.5 for each in steps.cycles)}"
    )


if __name__ == "__main__":
    print("| Day | Without the filter | With it |\n|---|---|---|")
    for each in _DAYS:
        print(f"| {each} | {measure(each, math.inf)} | {measure(each, clocks.GLITCH_M)} |")
