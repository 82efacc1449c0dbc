"""Whole processes that convert recordings, beside qzsl6tool."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks.processes import L6CAST, ROOT, SHARED
from transcoders.l6.frame import DATA_BITS, FRAME_BYTES, Frame

HOURS = {"CLAS": "clas/2021-078/2021078M.l6", "MADOCA-PPP": "madoca/mdc003-2025091A.204.l6"}
_MASK_START = 4073 << 4 | 1


class Run(NamedTuple):
    wall_s: float
    peak_mb: float


def _run(command: list[str], source: Path) -> Run:
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    # Through `time`, because a direct child would count our memory towards its peak.
    measured = ["/usr/bin/time", "-f", "%M", *command]
    with source.open("rb") as data:
        start = time.perf_counter()
        result = subprocess.run(
            measured,
            stdin=data,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            cwd=ROOT,
            env=environment,
            check=True,
        )
    return Run(time.perf_counter() - start, int(result.stderr.split()[-1]) / 1e3)


def _ours(source: Path) -> Run:
    return _run([*L6CAST, "convert", "-", "--to", "ssr"], source)


def _qzsl6read() -> list[str]:
    """It needs an old bitstring, so it gets an environment of its own."""
    home = ROOT / ".venv-qzsl6tool"
    if not list(home.rglob("qzsl6read.py")):
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
        subprocess.run(
            [home / "bin/pip", "install", "--quiet", "qzsl6tool", "bitstring<5"], check=True
        )
    return [str(home / "bin/python"), str(next(home.rglob("qzsl6read.py"))), "-r"]


def against_qzsl6tool(service: str, rounds: int) -> tuple[float, float]:
    """Median seconds of ours and of theirs."""
    source, theirs = SHARED / "data" / HOURS[service], _qzsl6read()
    _ours(source)  # compiles the modules, as installing them does
    pairs = [(_ours(source).wall_s, _run(theirs, source).wall_s) for _ in range(rounds)]
    return statistics.median(a for a, _ in pairs), statistics.median(b for _, b in pairs)


def day_against_hour(rounds: int) -> tuple[Run, Run]:
    """The day is one real hour 24 times over, with the time in its masks moved on.

    Each round runs the hour 24 times too, so that a slow spell is as likely to meet either.
    """
    source = SHARED / "data" / HOURS["CLAS"]
    hour = source.read_bytes()
    frames = [Frame.of(hour[i : i + FRAME_BYTES]) for i in range(0, len(hour), FRAME_BYTES)]
    with tempfile.NamedTemporaryFile() as day:
        for hours in range(24):
            for frame in frames:
                is_mask = frame.starts_subframe and frame.data >> DATA_BITS - 16 == _MASK_START
                later = frame.data + (3600 * hours << DATA_BITS - 36)
                day.write(Frame.build(frame.prn, frame.raw[5], later).raw if is_mask else frame.raw)
        day.flush()
        runs = [(_ours(Path(day.name)), [_ours(source) for _ in range(24)]) for _ in range(rounds)]
    return _mean([whole for whole, _ in runs]), _mean([run for _, each in runs for run in each])


def _mean(runs: list[Run]) -> Run:
    return Run(*map(statistics.fmean, zip(*runs, strict=True)))
