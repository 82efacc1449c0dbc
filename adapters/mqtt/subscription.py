"""Receives what the ingest nodes publish, with the broker's history put in order."""

from collections.abc import Callable
from typing import TypeAlias

from adapters import saved_ephemerides
from adapters.formats.scanner import Scanner
from adapters.mqtt.broker import parse_broker
from adapters.mqtt.connection import BrokerConnection, Publication
from adapters.mqtt.envelope import HISTORY_S, RelayedFrame, unpack, unpack_monitor
from adapters.mqtt.topics import DEFAULT_PREFIX, Topics, is_name
from transcoders.errors import DecodeError, UserError
from transcoders.gnss.ephemeris import Navigation
from transcoders.monitor.results import MonitorEpoch, MonitorReport

_MOST_NODES = 64
_MOST_RETAINED = 50_000


Heard: TypeAlias = tuple[str, RelayedFrame]  # with the name of its node


class Subscription:
    """Retained frames wait for a live one: only that shows which of them are recent."""

    def __init__(
        self,
        url: str,
        scanner: Scanner,
        on_frames: Callable[[list[Heard]], None],
        on_navigation: Callable[[Navigation], None],
        on_change: Callable[[], None],
    ) -> None:
        """`on_frames` gets any history, and last a live frame. `scanner` keeps the counts."""
        broker = parse_broker(url)
        self._topics = Topics(broker.prefix or DEFAULT_PREFIX)
        self.connection = BrokerConnection(
            broker, [self._topics.feed("+", "#")], self.hear, on_change
        )
        self.on_monitor: Callable[[str, str, MonitorReport | MonitorEpoch], None] | None = None
        self._scanner = scanner
        self._on_frames = on_frames
        self._on_navigation = on_navigation
        self._retained: dict[str, Heard] = {}
        self._nodes: set[str] = set()

    def hear(self, message: Publication) -> None:
        _, node, *leaf = self._topics.levels(message.topic)
        self._scanner.bytes_read += len(message.payload)
        try:
            if leaf == ["navigation"]:
                for item in saved_ephemerides.loads(message.payload):
                    self._on_navigation(item)
            elif leaf[:1] == ["l6"] and message.payload:
                self._hear_frame(message, node, unpack(message.payload))
            elif (
                leaf[:1] == ["monitors"] and len(leaf) == 3 and is_name(leaf[1]) and self.on_monitor
            ):
                self.on_monitor(node, leaf[1], unpack_monitor(message.payload))
        except (DecodeError, UserError):
            self._scanner.context.counts["damaged packets"] += 1

    def _hear_frame(self, message: Publication, node: str, relayed: RelayedFrame) -> None:
        self._scanner.packets["feed"] += 1
        if message.retain:
            if len(self._retained) < _MOST_RETAINED:
                self._retained[message.topic] = node, relayed
            return
        if len(self._nodes) < _MOST_NODES:
            self._nodes.add(node)
        if node in self._nodes:
            retained, self._retained = self._retained.values(), {}
            recent = [each for each in retained if 0 <= relayed.time - each[1].time <= HISTORY_S]
            self._on_frames([*sorted(recent, key=lambda each: each[1].time), (node, relayed)])
