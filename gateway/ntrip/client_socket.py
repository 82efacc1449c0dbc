"""A client's socket: admission, PROXY header, TLS, and the flow of bytes in both directions."""

import asyncio
import fcntl
import os
import socket
import ssl
import struct
import sys
import termios
import time
from abc import ABC, abstractmethod
from array import array
from collections.abc import Callable
from contextlib import suppress
from typing import cast

from gateway.ntrip.answers import Refusal, refusal_answer
from gateway.ntrip.proxy import Address, parse_proxy_header, plain_address
from gateway.ntrip.registry import ConnectionRegistry
from gateway.ntrip.request import Dialect
from gateway.ntrip.tls import TlsLayer
from transcoders.errors import DecodeError

_READ_COST_BYTES = 128  # charged for each read, since tiny packets are as much work as large ones
_OPENING_BYTES = 131_072  # beside the request: for the handshake, and for a byte in each packet
_RESET_ON_CLOSE = struct.pack("ii", 1, 0)
_UNLIMITED = sys.maxsize
_kernel_bytes = array("i", [0])  # where the kernel writes its answer


class ClientSocket(asyncio.Protocol, ABC):
    __slots__ = (
        "_allowance",
        "_audited_bytes",
        "_descriptor",
        "_finish_by",
        "_idle_since",
        "_is_direct",
        "_proxy_header",
        "_registry",
        "_secure",
        "_tls",
        "_transport",
        "_write",
        "address",
        "audit_at",
        "behind_since",
        "closed",
        "half_closed",
        "opened_at",
        "origin",
        "sent_bytes",
    )

    _transport: asyncio.Transport
    _write: Callable[[bytes], None]

    def __init__(self, registry: ConnectionRegistry, secure: bool) -> None:
        self._registry = registry
        self._secure = secure
        self._tls: TlsLayer | None = None
        self._proxy_header: bytes | None = None  # its start, while one is awaited
        self._descriptor = -1
        self._is_direct = False  # there is no TLS, and the transport holds no bytes of ours
        self._allowance = registry.limits.request_bytes + _OPENING_BYTES  # left to read
        self._audited_bytes = -_UNLIMITED  # what had been written at the last audit
        self._finish_by = 0.0  # set once the last words have been written
        self.address = ""
        self.origin = b""  # the address as the limits see it
        self.opened_at = time.monotonic()
        self.audit_at = 0.0
        self.behind_since = 0.0
        self.closed = False
        self.half_closed = False  # or closed: only a write can tell
        self._idle_since = 0.0  # when a half-closed connection was last written to
        self.sent_bytes = 0

    @abstractmethod
    def _receive(self, data: bytes) -> None:
        """Take the client's bytes, without the PROXY header and TLS."""

    @abstractmethod
    def _waits(self, now: float) -> bool:
        """Act on what is due, and say whether the next sweep should ask again."""

    @abstractmethod
    def _may_still_listen(self) -> bool:
        """Whether a client that has ended its side may only have said all that it had to."""

    @abstractmethod
    def _release(self) -> None:
        """Give up whatever the connection held."""

    def send(self, data: bytes) -> None:
        """Take whole messages. A client that is behind gets none of them."""
        if self.behind_since:
            self._registry.counters["dropped_epochs"] += 1
            return
        size = len(data)
        self.sent_bytes += size
        if self._is_direct:  # a tenth cheaper than through the transport
            try:
                written = os.write(self._descriptor, data)
            except OSError:  # the transport waits for room, or meets the same error
                written = 0
            if written == size:
                return
            self._is_direct, data = False, data[written:]
        try:
            self._write(data)
        except Exception:
            self.fail()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._write = self._transport.write
        self._registry.add(self)
        try:
            self._admit_peer()
        except Exception:
            self.fail()

    def _admit_peer(self) -> None:
        peer = self._transport.get_extra_info("peername")
        if not peer:  # it was reset before it was accepted
            self.abort()
            return
        address = plain_address(peer[0])
        self.address = str(address)
        if any(address in network for network in self._registry.policy.proxies):
            self._proxy_header = b""
        else:
            self._admit(address)
        if not self.closed and (refusal := self._registry.make_room(self)):
            self._turn_away(refusal)

    def _admit(self, address: Address) -> None:
        self.address = str(address)
        if refusal := self._registry.admit_origin(self, address.packed[:8]):
            self._turn_away(refusal)

    def _turn_away(self, refusal: Refusal) -> None:
        """Refuse at the least cost: with no handshake, and no wait for the client to close."""
        self._registry.note(f"refused_{refusal.name.lower()}", self.address)
        if not self._secure:
            self._write(refusal_answer(refusal, Dialect.HTTP))
        self.abort()

    def data_received(self, data: bytes) -> None:
        try:
            self._allowance -= len(data) + _READ_COST_BYTES
            if self._allowance < 0:
                self._transport.pause_reading()
            if self._proxy_header is not None:
                data = self._strip_proxy_header(self._proxy_header + data)
            if self.closed or self._finish_by or not data:
                return
            if self._secure:
                self._receive_encrypted(data)
            else:
                self._receive(data)
        except Exception:
            self.fail()

    def _strip_proxy_header(self, data: bytes) -> bytes:
        try:
            header = parse_proxy_header(data)
        except DecodeError as error:
            self._registry.note("refused_proxy_header", self.address, str(error))
            self.abort()
            return b""
        self._proxy_header = None if header else data
        if header is None:
            return b""
        self._admit(header.client or plain_address(self.address))
        return header.rest

    def _receive_encrypted(self, data: bytes) -> None:
        if self._tls is None:
            context = cast(ssl.SSLContext, self._registry.policy.tls)
            self._tls = TlsLayer(context, self._transport.write)
            self._write = self._tls.write
        try:
            data = self._tls.decrypt(data)
        except ssl.SSLError as error:
            self._registry.note("refused_tls", self.address, str(error.reason))
            self.abort()
            return
        if data:
            self._receive(data)
        if self._tls.ended and not self._finish_by:
            self.abort()

    def eof_received(self) -> bool:
        """Whether the connection stays open."""
        if self._finish_by:  # a last answer may still have to drain
            return False
        if self.closed or self._secure or not self._may_still_listen():
            self.abort()
            return False
        self.half_closed, self._idle_since = True, time.monotonic()
        self._registry.note_half_close(self)
        return True

    def connection_lost(self, exc: Exception | None) -> None:
        self._stop_writing()
        self._tls = None
        self._registry.remove(self)
        self._release()

    def _serve(self, answer: bytes, *, limit_uplink: bool) -> None:
        """Write the answer that opens a stream, in either direction."""
        if not self.half_closed:
            self._registry.unproven.pop(self, None)
        self._write(answer)
        if self._transport.is_closing():
            return
        if limit_uplink:
            self._descriptor = self._transport.get_extra_info("socket").fileno()
            self._is_direct = not (self._secure or self._transport.get_write_buffer_size())
            self._registry.schedule_audit(self, time.monotonic())
            self._refill()
        else:
            self._allowance = _UNLIMITED
            self._transport.resume_reading()

    def finish(self, answer: bytes) -> None:
        """Write a last answer. The client closes first, or a reset could overtake the answer."""
        if self._secure and not (self._tls and self._tls.ready):
            self.abort()
            return
        self._finish_by = time.monotonic() + self._registry.limits.request_s
        self._registry.watch(self)
        self._is_direct = False
        self._write(answer)
        if self._tls:
            self._tls.end()
        with suppress(OSError):  # the client has gone already
            if not self._transport.is_closing():
                self._transport.write_eof()

    def abort(self) -> None:
        """Close now. `connection_lost` follows in a later turn of the loop."""
        if not self.closed:
            self._stop_writing()
            self._transport.abort()

    def _stop_writing(self) -> None:
        """The transport closes the descriptor only after `connection_lost`."""
        self.closed, self._is_direct, self._write = True, False, _discard

    def drop(self, cause: str) -> None:
        """Close for a cause that is counted, and discard what the kernel still holds."""
        if self.closed:
            return
        self._registry.note(f"disconnected_{cause}", self.address)
        if self.behind_since and not self._transport.is_closing():
            handle = self._transport.get_extra_info("socket")
            handle.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET_ON_CLOSE)
        self.abort()

    def fail(self) -> None:
        """Contain the exception that is being handled."""
        if not self._transport.is_closing():
            self._registry.note_exception("connection_errors")
        self.abort()

    def watch(self, now: float) -> bool:
        """Called by each sweep for as long as it returns True."""
        if self._finish_by:
            if now >= self._finish_by:
                self.abort()
            return True
        if self.behind_since and not self._undelivered_bytes():
            self.behind_since = 0.0
        elif self.behind_since and now - self.behind_since >= self._registry.limits.stall_s:
            self.drop("slow")
        return self._waits(now) or bool(self.behind_since)

    def audit(self, now: float) -> None:
        """Renew the uplink allowance, and see that all that preceded the last audit arrived."""
        written = self._tls.wire_bytes if self._tls else self.sent_bytes
        if not (self._is_direct or self._secure):
            self._is_direct = not self._transport.get_write_buffer_size()
        if self._undelivered_bytes() > written - self._audited_bytes:
            self.pause_writing()
        if written != self._audited_bytes:
            self._idle_since = now
        elif self.half_closed and now - self._idle_since >= self._registry.limits.stall_s:
            self.abort()
        self._audited_bytes = written
        self._refill()

    def pause_writing(self) -> None:
        self.behind_since = self.behind_since or time.monotonic()
        self._registry.watch(self)

    def _refill(self) -> None:
        if self._allowance >= 0:
            self._allowance = self._registry.uplink_bytes_per_audit
            return
        self._registry.counters["uplink_pauses"] += 1
        self._allowance += self._registry.uplink_bytes_per_audit
        if self._allowance >= 0 and not self._transport.is_closing():
            self._transport.resume_reading()

    def _undelivered_bytes(self) -> int:
        """What the client has not acknowledged. Only Linux tells the kernel's share."""
        try:
            fcntl.ioctl(self._descriptor, termios.TIOCOUTQ, _kernel_bytes)
        except (OSError, ValueError):
            _kernel_bytes[0] = 0
        held = 0 if self._is_direct else self._transport.get_write_buffer_size()
        return held + _kernel_bytes[0]


def _discard(data: bytes) -> None:
    """Stands in for the transport once it is closed."""
