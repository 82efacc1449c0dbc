"""The `[mqtt]` table of the configuration."""

from typing import Annotated

from msgspec import Meta, Struct

from adapters.mqtt.broker import Broker, parse_broker
from adapters.mqtt.topics import DEFAULT_PREFIX


class MqttSettings(Struct, frozen=True, forbid_unknown_fields=True):
    url: str | None = None
    ca: str | None = None
    certificate: str | None = None
    key: str | None = None  # None if it is in the certificate's file
    client_id: str | None = None
    prefix: str = DEFAULT_PREFIX
    streams: tuple[str, ...] | None = None  # None for every mount that needs no position
    frame_per_message: bool = False
    rovers: bool = True
    rover_mount: str = "CLAS_VRS"
    rover_choices: tuple[str, ...] = ()  # the other mounts that a device may ask for
    rover_status: bool = True
    rover_expiry_s: Annotated[float, Meta(ge=1, le=86_400)] = 60.0
    most_rovers: Annotated[int, Meta(ge=1, le=10_000_000)] = 20_000
    feed: bool = True  # publish this node's own inputs, for edge nodes
    embedded_listen: str = "127.0.0.1:1883"

    def broker(self, url: str) -> Broker:
        return parse_broker(
            url, self.ca, certificate=self.certificate, key=self.key, client_id=self.client_id
        )
