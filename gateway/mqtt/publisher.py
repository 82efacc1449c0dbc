"""All that a node does on its broker: status, streams, rovers and the feed for edge nodes."""

import asyncio
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, Protocol

import msgspec

from adapters import saved_ephemerides
from adapters.mqtt import envelope
from adapters.mqtt.broker import parse_broker
from adapters.mqtt.connection import BrokerConnection, Publication
from adapters.mqtt.topics import Topics
from gateway.engine.mounts.base import BaseMount
from gateway.engine.pipeline import Pipeline, Product
from gateway.engine.problem import Problem
from gateway.inputs.inputs import Inputs
from gateway.mqtt.cluster import Cluster, rank
from gateway.mqtt.devices import Devices
from gateway.mqtt.settings import MqttSettings
from gateway.mqtt.topic_writer import TopicWriter
from transcoders.gnss.ephemeris import Navigation
from transcoders.l6.reception import Reception
from transcoders.monitor.results import MonitorEpoch, MonitorReport

_STATUS_EVERY_S = 2.0
_NAVIGATION_EVERY_S = 300
_ROVERS = "rovers"
_RELOADABLE = ("rover_mount", "streams", "rover_expiry_s", "most_rovers")


class LocalNode(Protocol):
    """The gateway, as its broker connection sees it."""

    node: str
    pipeline: Pipeline

    @property
    def mounts(self) -> Mapping[str, BaseMount]: ...

    @property
    def inputs(self) -> Inputs: ...


class Publisher(Product):
    name = "MQTT"

    def __init__(
        self,
        url: str,
        settings: MqttSettings,
        parts: LocalNode,
        health: Callable[[], dict[str, Any]],
    ) -> None:
        self._parts = parts
        self._health = health
        self._settings = settings
        self._topics = topics = Topics(settings.prefix)
        self._cluster = Cluster(parts.node)
        subscriptions = [topics.status("+")] + [topics.rover("+", "gga")] * settings.rovers
        offline = {"node": parts.node, "online": False, "status": "offline"}
        will = Publication(topics.status(parts.node), msgspec.json.encode(offline))
        broker = parse_broker(url, settings.ca)
        self.connection = BrokerConnection(broker, subscriptions, self._hear, self._changed, will)
        self.devices = Devices(settings, lambda name: self._writer(topics.rover(name, "rtcm")))
        self._streams: dict[str, TopicWriter] = {}
        self._sharing: object = None
        self._announced: dict[str, int] = {}
        # An edge passes nothing on, and a demo must never reach real rovers.
        self._feeds = settings.feed and not parts.inputs.is_edge and not parts.pipeline.simulated
        self._navigation_due = 0

    async def run(self) -> None:
        async with asyncio.TaskGroup() as group:
            group.create_task(self.connection.run(), name="MQTT connection")
            while True:
                await asyncio.sleep(_STATUS_EVERY_S)
                self._announce()
                self.devices.expire()

    def reload(self, settings: MqttSettings) -> list[str]:
        """Returns the changed keys that need a restart. Work moves at the next epoch."""
        changes = {key: getattr(settings, key) for key in _RELOADABLE}
        self._settings = self.devices.settings = msgspec.structs.replace(self._settings, **changes)
        keys = settings.__struct_fields__
        return [f"mqtt.{k}" for k in keys if getattr(settings, k) != getattr(self._settings, k)]

    def problems(self) -> Iterator[Problem]:
        if self.connection.problem:
            message = f"no connection to the MQTT broker {self.connection.label}"
            action = "Check the broker and the login. NTRIP is not affected."
            yield Problem("broker", f"{message}: {self.connection.problem}", action)

    def on_frame(self, reception: Reception, time: int | None) -> None:
        if self._feeds and time:
            leaf = f"l6/{reception.frame.prn}/{time % envelope.HISTORY_S}"
            topic = self._topics.feed(self._parts.node, leaf)
            relayed = envelope.RelayedFrame(reception, time, self._parts.inputs.is_recording)
            self.connection.publish(topic, envelope.pack(relayed), retain=True)

    def relay_monitor(self, name: str, result: MonitorReport | MonitorEpoch) -> None:
        if self._feeds:
            is_report = isinstance(result, MonitorReport)
            leaf = f"monitors/{name}/{'report' if is_report else 'carriers'}"
            topic = self._topics.feed(self._parts.node, leaf)
            self.connection.publish(topic, envelope.pack_monitor(result), retain=is_report)

    def on_navigation(self, item: Navigation) -> None:
        self._navigation_due = 0

    def on_epoch(self, now: int) -> None:
        """Work changes hands here, just ahead of the mounts' epoch, so that none is sent twice."""
        self._share_out()
        if self._duties() != self._announced:
            self._announce()
        if self._feeds and not 0 < self._navigation_due - now <= _NAVIGATION_EVERY_S:
            self._navigation_due = now + _NAVIGATION_EVERY_S
            if items := self._parts.pipeline.navigation(ahead_s=_NAVIGATION_EVERY_S):
                topic = self._topics.feed(self._parts.node, "navigation")
                self.connection.publish(topic, saved_ephemerides.dumps(items), retain=True)

    def _writer(self, topic: str) -> TopicWriter:
        return TopicWriter(
            self.connection, topic, frame_per_message=self._settings.frame_per_message
        )

    def _mounts(self) -> dict[str, BaseMount]:
        """By duty."""
        settings, mounts = self._settings, self._parts.mounts
        by_duty = {
            f"streams/{name}": mount
            for name, mount in mounts.items()
            if not mount.settings.needs_position
            and (settings.streams is None or name in settings.streams)
        }
        if settings.rovers and settings.rover_mount in mounts:
            by_duty[_ROVERS] = mounts[settings.rover_mount]
        return by_duty

    def _duties(self) -> dict[str, int]:
        simulated = self._parts.pipeline.simulated
        return {
            duty: rank(simulated=simulated, ready=not mount.problem())
            for duty, mount in self._mounts().items()
        }

    def _announce(self) -> None:
        self._announced = self._duties()
        if self.connection.connected:
            self._cluster.announce(self._announced)
        status = self._health() | {"online": True, "duties": self._announced}
        self.connection.publish(
            self._topics.status(self._parts.node), msgspec.json.encode(status), retain=True
        )

    def _share_out(self) -> None:
        mounts = self._mounts()
        candidates = {duty: self._cluster.candidates(duty) for duty in mounts}
        if (mounts, candidates) == self._sharing:
            return
        self._sharing = mounts, candidates
        for duty in {*self._streams, *mounts} - {_ROVERS}:
            if duty not in self._streams:
                self._streams[duty] = self._writer(self._topics.stream(mounts[duty].name))
            ours = duty in mounts and self._cluster.is_ours(candidates[duty], duty)
            self._streams[duty].attach(mounts[duty] if ours else None)
        self.devices.share(
            mounts.get(_ROVERS), partial(self._cluster.is_ours, candidates.get(_ROVERS, ()))
        )

    def _hear(self, message: Publication) -> None:
        kind, name, *_ = self._topics.levels(message.topic)
        if kind == "status":
            if not (message.retain and name == self._parts.node):  # not that of an earlier run
                self._cluster.hear(name, message.payload)
        elif not message.retain:  # a retained position may be days old
            self.devices.hear(name, message.payload)

    def _changed(self) -> None:
        """Leaving the mounts makes each stream start again with its greeting, and zero lock."""
        self._cluster.forget()
        self._share_out()
        self._navigation_due = 0
        self._announce()
