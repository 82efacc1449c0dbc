"""A broker's URL."""

import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn
from urllib.parse import unquote, urlsplit

from adapters.mqtt.topics import Topics
from adapters.transports.addresses import format_address
from transcoders.errors import UserError

EMBEDDED = "embedded"
_LARGEST_PEM_BYTES = 2**20
_OPTION = "(?:ca|certificate|key|client_id)="
_URL = re.compile(
    rf"(mqtts?)://(?:([^:]*)(?::(.*))?@)?([^/?@]+)(?:/([^?@]*))?(?:\?({_OPTION}.+))?", re.I
)


@dataclass(frozen=True)
class Broker:
    label: str  # without the login
    host: str
    port: int
    user: str | None
    password: str | None = field(repr=False)
    prefix: str
    tls: ssl.SSLContext | None
    client_id: str | None = None


def parse_broker(url: str, ca: str | None = None, **defaults: str | None) -> Broker:
    """An option in the URL overrides the argument of its name."""
    match = _URL.fullmatch(url.strip())
    try:
        place = urlsplit(f"//{match[4] if match else ''}")
        host, port = place.hostname, place.port
    except ValueError:
        host = None
    if not match or not host:
        raise UserError("write a broker as mqtt://[USER:PASSWORD@]HOST[:PORT], or with mqtts://")
    scheme, user, password, _, prefix = (each and unquote(each) for each in match.groups()[:5])
    options = defaults | {"ca": ca} | _options(match[6])
    ca, certificate, key = map(options.get, ("ca", "certificate", "key"))
    secure = scheme.lower() == "mqtts"
    if (ca or certificate) and not secure:
        raise UserError(f"{'a CA file' if ca else 'a client certificate'} needs mqtts://")
    if key and not certificate:
        raise UserError("a key needs its `certificate`")
    if prefix := (prefix or "").rstrip("/"):
        Topics(prefix)
    try:
        tls = ssl.create_default_context(cafile=ca) if secure else None
    except (OSError, ValueError) as error:
        raise UserError(f"cannot use the CA file {ca}: {_reason(error)}") from None
    if tls and certificate:
        _present(tls, certificate, key or certificate)
    port = port or (8883 if secure else 1883)
    label = f"{scheme.lower()}://{format_address(host, port)}" + (f"/{prefix}" if prefix else "")
    return Broker(label, host, port, user or None, password, prefix, tls, options.get("client_id"))


def _options(query: str | None) -> dict[str, str | None]:
    """An ampersand that starts no option belongs to a file's name."""
    pairs = (each.partition("=") for each in re.split(f"(?i)&(?={_OPTION})", query or ""))
    return {name.lower(): unquote(value) for name, _, value in pairs if value}


def _present(tls: ssl.SSLContext, certificate: str, key: str) -> None:
    def refuse_to_ask() -> NoReturn:  # OpenSSL would wait for a passphrase on the terminal
        raise UserError(f"the key {key} has a passphrase; remove it with `openssl pkey`")

    for kind, name, mark in (
        ("certificate", certificate, b"CERTIFICATE-----"),
        ("key", key, b"PRIVATE KEY-----"),
    ):
        try:
            with Path(name).open("rb") as file:
                text = file.read(_LARGEST_PEM_BYTES)
        except (OSError, ValueError) as error:
            raise UserError(f"cannot read the client {kind} {name}: {_reason(error)}") from None
        if mark not in text:
            raise UserError(f"{name} holds no PEM {kind}")
    try:
        tls.load_cert_chain(certificate, key, refuse_to_ask)
    except OSError as error:
        if getattr(error, "reason", None) == "KEY_VALUES_MISMATCH":
            raise UserError(f"the key {key} does not belong to {certificate}") from None
        raise UserError(f"cannot use {certificate} with its key: {_reason(error)}") from None


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error)
