"""A broker's URL."""

import re
import ssl
from dataclasses import dataclass, field
from urllib.parse import unquote, urlsplit

from adapters.mqtt.topics import Topics
from adapters.transports.addresses import format_address
from transcoders.errors import UserError

EMBEDDED = "embedded"
_URL = re.compile(r"(mqtts?)://(?:([^:]*)(?::(.*))?@)?([^/?@]+)(?:/([^?@]*))?(?:\?ca=(.+))?", re.I)


@dataclass(frozen=True)
class Broker:
    label: str  # without the login
    host: str
    port: int
    user: str | None
    password: str | None = field(repr=False)
    prefix: str
    tls: ssl.SSLContext | None


def parse_broker(url: str, ca: str | None = None) -> Broker:
    match = _URL.fullmatch(url.strip())
    try:
        place = urlsplit(f"//{match[4] if match else ''}")
        host, port = place.hostname, place.port
    except ValueError:
        host = None
    if not match or not host:
        raise UserError("write a broker as mqtt://[USER:PASSWORD@]HOST[:PORT], or with mqtts://")
    scheme, user, password, _, prefix, ca_option = (
        each and unquote(each) for each in match.groups()
    )
    secure, ca = scheme.lower() == "mqtts", ca_option or ca
    if ca and not secure:
        raise UserError("a CA file needs mqtts://")
    if prefix := (prefix or "").rstrip("/"):
        Topics(prefix)
    try:
        tls = ssl.create_default_context(cafile=ca) if secure else None
    except OSError as error:
        raise UserError(f"cannot use the CA file {ca}: {error.strerror}") from None
    port = port or (8883 if secure else 1883)
    label = f"{scheme.lower()}://{format_address(host, port)}" + (f"/{prefix}" if prefix else "")
    return Broker(label, host, port, user or None, password, prefix, tls)
