"""Devices that publish their position and get their station back."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import msgspec

from adapters.mqtt.topics import is_name
from gateway.engine.mounts.base import BaseMount
from gateway.mqtt.settings import MqttSettings
from gateway.mqtt.topic_writer import TopicWriter
from transcoders.gga import parse_gga
from transcoders.gnss.geodesy import Position, checked_position

_LARGEST_POSITION_BYTES = 1024


class _JsonPosition(msgspec.Struct):
    lat: float
    lon: float
    height: float  # above the ellipsoid


def parse_position(payload: bytes) -> Position | None:
    """From a GGA sentence or JSON. None for anything else, or for a GGA without a fix."""
    payload = payload.strip()
    if len(payload) > _LARGEST_POSITION_BYTES:
        return None
    if not payload.startswith(b"{"):
        return parse_gga(payload)
    try:
        given = msgspec.json.decode(payload, type=_JsonPosition)
        return checked_position(given.lat, given.lon, given.height)
    except (msgspec.MsgspecError, ValueError, RecursionError):
        return None


@dataclass(slots=True)
class Device:
    name: str
    writer: TopicWriter
    position: Position
    first_heard: float
    heard: float


class Devices:
    """Every node knows every rover, so that it can take one over without waiting for a GGA."""

    def __init__(self, settings: MqttSettings, writer_for: Callable[[str], TopicWriter]) -> None:
        self.counts: Counter[str] = Counter()
        self.settings = settings
        self._writer_for = writer_for
        self._devices: dict[str, Device] = {}  # the longest silent first
        self._mount: BaseMount | None = None
        self._is_ours: Callable[[str], bool] = lambda _: False

    def served(self) -> Iterator[Device]:
        return (device for device in self._devices.values() if device.writer.mount)

    def hear(self, name: str, payload: bytes) -> None:
        position, now = parse_position(payload), time.monotonic()
        device = self._devices.pop(name, None)
        self.counts["bad positions"] += position is None
        if device:  # one that has lost its fix is still there, and needs its station all the more
            device.position, device.heard = position or device.position, now
        elif position and is_name(name) and len(self._devices) < self.settings.most_rovers:
            device = Device(name, self._writer_for(name), position, now, now)
            device.writer.attach(self._mount if self._is_ours(name) else None)
        else:
            self.counts["refused"] += position is not None
            return
        self._devices[name] = device
        if device.writer.mount:
            device.writer.mount.locate(device.writer, device.position)

    def expire(self) -> None:
        oldest = time.monotonic() - self.settings.rover_expiry_s
        while self._devices and (device := next(iter(self._devices.values()))).heard < oldest:
            self._devices.pop(device.name).writer.attach(None)
            self.counts["expired"] += 1

    def share(self, mount: BaseMount | None, is_ours: Callable[[str], bool]) -> None:
        self._mount, self._is_ours = mount, is_ours
        for device in self._devices.values():
            if (
                device.writer.attach(mount if is_ours(device.name) else None)
                and device.writer.mount
            ):
                device.writer.mount.locate(device.writer, device.position)
