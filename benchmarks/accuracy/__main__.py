"""Prints the accuracy tables of docs/accuracy.md."""

import argparse
import itertools
import logging
import statistics
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from pathlib import Path
from typing import Any

from benchmarks.accuracy import carriers, losses, monitoring, rovers
from benchmarks.accuracy.days import CITIES, DAYS, NAHA, POOR, Day
from benchmarks.accuracy.rovers import CAR, MARK, PILLAR, RealReceiver
from benchmarks.processes import L6CAST, ROOT
from transcoders.gnss.geodesy import Position

_MODES = (False, True)  # as broadcast, and predicted
_ROVERS = {
    "Quiet day, RTKLIB 2.4.3, three bands": (MARK, rovers.TRIPLE),
    "Quiet day, RTKLIB 2.4.3, two bands with hold": (MARK, rovers.DUAL_HOLD),
    "Poor day, pillar, tolerant": (PILLAR, rovers.TOLERANT),
    "Poor day, car, tolerant": (CAR, rovers.TOLERANT),
    "Poor day, pillar, stock": (PILLAR, rovers.STOCK),
    "Poor day, car, stock": (CAR, rovers.STOCK),
}
_LOSS_CYCLE = 120  # its first second. On no day does the mask change in it or in the next.
_TOKYO_UPDATE = 16  # the frame that ends the atmosphere of the network of Tokyo and the car


def _station(receiver: RealReceiver, predict: bool, lost: Iterable[int] = ()) -> bytes:
    day, frames = receiver.day, receiver.day.frames(receiver.end)
    stream = day.tagged(frames, set(lost)) if lost else b"".join(frames)
    return day.station(receiver.station, stream, predict=predict)


def _score(receiver: RealReceiver, settings: rovers.RoverSettings, stream: bytes) -> rovers.Score:
    with tempfile.TemporaryDirectory() as folder:
        base = carriers.to_rinex(receiver.day, stream, Path(folder, "base.obs"))
        return rovers.score(receiver, settings, base)


def _rover(receiver: RealReceiver, settings: rovers.RoverSettings, predict: bool) -> str:
    return str(_score(receiver, settings, _station(receiver, predict)))


def _with_hindsight(receiver: RealReceiver, settings: rovers.RoverSettings) -> str:
    with tempfile.TemporaryDirectory() as folder:
        return str(rovers.score(receiver, settings, _base(receiver, Path(folder))))


def _base(receiver: RealReceiver, folder: Path, *options: str) -> Path:
    day, base = receiver.day, folder / "base.obs"
    given = ["--l6", day.path(day.l6), "--nav", day.path(day.nav), "-o", base, *options]
    command = [*L6CAST, "base", day.path(receiver.observations), *given]
    subprocess.run(list(map(str, command)), check=True, capture_output=True, cwd=ROOT)
    return base


def _after_a_loss(settings: rovers.RoverSettings, cycle: int, carried: bool) -> rovers.Score:
    lost = cycle + _TOKYO_UPDATE
    stream = _station(CAR, True, [lost])
    if not carried:
        stream = losses.silenced(POOR, stream, range(lost + 10, lost + 32))
    return _score(CAR, settings, stream)


def _residual(predict: bool | None) -> str:
    """None stands for hindsight."""
    measured = carriers.read_rinex(POOR, POOR.path(PILLAR.observations))
    if predict is None:
        with tempfile.TemporaryDirectory() as folder:
            at = "--at=" + ",".join(map(str, PILLAR.station))
            station = carriers.read_rinex(POOR, _base(PILLAR, Path(folder), at))
    else:
        station = carriers.read_stream(POOR, _station(PILLAR, predict))
    return f"{1000 * carriers.l1_residual_m(measured, station):.1f} mm"


def _steadiness(day: Day, at: Position, predict: bool) -> tuple[int, float]:
    series = carriers.read_stream(day, day.station(at, b"".join(day.frames()), predict=predict))
    return carriers.lock_resets(series), 1000 * carriers.roughness_m(series)


def _silence(day: Day, handover: bool) -> int:
    seconds = range(_LOSS_CYCLE, _LOSS_CYCLE + 30)
    return max(losses.silence_s(day, CITIES["Tokyo"], each, handover=handover) for each in seconds)


def rover_table(pool: Executor) -> Iterator[Iterable[str]]:
    yield "Rover", "As broadcast", "Predicted", "With hindsight"
    jobs = {name: [pool.submit(_rover, *each, m) for m in _MODES] for name, each in _ROVERS.items()}
    for name, each in _ROVERS.items():
        jobs[name].append(pool.submit(_with_hindsight, *each))
    residuals = [pool.submit(_residual, mode) for mode in (*_MODES, None)]
    jobs["Poor day, pillar, GPS L1 residual"] = residuals
    for name, results in jobs.items():
        yield name, *(each.result() for each in results)


def monitor_table(pool: Executor) -> Iterator[Iterable[str]]:
    yield "With a monitor", "Result"
    stream = monitoring.refined_for_the_car()
    jobs: dict[str, Future[Any]] = {
        "Poor day, car refined from the pillar, stock": pool.submit(
            _score, CAR, rovers.STOCK, stream
        ),
        "The same, tolerant": pool.submit(_score, CAR, rovers.TOLERANT, stream),
        "Quiet day, the mosaic as monitor": pool.submit(monitoring.findings, MARK),
        "Poor day, the pillar as monitor": pool.submit(monitoring.findings, PILLAR),
    }
    for name, job in jobs.items():
        yield name, str(job.result())


def steadiness_table(pool: Executor) -> Iterator[Iterable[str]]:
    yield "Hour", "Lock resets, as broadcast", "Predicted", "Roughness, as broadcast", "Predicted"
    rows = [(day.name, day, list(CITIES.values())) for day in DAYS]
    for name, day, places in [*rows, (f"{POOR.name}, Naha", POOR, [NAHA])]:
        jobs = [[pool.submit(_steadiness, day, at, mode) for at in places] for mode in _MODES]
        results = [[job.result() for job in each] for each in jobs]
        resets = (", ".join(str(count) for count, _ in each) for each in results)
        sizes = (", ".join(f"{mm:.1f}" for _, mm in each) + " mm" for each in results)
        yield name, *resets, *sizes


def loss_table(pool: Executor) -> Iterator[Iterable[str]]:
    yield "Hour", "Longest silence after one lost frame", "After a handover"
    jobs = [[pool.submit(_silence, day, handover) for handover in _MODES] for day in DAYS]
    for day, results in zip(DAYS, jobs, strict=True):
        yield day.name, *(f"{each.result()} s" for each in results)


def old_atmosphere_table(pool: Executor) -> Iterator[Iterable[str]]:
    yield "Rover in the car", "On the older atmosphere", "With silence in its place"
    for name, settings in (("Tolerant", rovers.TOLERANT), ("Stock", rovers.STOCK)):
        cells = []
        for carried in (True, False):
            cycles = range(CAR.starts[0], CAR.end - 60, 30)
            jobs = [pool.submit(_after_a_loss, settings, cycle, carried) for cycle in cycles]
            right, wrong = (statistics.fmean(job.result()[n] for job in jobs) for n in (0, 1))
            cells.append(f"{right:.1f} % right, {wrong:.1f} % wrong")
        yield name, *cells


_TABLES = {
    "rovers": rover_table,
    "monitors": monitor_table,
    "steadiness": steadiness_table,
    "losses": loss_table,
    "old-atmosphere": old_atmosphere_table,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=_TABLES, action="append")
    logging.disable()  # one navigation file has records that are skipped
    with ProcessPoolExecutor() as pool:
        for name in parser.parse_args().only or _TABLES:
            rows = _TABLES[name](pool)
            head = list(next(rows))
            for row in itertools.chain([head, ["---"] * len(head)], rows):
                print("|", " | ".join(row), "|", flush=True)
            print()


if __name__ == "__main__":
    main()
