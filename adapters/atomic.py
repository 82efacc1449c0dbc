"""Replacing a file so that a reader, or a crash, sees the old content or the new, never a part."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO


@contextmanager
def atomic_write(path: Path, mode: int | None = None) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` when the block ends without an exception.

    A symbolic link is followed. An existing file keeps its owner, where the process may set
    it, and its permissions unless `mode` is given. A device or pipe is written directly.
    """
    try:
        existing = path.stat()
    except FileNotFoundError:
        existing = None
    if existing and not stat.S_ISREG(existing.st_mode):
        with path.open("wb") as file:
            yield file
        return
    if existing and mode is None:
        mode = stat.S_IMODE(existing.st_mode)
    target = path.resolve()
    temporary = target.with_name(f".{target.name[:40]}.{os.urandom(6).hex()}.tmp")
    flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
    descriptor = os.open(temporary, flags, 0o666 if mode is None else 0o600)
    try:
        with os.fdopen(descriptor, "wb") as file:
            _set_access(descriptor, existing, mode)
            yield file
            file.flush()
            os.fsync(descriptor)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)
    _sync_directory(target.parent)


def _set_access(descriptor: int, existing: os.stat_result | None, mode: int | None) -> None:
    """Windows has neither owners nor permissions of this kind."""
    if existing and hasattr(os, "fchown"):
        with suppress(PermissionError):  # only root may give a file away
            os.fchown(descriptor, -1, existing.st_gid)
            os.fchown(descriptor, existing.st_uid, -1)
    if mode is not None and hasattr(os, "fchmod"):
        with suppress(PermissionError):  # FAT, as on memory cards, has no permissions
            os.fchmod(descriptor, mode)


def _sync_directory(directory: Path) -> None:
    """Make the new name survive a power cut, on the file systems that allow it."""
    if not hasattr(os, "O_DIRECTORY"):  # Windows cannot open a directory
        return
    with suppress(OSError):
        descriptor = os.open(directory, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
