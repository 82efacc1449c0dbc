"""The `[http]` table of the configuration."""

from msgspec import Struct


class HttpSettings(Struct, frozen=True, forbid_unknown_fields=True):
    listen: str = "127.0.0.1:8080"
    private: bool = False  # no request counts as local, and only operators see addresses and paths
