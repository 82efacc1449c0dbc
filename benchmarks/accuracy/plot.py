"""Plots a real rover's error and fix state on the quiet day and on the poor one: OUTPUT.png."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.accuracy import carriers, rovers

_RUNS = {
    "Quiet day, on a mark": (rovers.MARK, rovers.TRIPLE),
    "Poor day, in a car, tolerant settings": (rovers.CAR, rovers.TOLERANT),
    "Poor day, in a car, stock settings": (rovers.CAR, rovers.STOCK),
}
_RANGE_CM = 15


def solve(receiver: rovers.RealReceiver, settings: rovers.RoverSettings) -> rovers.Solutions:
    day = receiver.day
    stream = day.station(receiver.station, b"".join(day.frames(receiver.end)))
    with tempfile.TemporaryDirectory() as folder:
        base = carriers.to_rinex(day, stream, Path(folder, "base.obs"))
        return rovers.solve(receiver, settings, base, receiver.starts[0])


def main(output: str) -> None:
    figure = Figure(figsize=(9, 6.5), layout="constrained")
    for axes, (title, run) in zip(figure.subplots(len(_RUNS)), _RUNS.items(), strict=True):
        seconds, fixed, errors_m = solve(*run)
        minutes = (seconds - seconds[0]) / 60
        for label, series in zip(("east", "north", "up"), 100 * errors_m.T, strict=True):
            axes.plot(minutes, np.where(fixed, series, np.nan), label=label, linewidth=0.9)
        shade = {"color": "#f3c9c9", "linewidth": 0, "label": "not fixed"}
        axes.fill_between(minutes, -_RANGE_CM, _RANGE_CM, where=fixed == 0, **shade)
        axes.set(ylim=(-_RANGE_CM, _RANGE_CM), ylabel="Error when fixed (cm)")
        axes.set_title(title, loc="left")
    axes.set_xlabel("Minutes after a cold start")
    legend = axes.get_legend_handles_labels()
    figure.legend(*legend, loc="outside upper right", ncols=4, frameon=False)
    figure.savefig(output, dpi=110)


if __name__ == "__main__":
    main(sys.argv[1])
