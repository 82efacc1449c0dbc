"""The QR code of a mount's address. It is put together from parts, so it can hold no login."""

import io
import re
from collections.abc import Collection, Mapping

import segno

from adapters.transports.addresses import format_address

_HOST = re.compile(r"[A-Za-z0-9_.-]{1,253}|[0-9A-Fa-f.]*+:[0-9A-Fa-f:.]{1,43}")
_PORT = re.compile(r"[1-9][0-9]{0,4}")


def mount_address(query: Mapping[str, str], mounts: Collection[str]) -> str:
    """Raises ValueError, naming the field."""
    host, port, mount = (query.get(key, "") for key in ("host", "port", "mount"))
    if len(host) > 253 or not _HOST.fullmatch(host):
        raise ValueError("host must be a host name or an IP address")
    if not _PORT.fullmatch(port) or int(port) > 65_535:
        raise ValueError("port must be a number from 1 to 65535")
    if mount not in mounts:
        raise ValueError("there is no such mount")
    scheme = "ntrips" if query.get("tls") == "true" else "ntrip"
    return f"{scheme}://{format_address(host, int(port))}/{mount}"


def qr_svg(text: str) -> bytes:
    image = io.BytesIO()
    segno.make_qr(text, error="m").save(image, kind="svg", scale=4, light="white")
    return image.getvalue()
