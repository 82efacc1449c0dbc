"""Writes a base station's files, for `base` and `convert --to rinex`."""

import logging
import sys
from argparse import Namespace
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from adapters.atomic import atomic_write
from gateway.engine.base_station import BaseOptions, BaseStation
from gateway.engine.pipeline import Pipeline
from gateway.engine.tide_files import read_tides, uncovered
from transcoders.errors import UserError
from transcoders.gnss.geodesy import Position
from transcoders.rinex.navigation import navigation_files

log = logging.getLogger(__name__)

_CURRENT_FRAME = "ITRF, current epoch"


class WrittenBase(NamedTuple):
    observations: Path | None  # None for standard output
    navigation: list[Path]
    announced: Position
    frame: str


def base_options(args: Namespace) -> BaseOptions:
    loading = read_tides(args.ocean_loading, args.erp)
    if args.profile and args.rinex_version == "2.11":
        raise UserError("--profile does not apply to RINEX 2.11, which has no signal labels")
    return BaseOptions(
        args.rinex_version or "3.04", args.interval or 1, args.profile or "all", loading
    )


def announce(position: Position, datum: str | None) -> tuple[Position, str]:
    """The position for the header, and its frame."""
    if datum is None:
        return position, _CURRENT_FRAME
    from adapters.formats.semidynamic import SemiDynamicDatum

    announced = SemiDynamicDatum(Path(datum)).to_datum(position)
    if announced is None:
        raise UserError(f"{datum} has no parameters for the station's position")
    return announced, f"JGD datum, by {Path(datum).name}"


def refuse_inputs(target: Path, inputs: Iterable[str]) -> None:
    if target.is_dir():
        raise UserError(f"{target} is a directory; name a file for the output")
    if target.exists() and any(Path(name).exists() and target.samefile(name) for name in inputs):
        raise UserError(f"{target} is an input too; name another output file")


def write_base(
    station: BaseStation, pipeline: Pipeline, target: Path | None, announced: Position, frame: str
) -> WrittenBase:
    created = datetime.now(UTC)
    for problem in uncovered(station.options.loading, station.writer.first, station.writer.last):
        log.warning("%s", problem)
    if target is None:
        station.save(sys.stdout.buffer, announced, frame, created)
        return WrittenBase(None, [], announced, frame)
    version, klobuchar = station.options.version, pipeline.ephemerides.klobuchar
    texts = navigation_files(station.record.ephemerides, klobuchar, version, created)
    paths = []
    try:
        with atomic_write(target) as file:
            station.save(file, announced, frame, created)
        for suffix, text in texts.items() if target.is_file() else ():
            paths.append(_beside(target, suffix))
            with atomic_write(paths[-1]) as file:
                file.write(text.encode("ascii"))
    except OSError as error:
        raise UserError(f"cannot write {[target, *paths][-1]}: {error.strerror}") from None
    return WrittenBase(target, paths, announced, frame)


def _beside(target: Path, suffix: str) -> Path:
    """The user named only the observations, so no file of another program's is overwritten."""
    path, number = target.with_suffix(f".{suffix}"), 1
    while path == target or (path.exists() and not _is_ours(path)):
        number += 1
        path = target.with_name(f"{target.stem}.{number}.{suffix}")
    return path


def _is_ours(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        first, second = file.readline(100), file.readline(100)
    return b"NAV" in first and second.startswith(b"l6cast ")
