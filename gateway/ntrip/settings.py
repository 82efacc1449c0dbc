"""The `[ntrip]` and `[ntrip.limits]` tables of the configuration."""

from typing import Annotated

from msgspec import Meta, Struct

Count = Annotated[int, Meta(ge=1, le=10_000_000)]
Seconds = Annotated[float, Meta(ge=0.1, le=3600)]


class Limits(Struct, frozen=True, forbid_unknown_fields=True):
    """An address is one IPv4 address or one IPv6 /64. A mobile carrier puts many rovers on one."""

    request_bytes: Annotated[int, Meta(ge=512, le=65_536)] = 8192
    request_s: Seconds = 10.0  # for the PROXY header, TLS handshake and request together
    connections: Count = 20_000
    connections_per_address: Count = 10_000
    window_s: Seconds = 30.0  # the next three counts start again this often
    connects_per_address: Count = 30_000
    failed_logins_per_user: Count = 10  # different wrong passwords from one address
    failed_logins_per_address: Count = 100
    uplink_bytes_per_s: Annotated[int, Meta(ge=1024, le=100_000_000)] = 32_768
    backlog_s: Seconds = 5.0  # a client with older data undelivered gets no new epochs
    stall_s: Seconds = 30.0  # and is disconnected after this long without catching up
    source_silence_s: Seconds = 30.0


class NtripSettings(Struct, frozen=True, forbid_unknown_fields=True):
    listen: str = "127.0.0.1:2101"
    tls_listen: str | None = None
    certificate: str | None = None  # a PEM file with the chain, and the key unless `key` is set
    key: str | None = None
    users: str | None = None  # the users file
    anonymous: bool = False
    force_icy: bool = False
    icy_agents: tuple[Annotated[str, Meta(min_length=1)], ...] = ("NtripClientJs",)
    trusted_proxies: tuple[str, ...] = ()  # addresses or networks that send a PROXY header
    limits: Limits = Limits()
