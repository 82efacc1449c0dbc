"""The PROXY protocol, versions 1 and 2, in which a load balancer names the real client."""

from ipaddress import IPv4Address, IPv6Address, ip_address
from typing import NamedTuple, TypeAlias

from transcoders.errors import DecodeError

Address: TypeAlias = IPv4Address | IPv6Address

_TEXT_SIGNATURE, _BINARY_SIGNATURE = b"PROXY ", b"\r\n\r\n\x00\r\nQUIT\n"
_MAX_TEXT_BYTES, _MAX_BINARY_BYTES = 107, 4096
_FIXED_BYTES = 16
_LOCAL, _PROXIED = 0x20, 0x21
_ADDRESS_BYTES = {1: 4, 2: 16}  # by address family


class ProxyHeader(NamedTuple):
    client: Address | None  # None when the proxy speaks for itself, as in a health check
    rest: bytes


def plain_address(packed_or_text: bytes | str) -> Address:
    """The address, with an IPv4 one taken out of its IPv6 wrapping."""
    address = ip_address(packed_or_text)
    return (isinstance(address, IPv6Address) and address.ipv4_mapped) or address


def parse_proxy_header(data: bytes) -> ProxyHeader | None:
    """The header at the start of the data, or None while it is incomplete."""
    if _TEXT_SIGNATURE.startswith(data[: len(_TEXT_SIGNATURE)]):
        return _parse_text(data)
    if _BINARY_SIGNATURE.startswith(data[: len(_BINARY_SIGNATURE)]):
        return _parse_binary(data)
    raise DecodeError("a trusted proxy sent no PROXY header")


def _parse_text(data: bytes) -> ProxyHeader | None:
    end = data.find(b"\r\n", 0, _MAX_TEXT_BYTES)
    if end < 0 and len(data) < _MAX_TEXT_BYTES:
        return None
    rest = data[end + 2 :]
    match data[: max(end, 0)].split(b" "):
        case [_, b"UNKNOWN", *_]:
            return ProxyHeader(None, rest)
        case [_, b"TCP4" | b"TCP6", client, _, _, _] if b"%" not in client:
            try:
                return ProxyHeader(plain_address(client.decode()), rest)
            except ValueError:
                raise DecodeError("the PROXY header holds no address") from None
    raise DecodeError("the PROXY header is malformed")


def _parse_binary(data: bytes) -> ProxyHeader | None:
    if len(data) < _FIXED_BYTES:
        return None
    command, family, end = data[12], data[13] >> 4, _FIXED_BYTES + int.from_bytes(data[14:16])
    size = _ADDRESS_BYTES.get(family, 0) if command == _PROXIED else 0
    if command not in (_LOCAL, _PROXIED) or not _FIXED_BYTES + 2 * size <= end <= _MAX_BINARY_BYTES:
        raise DecodeError("the PROXY header is malformed")
    if len(data) < end:
        return None
    client = plain_address(data[_FIXED_BYTES : _FIXED_BYTES + size]) if size else None
    return ProxyHeader(client, data[end:])
