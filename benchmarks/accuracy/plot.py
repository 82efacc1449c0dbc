"""Plots a real rover's error and fix state on our station and on CLASLIB's: OUTPUT.png."""

import importlib
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.processes import L6CAST, ROOT, SHARED, program
from transcoders.gnss.geodesy import Position
from transcoders.gnss.vectors import Floats, axes_at

_DATA = SHARED / "data/clas/2021-078"
_STATION = Position(35.3393, 139.5222, 65)
_START_S = 5 * 86_400 + 12 * 3600  # of the week


def solve(stream: Path, folder: Path) -> tuple[Floats, Floats, Floats]:
    """Minutes, solution quality, and the errors east, north and up in cm."""
    sys.path.append(str(SHARED / "tools"))
    check, reader = (importlib.import_module(name) for name in ("rover_check", "rinex_obs"))
    base, options = reader.to_rinex(stream, "2021-03-19", folder / "base.obs"), folder / "options"
    frequencies, mode, _ = check.PROFILES["triple"]
    options.write_text(
        check.OPTIONS.format(
            frequencies=frequencies, mode=mode, antenna=_DATA / "rover-antenna.atx"
        )
    )
    files = [_DATA / "SEPT078M.21O", base, _DATA / "SEPT078M.21P"]
    command = [program("rnx2rtkp"), "-k", options, "-ts", "2021/03/19", "12:00:30", *files]
    lines = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, check=True
    ).stdout.splitlines()
    rows = np.array([line.split()[:6] for line in lines if not line.startswith("%")], dtype=float)
    return (
        (rows[:, 1] - _START_S) / 60,
        rows[:, 5],
        100 * (rows[:, 2:5] - check.MARK) @ axes_at(_STATION).T,
    )


def main(output: str) -> None:
    figure = Figure(figsize=(9, 5), layout="constrained")
    with tempfile.TemporaryDirectory() as name:
        ours, at = Path(name, "ours.rtcm3"), ",".join(map(str, _STATION))
        convert = [
            "convert",
            "-",
            "--nav",
            str(_DATA / "SEPT078M.21P"),
            "--to",
            "vrs",
            "--at",
            at,
            "-o",
            str(ours),
        ]
        subprocess.run(
            [*L6CAST, *convert],
            input=(_DATA / "2021078M.l6").read_bytes()[: 900 * 250],
            cwd=ROOT,
            check=True,
        )
        streams = {"l6cast": ours, "CLASLIB 0.8.3": _DATA / "vrs-kanagawa.rtcm3"}
        for axes, (title, stream) in zip(
            figure.subplots(2, sharex=True), streams.items(), strict=True
        ):
            minutes, quality, errors_cm = solve(stream, Path(name))
            for label, series in zip(("east", "north", "up"), errors_cm.T, strict=True):
                axes.plot(
                    minutes, np.where(quality == 1, series, np.nan), label=label, linewidth=0.9
                )
            axes.fill_between(
                minutes,
                -10,
                10,
                where=quality != 1,
                color="#f3c9c9",
                linewidth=0,
                label="not fixed",
            )
            axes.set(ylim=(-10, 10), ylabel="Error when fixed (cm)")
            axes.set_title(f"{title}: {np.mean(quality == 1):.1%} fixed", loc="left")
    axes.set_xlabel("Minutes after 2021-03-19 12:00 GPST")
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside upper right", ncols=4, frameon=False
    )
    figure.savefig(output, dpi=110)


if __name__ == "__main__":
    main(sys.argv[1])
