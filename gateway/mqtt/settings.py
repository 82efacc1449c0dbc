"""The `[mqtt]` table of the configuration."""

from typing import Annotated

from msgspec import Meta, Struct

from adapters.mqtt.topics import DEFAULT_PREFIX


class MqttSettings(Struct, frozen=True, forbid_unknown_fields=True):
    url: str | None = None
    ca: str | None = None
    prefix: str = DEFAULT_PREFIX
    streams: tuple[str, ...] | None = None  # None for every mount that needs no position
    frame_per_message: bool = False
    rovers: bool = True
    rover_mount: str = "CLAS_VRS"
    rover_expiry_s: Annotated[float, Meta(ge=1, le=86_400)] = 60.0
    most_rovers: Annotated[int, Meta(ge=1, le=10_000_000)] = 20_000
    feed: bool = True  # publish this node's own inputs, for edge nodes
    embedded_listen: str = "127.0.0.1:1883"
