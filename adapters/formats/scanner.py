"""Finds the packets of every known format in a byte stream, and skips the rest.

Formats may be mixed, and the result does not depend on how the stream is cut into chunks.
"""

import re
from collections import Counter

from adapters.formats.allystar import allystar_format
from adapters.formats.base import Format, InputContext, Item, ReceiverTime
from adapters.formats.l6 import l6_formats
from adapters.formats.rtcm3 import rtcm3_format
from adapters.formats.sbf import sbf_format
from adapters.formats.ubx import ubx_format
from transcoders.errors import DecodeError

_LONGEST_SYNC = 64
_SAMPLE_BYTES = 2048


class Scanner:
    def __init__(self, near: int | None = None) -> None:
        self.context = InputContext(near)
        self.packets: Counter[str] = Counter()  # by format
        self.bytes_read = 0
        self.sample = b""  # the first bytes, to tell the user what the input is if it is not L6
        self._buffer = b""
        self._formats = [
            *l6_formats(self.context),
            *(
                each(self.context)
                for each in (ubx_format, sbf_format, allystar_format, rtcm3_format)
            ),
        ]
        self._sync = re.compile(b"|".join(b"(%b)" % each.sync for each in self._formats), re.DOTALL)

    def feed(self, data: bytes) -> list[Item]:
        self.sample += data[: _SAMPLE_BYTES - len(self.sample)]
        self.bytes_read += len(data)
        return self._scan(self._buffer + data, final=False)

    def finish(self) -> list[Item]:
        """Read what is left when the stream ends. The scanner can then take a new one."""
        return self._scan(self._buffer, final=True)

    def discard(self) -> None:
        """Drop the bytes that are waiting for the rest of their packet."""
        self._buffer = b""

    def _scan(self, buffer: bytes, *, final: bool) -> list[Item]:
        items: list[Item] = []
        position = 0
        while match := self._sync.search(buffer, position):
            found = self._formats[(match.lastindex or 0) - 1]
            position, end = match.start(), match.start() + found.size(match[0])
            if end > len(buffer) and not final:
                break
            read = self._read(found, buffer[position:end]) if end <= len(buffer) else None
            if read is None:
                self.context.counts["damaged packets"] += 1
                position += 1
            else:
                items += read
                position = end
        else:
            position = len(buffer) if final else max(position, len(buffer) - _LONGEST_SYNC)
        self._buffer = buffer[position:]
        return items

    def _read(self, found: Format, packet: bytes) -> list[Item] | None:
        try:
            items = found.read(packet)
        except DecodeError:
            self.context.counts["undecodable navigation messages"] += 1
            items = []
        for item in items or ():
            if isinstance(item, ReceiverTime):
                self.context.near = item.time
        self.packets[found.name] += items is not None
        return items
