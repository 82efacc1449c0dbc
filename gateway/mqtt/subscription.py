"""Receives what the ingest nodes publish, with the broker's history put in order."""

from collections.abc import Callable
from typing import NamedTuple

from adapters import saved_ephemerides
from adapters.formats.scanner import Scanner
from gateway.mqtt import envelope
from gateway.mqtt.broker import parse_broker
from gateway.mqtt.link import Link, Publication
from gateway.mqtt.settings import MqttSettings
from gateway.mqtt.topics import Topics
from transcoders.errors import DecodeError, UserError
from transcoders.gnss.ephemeris import Navigation
from transcoders.l6.reception import Reception

_MOST_NODES = 64
_MOST_RETAINED = 50_000


class Relayed(NamedTuple):
    node: str
    reception: Reception
    time: int


class Subscription:
    """Retained frames wait for a live one: only that shows which of them are recent."""

    def __init__(
        self,
        url: str,
        scanner: Scanner,
        on_frame: Callable[[Relayed, list[Relayed]], None],
        on_navigation: Callable[[Navigation], None],
        on_change: Callable[[], None],
    ) -> None:
        """`on_frame` gets a live frame and the history ahead of it. `scanner` keeps the counts."""
        broker = parse_broker(url)
        self._topics = Topics(broker.prefix or MqttSettings().prefix)
        self.link = Link(broker, [self._topics.feed("+", "#")], self.hear, on_change)
        self._scanner = scanner
        self._on_frame = on_frame
        self._on_navigation = on_navigation
        self._retained: dict[str, Relayed] = {}
        self._nodes: set[str] = set()

    def hear(self, message: Publication) -> None:
        _, node, *leaf = self._topics.levels(message.topic)
        self._scanner.bytes_read += len(message.payload)
        try:
            if leaf == ["navigation"]:
                for item in saved_ephemerides.loads(message.payload):
                    self._on_navigation(item)
            elif leaf[:1] == ["l6"] and message.payload:
                self._hear_frame(message, Relayed(node, *envelope.unpack(message.payload)))
        except (DecodeError, UserError):
            self._scanner.context.counts["damaged packets"] += 1

    def _hear_frame(self, message: Publication, relayed: Relayed) -> None:
        self._scanner.packets["feed"] += 1
        if message.retain:
            if len(self._retained) < _MOST_RETAINED:
                self._retained[message.topic] = relayed
            return
        if len(self._nodes) < _MOST_NODES:
            self._nodes.add(relayed.node)
        if relayed.node in self._nodes:
            retained, self._retained = self._retained.values(), {}
            recent = [
                each for each in retained if 0 <= relayed.time - each.time <= envelope.HISTORY_S
            ]
            self._on_frame(relayed, sorted(recent, key=lambda each: each.time))
