"""A `[[monitors]]` table of the configuration."""

from msgspec import Struct

from gateway.engine.mounts.settings import Name


class MonitorSettings(Struct, frozen=True, forbid_unknown_fields=True):
    input: str
    name: Name = "local"
    at: tuple[float, float, float] | None = None  # the antenna's reference point, today
    antenna: str | None = None
    antex: str | None = None
