"""Listening sockets, and what to tell a user who cannot have one."""

import errno
import os
import socket

from adapters.transports.addresses import format_address
from transcoders.errors import UserError

TAKEOVER_S = 3.0  # a sender that has been silent this long gives way to a new connection
_CAUSES = {
    errno.EADDRINUSE: "the address is already in use; stop the other program or change the port",
    errno.EACCES: "permission denied; ports below 1024 need privileges",
    errno.EADDRNOTAVAIL: "this machine has no such address",
}


def bind(host: str, port: int) -> socket.socket:
    """A listening socket. A name prefers its IPv4 address, and `::` takes IPv4 as well."""
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    except UnicodeError:
        raise socket.gaierror(socket.EAI_NONAME, "not a host name") from None
    family, _, _, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    return socket.create_server(address, family=family, dualstack_ipv6=address[0] == "::")


def listen_error(what: str, address: str | tuple[str, int], error: OSError) -> UserError:
    if isinstance(error, socket.gaierror):
        cause = "the host name is not known"
    elif error.errno:
        cause = _CAUSES.get(error.errno) or os.strerror(error.errno)
    else:
        cause = str(error)
    shown = address if isinstance(address, str) else format_address(*address)
    return UserError(f"{what}: cannot listen on {shown}: {cause}")
