"""Devices that publish their position and get their station back."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from adapters.mqtt.topics import is_name
from gateway.engine.mounts.base import BaseMount
from gateway.mqtt.positions import read_position
from gateway.mqtt.settings import MqttSettings
from gateway.mqtt.topic_writer import TopicWriter
from transcoders.fixes import FixTally
from transcoders.gga import GgaReading
from transcoders.gnss.geodesy import Position

_EVENTS = ("bad positions", "refused", "expired")


def parse_position(payload: bytes) -> Position | None:
    return read_position(payload).position


@dataclass(slots=True)
class Device:
    name: str
    writer: TopicWriter
    position: Position | None  # the latest that could be used
    reading: GgaReading  # the latest of all
    first_heard: float
    heard: float
    fixes: FixTally = field(init=False)

    def __post_init__(self) -> None:
        self.fixes = FixTally(self.first_heard)


class Devices:
    """Every node knows every rover, so that it can take one over without waiting for a GGA."""

    def __init__(self, settings: MqttSettings, writer_for: Callable[[str], TopicWriter]) -> None:
        self.counts: Counter[str] = Counter(dict.fromkeys(_EVENTS, 0))
        self.settings = settings
        self._writer_for = writer_for
        self._devices: dict[str, Device] = {}  # the longest silent first
        self._unplaced: dict[str, None] = {}
        self._mount: BaseMount | None = None
        self._is_ours: Callable[[str], bool] = lambda _: False

    def served(self) -> Iterator[Device]:
        return (each for each in self._devices.values() if each.writer.mount and each.position)

    def hear(self, name: str, payload: bytes) -> None:
        reading, now = read_position(payload), time.monotonic()
        device = self._devices.pop(name, None)
        self.counts["bad positions"] += reading.position is None
        if device:  # one that has lost its fix is still there, and needs its station all the more
            device.position = reading.position or device.position
            device.reading, device.heard = reading, now
        elif payload and is_name(name) and self._has_room(reading):
            device = Device(name, self._writer_for(name), reading.position, reading, now, now)
            device.writer.attach(self._mount if self._is_ours(name) else None)
        else:
            self.counts["refused"] += reading.position is not None
            return
        device.fixes.add(reading, now)
        self._devices[name] = device
        self._unplaced.pop(name, None)
        if device.position is None:
            self._unplaced[name] = None
        _place(device)

    def _has_room(self, reading: GgaReading) -> bool:
        """A device that can be served takes the place of one that cannot."""
        if len(self._devices) >= self.settings.most_rovers and reading.position and self._unplaced:
            self._drop(next(iter(self._unplaced)))
        return len(self._devices) < self.settings.most_rovers

    def _drop(self, name: str) -> None:
        self._unplaced.pop(name, None)
        self._devices.pop(name).writer.attach(None)

    def expire(self) -> None:
        oldest = time.monotonic() - self.settings.rover_expiry_s
        while self._devices and (device := next(iter(self._devices.values()))).heard < oldest:
            self._drop(device.name)
            self.counts["expired"] += 1

    def share(self, mount: BaseMount | None, is_ours: Callable[[str], bool]) -> None:
        self._mount, self._is_ours = mount, is_ours
        for device in self._devices.values():
            if device.writer.attach(mount if is_ours(device.name) else None):
                _place(device)


def _place(device: Device) -> None:
    if mount := device.writer.mount:
        if device.position:
            mount.locate(device.writer, device.position)
        mount.remark(device.writer, device.reading.problem)
