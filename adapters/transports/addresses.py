"""The addresses that the servers listen on."""

import ipaddress
import re

from adapters.transports.listening import LOOPBACK, format_address, listen_error
from transcoders.errors import UserError

__all__ = ["format_address", "is_loopback", "listen_error", "parse_address"]

_ADDRESS = re.compile(r"(?:\[(?P<ipv6>[^\]]+)\]|(?P<host>[\w.-]*)):(?P<port>\d{1,9})", re.ASCII)


def parse_address(text: str) -> tuple[str, int]:
    """The host and port of HOST:PORT, [IPV6]:PORT or :PORT, which is on loopback."""
    match = _ADDRESS.fullmatch(text.strip())
    if not match:
        raise UserError(f"{text!r} is not an address; write HOST:PORT, [IPV6]:PORT or :PORT")
    if int(match["port"]) > 65535:
        raise UserError(f"the port of {text!r} is not within 0 to 65535")
    if match["ipv6"]:
        try:
            ipaddress.IPv6Address(match["ipv6"])
        except ValueError:
            raise UserError(f"{text!r} has no IPv6 address between its brackets") from None
    return match["ipv6"] or match["host"] or LOOPBACK, int(match["port"])


def is_loopback(host: str) -> bool:
    """Whether only this machine can reach the host. No name but `localhost` is trusted to be."""
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host.lower() == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback
