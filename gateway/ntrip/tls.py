"""TLS on top of an accepted connection.

The event loop's own TLS cannot follow a PROXY header, hides a connection from the limits until
its handshake is over, and hides how much is waiting in the socket.
"""

import ssl
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from transcoders.errors import UserError

_PIECE_BYTES = 4096


def server_context(certificate: str, key: str | None) -> ssl.SSLContext:
    key_setting = "ntrip.key" if key else "ntrip.certificate"

    def refuse_passphrase() -> bytes:
        raise UserError(f"{key_setting}: the key is encrypted; store it without a passphrase")

    for setting, path in (("ntrip.certificate", certificate), (key_setting, key or certificate)):
        try:
            Path(path).open("rb").close()
        except OSError as error:
            raise UserError(f"{setting}: cannot read {path}: {error.strerror}") from None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    context.options |= ssl.OP_NO_RENEGOTIATION
    try:
        context.load_cert_chain(certificate, key, refuse_passphrase)
    except OSError:
        raise UserError(
            f"ntrip.certificate: {certificate} is not a PEM certificate "
            f"whose private key is in {key or 'the same file; set ntrip.key'}"
        ) from None
    return context


class TlsLayer:
    __slots__ = ("_incoming", "_outgoing", "_session", "_write", "ended", "ready", "wire_bytes")

    def __init__(self, context: ssl.SSLContext, write: Callable[[bytes], None]) -> None:
        self._incoming, self._outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        self._session = context.wrap_bio(self._incoming, self._outgoing, server_side=True)
        self._write = write
        self.ready = False  # the handshake is over
        self.ended = False  # the client has said that it sends no more
        self.wire_bytes = 0

    def decrypt(self, data: bytes) -> bytes:
        """Raises ssl.SSLError, after the alert that tells the client why."""
        plain: list[bytes] = []
        try:
            # A piece at a time, because the buffer keeps the largest size that it ever had.
            for start in range(0, len(data), _PIECE_BYTES):
                self._incoming.write(data[start : start + _PIECE_BYTES])
                with suppress(ssl.SSLWantReadError):
                    self._read_into(plain)
        finally:
            self._flush()
        return b"".join(plain)

    def _read_into(self, plain: list[bytes]) -> None:
        if not self.ready:
            self._session.do_handshake()
            self.ready = True
        while not self.ended:
            plain.append(self._session.read(_PIECE_BYTES))
            self.ended = not plain[-1]

    def write(self, data: bytes) -> None:
        self._session.write(data)
        self._flush()

    def end(self) -> None:
        with suppress(ssl.SSLError):
            self._session.unwrap()
        self._flush()

    def _flush(self) -> None:
        if data := self._outgoing.read():
            self.wire_bytes += len(data)
            self._write(data)
