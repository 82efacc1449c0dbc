"""The `[http]` table of the configuration."""

from msgspec import Struct


class HttpSettings(Struct, frozen=True, forbid_unknown_fields=True):
    listen: str = "127.0.0.1:8080"
