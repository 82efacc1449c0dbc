"""Network addresses as people write them."""

import ipaddress
import re

from transcoders.errors import UserError

LOOPBACK = "127.0.0.1"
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


def format_address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def is_loopback(host: str) -> bool:
    """Whether only this machine can reach the host. No name but `localhost` is trusted to be."""
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host.lower() == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback
