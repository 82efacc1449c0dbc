"""The parts of HTTP that both ends of NTRIP need: header lines and chunked bodies."""

import re
from collections.abc import Iterable

from transcoders.errors import DecodeError

_MAX_SIZE_LINE_BYTES = 256
_SIZE_LINE = re.compile(rb"\s*([0-9A-Fa-f]{1,8})\s*(?:;.*)?", re.DOTALL)


def parse_headers(lines: Iterable[bytes]) -> dict[bytes, bytes]:
    """Values by lower-case name. A line that is no header is skipped."""
    split = (line.partition(b":") for line in lines)
    return {name.strip().lower(): value.strip() for name, colon, value in split if colon}


def is_chunked(headers: dict[bytes, bytes]) -> bool:
    return b"chunked" in headers.get(b"transfer-encoding", b"").lower()


class Dechunker:
    """Undoes the chunked coding (RFC 9112, 7.1) without waiting for the end of a chunk."""

    __slots__ = ("_left", "_line", "finished")

    def __init__(self) -> None:
        self._left = 0  # bytes that the current chunk still has to bring
        self._line = b""  # the start of a size line
        self.finished = False

    def feed(self, data: bytes) -> bytes:
        data, self._line = self._line + data, b""
        body, at = [], 0
        while at < len(data) and not self.finished:
            if self._left:
                body.append(data[at : at + self._left])
                at += len(body[-1])
                self._left -= len(body[-1])
            elif (end := data.find(b"\n", at, at + _MAX_SIZE_LINE_BYTES)) >= 0:
                self._read_size(data[at:end])
                at = end + 1
            elif len(data) - at < _MAX_SIZE_LINE_BYTES:
                self._line = data[at:]
                break
            else:
                raise DecodeError("the body is announced as chunked but is not")
        return b"".join(body)

    def _read_size(self, line: bytes) -> None:
        if match := _SIZE_LINE.fullmatch(line):
            self._left = int(match[1], 16)
            self.finished = not self._left
        elif line.strip():
            raise DecodeError("the body is announced as chunked but is not")
