"""What an edge takes from the feed."""

from types import SimpleNamespace

import pytest

from adapters.formats.scanner import Scanner
from adapters.mqtt import envelope
from adapters.mqtt.connection import Publication
from adapters.mqtt.subscription import Subscription
from adapters.simulator.broadcast import frames
from tests.gateway.mqtt.memory_cluster import LIVE, PAST
from transcoders.l6.decoder import L6Decoder
from transcoders.l6.reception import Reception


class Edge:
    def __init__(self):
        self.scanner, self.taken = Scanner(), []
        self.subscription = Subscription(
            "mqtt://memory", self.scanner, self.taken.extend, lambda _: None, lambda: None
        )

    def hear(self, node, time, *, replay=False, retain=False):
        reception = Reception(frames(time)[0], 0, 1000 * time, time, None)
        payload = envelope.pack(envelope.RelayedFrame(reception, time, replay))
        self.subscription.hear(Publication(f"l6cast/feed/{node}/l6/199/0", payload, retain))


def test_the_names_of_ingest_nodes_expire(monkeypatch):
    edge, clock = Edge(), SimpleNamespace(monotonic=lambda: 0)
    monkeypatch.setattr("adapters.mqtt.subscription.time", clock)
    for number in range(65):
        edge.hear(f"container{number}", LIVE)
    assert (len(edge.taken), edge.scanner.context.counts["frames of surplus nodes"]) == (64, 1)
    clock.monotonic = lambda: 6
    edge.hear("container64", LIVE + 6)
    assert edge.taken[-1][0] == "container64"


@pytest.mark.parametrize("sign", ["frame", "retained frame", "other input"])
def test_an_edge_refuses_an_older_node_s_replay_after_any_sign_of_live_data(sign):
    edge = Edge()
    if sign == "other input":
        edge.subscription.has_other_input = lambda: True
    else:
        edge.hear("roof", LIVE, retain=sign != "frame")
    edge.hear("desk", PAST, replay=True)
    assert all(node == "roof" for node, _ in edge.taken)
    assert edge.scanner.context.counts["replayed frames"] == 1


def test_the_decoder_forgets_the_ingest_nodes_that_are_long_gone():
    decoder, reception = L6Decoder(), Reception(frames(LIVE)[0])
    for minute in range(100):
        for name in ("steady", f"container{minute}"):
            decoder.feed(name, reception, LIVE + 60 * minute)
    names = {name for name, _ in decoder._paths}
    assert names == {"steady", *(f"container{minute}" for minute in range(89, 100))}
