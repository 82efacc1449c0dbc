"""Recordings and navigation files."""

import codecs
import itertools
import os
import re
import sys
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

from adapters import text
from adapters.formats import rinex
from adapters.formats.base import Item
from adapters.formats.rinex_observations import FIRST_LINE
from adapters.formats.scanner import Scanner
from transcoders.errors import UserError, about

STANDARD_INPUT = "-"
_CHUNK_BYTES = 16_384
_YEAR_DAY = re.compile(r"(?<!\d)(20\d\d)(\d{3})(?!\d)")
_YEAR_MONTH_DAY = re.compile(r"(?<!\d)(20\d\d)-?(\d\d)-?(\d\d)")


class FileInput:
    """A file, or standard input, in any format that is known."""

    def __init__(self, name: str, near: int | None = None, observations: bool = False) -> None:
        shown = os.fsencode(name).decode(errors="replace")  # a name need not be UTF-8
        self.name = "standard input" if name == STANDARD_INPUT else shown
        self.path = None if name == STANDARD_INPUT else Path(name)
        self.scanner = Scanner(near, observations)
        self.problems: list[str] = []  # records of a navigation file that were skipped
        self.bytes_read = 0

    @property
    def size(self) -> int | None:
        """The bytes to be read, where that is known beforehand."""
        plain = self.path and self.path.is_file() and self.path.suffix != ".gz"
        return self.path.stat().st_size if self.path and plain else None

    def items(self) -> Iterator[Item]:
        chunks = self.chunks()
        first = next(chunks, b"")
        encoding = text.marked_encoding(first)
        chunks = itertools.chain([first], chunks)
        start = first.decode(encoding or "latin-1", "replace")
        if rinex.is_rinex(start) and not self._holds_observations(start):
            yield from self._read_rinex(chunks)
            return
        if encoding and encoding != "utf-8-sig":  # a hex log that was saved on Windows
            lines = codecs.iterdecode(chunks, encoding, "replace")
            chunks = (line.encode("ascii", "replace") for line in lines)
        for chunk in chunks:
            yield from self.scanner.feed(chunk)
        yield from self.scanner.finish()

    def chunks(self) -> Iterator[bytes]:
        with text.open_file(self.path or sys.stdin.fileno()) as file:
            while chunk := file.read1(_CHUNK_BYTES):
                self.bytes_read += len(chunk)
                yield chunk

    def _holds_observations(self, start: str) -> bool:
        """Whether a RINEX file is one for the scanner. A live input's first line may be cut."""
        if not self.scanner.context.observations:
            return False
        line = start.lstrip("\ufeff\r\n").partition("\n")[0]
        if "CRINEX" in line:
            raise UserError(f"{self.name}: this is compact RINEX; expand it with crx2rnx first")
        if line[20:21].upper() != "O":
            return False
        whole = line[:60].encode("ascii", "replace") + b"RINEX VERSION / TYPE"
        if not re.search(FIRST_LINE, whole):
            raise UserError(f"{self.name}: RINEX version {line[:9].strip()!r} cannot be read")
        return True

    def _read_rinex(self, chunks: Iterator[bytes]) -> Iterator[Item]:
        content = text.decode(text.gather(chunks, self.name), self.name, any_comments=True)
        with about(self.name):
            navigation = rinex.read_navigation(content)
        self.scanner.packets["RINEX"] += len(navigation.items)
        self.scanner.sample, self.scanner.bytes_read = content[:80].encode(), len(content)
        self.problems = rinex.lack_of_galileo(navigation) + navigation.problems
        self.scanner.context.counts.update(navigation.skipped)
        yield from navigation.items


def date_in_name(name: str) -> date | None:
    """The day of an archive such as 2025046R.l6, or of a log such as 20230819-082130.sbf."""
    stem = Path(name).name
    try:
        if match := _YEAR_DAY.search(stem):
            day = date(int(match[1]), 1, 1) + timedelta(days=int(match[2]) - 1)
            return day if day.year == int(match[1]) else None
        if match := _YEAR_MONTH_DAY.search(stem):
            return date(*map(int, match.groups()))
    except ValueError:
        pass
    return None
