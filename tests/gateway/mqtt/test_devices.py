"""A device's status and its choice of mount, on nodes in memory."""

import json

import pytest

from adapters.mqtt.connection import Publication
from gateway.mqtt.settings import MqttSettings
from tests.gateway.mqtt.memory_cluster import GGA, World
from tests.support.rtcm import messages, numbers

TOKYO = {"lat": 35.68, "lon": 139.77, "height": 40}
MARKUP = '<img src=x onerror="a()">'


class Fleet(World):
    """Keeps all that the nodes publish, and ages the devices by its own clock."""

    def __init__(self, monkeypatch):
        super().__init__(monkeypatch)
        self.sent = []
        monkeypatch.setattr("tests.gateway.mqtt.memory_cluster.DEVICES", [])
        for module in ("devices", "device_status"):
            monkeypatch.setattr(f"gateway.mqtt.{module}.time", self)

    def monotonic(self):
        return 1000 + self.now

    def route(self, message, sender=None):
        self.sent.append((self.now, sender, message))
        super().route(message, sender)

    def nodes_with(self, names, **settings):
        for name in names:
            node = self.start(name)
            node.mounts["SEVEN"] = node._rig.mount(msm=7)
            node.mounts["SEVEN"].name = "SEVEN"
            node.pipeline.products = [node.publisher, *node.mounts.values()]
            node.publisher.reload(MqttSettings(rover_mount="TEST", **settings))
        self.run(4)

    def say(self, name, payload):
        payload = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
        self.route(Publication(f"l6cast/rovers/{name}/gga", payload))

    def heard(self, name, leaf, since=0):
        topic = f"l6cast/rovers/{name}/{leaf}"
        return [each.payload for at, _, each in self.sent if each.topic == topic and at > since]

    def status(self, name):
        return json.loads(self.heard(name, "status")[-1])

    def kinds(self, name, since=0):
        return {1074, 1077} & set(numbers(b"".join(self.heard(name, "rtcm", since))))


@pytest.fixture
def fleet(monkeypatch):
    return Fleet(monkeypatch)


def test_the_status_names_the_station_or_the_reason_and_comes_from_one_node(fleet):
    fleet.nodes_with("ab", most_rovers=3, rover_expiry_s=16)
    fleet.say(MARKUP, GGA)
    fleet.say("abroad", TOKYO | {"lat": 1})
    fleet.say("flat", {"lat": 35.68, "lon": 139.77})
    fleet.say("surplus", b"?")
    fleet.say("bell\a", GGA)
    fleet.run(15)
    status = fleet.status(MARKUP)
    assert (status["problem"], status["mount"]) == (None, "TEST")
    assert status["station"]["id"] == messages(fleet.heard(MARKUP, "rtcm")[-1], 1074)[0].DF003
    assert status["station"]["lat"] == pytest.approx(35.68, abs=0.05)
    assert len(fleet.heard(MARKUP, "status")) == 2
    assert all(b"outside" in each for each in fleet.heard("abroad", "status"))
    assert '"height" is missing' in fleet.status("flat")["problem"]
    assert "as many devices" in fleet.status("surplus")["problem"]
    assert not fleet.heard("bell\a", "status")
    assert not any(each.retain for _, _, each in fleet.sent if "/rovers/" in each.topic)
    fleet.run(4)
    assert fleet.status(MARKUP)["problem"] == "no position came for 16 s"


def test_a_device_gets_an_offered_mount_or_nothing(fleet):
    fleet.nodes_with("ab", rover_choices=("SEVEN",))
    fleet.say("ann", {"mount": "SEVEN", "gga": GGA.decode()})
    fleet.say("bob", TOKYO | {"mount": MARKUP + "\x1b\n"})
    fleet.run(3)
    fleet.say("ann", b"{damaged")
    fleet.run(3)
    assert (fleet.kinds("ann"), fleet.status("ann")["mount"]) == ({1077}, "SEVEN")
    assert not fleet.heard("bob", "rtcm")
    refusal = f"the mount '{MARKUP}\\x1b\\n' is not offered; use TEST, SEVEN"
    assert fleet.status("bob")["problem"] == refusal
    fleet.say("ann", GGA)
    fleet.say("bob", TOKYO | {"mount": "SEVEN"})
    changed = fleet.now + 0.5
    fleet.run(4)
    assert (fleet.kinds("ann", changed), fleet.kinds("bob")) == ({1074}, {1077})
    epochs = b"".join(fleet.heard("ann", "rtcm"))
    stamps = [each.DF004 for number in (1077, 1074) for each in messages(epochs, number)]
    assert stamps == sorted(set(stamps))
    assert messages(epochs, 1074)[0].DF402_01 == 0
    for node in fleet.nodes:
        node.publisher.reload(MqttSettings(rover_mount="TEST", rover_choices=("TEST",)))
    withdrawn = fleet.now
    fleet.run(3)
    assert not fleet.kinds("bob", withdrawn)


def test_without_an_offer_a_mount_field_changes_only_the_warning(fleet):
    fleet.nodes_with("a")
    fleet.say("ann", TOKYO | {"mount": "SEVEN", "gga": "of no interest"})
    fleet.run(4)
    assert fleet.kinds("ann") == {1074}
    assert "'SEVEN' is not offered" in fleet.status("ann")["warning"]


@pytest.mark.parametrize(("up_s", "stops"), [(0, True), (5, False)])
def test_statuses_stop_for_a_broker_that_hangs_up_on_them(fleet, up_s, stops):
    fleet.nodes_with("a")
    publisher = fleet.nodes[0].publisher
    fleet.say("ann", GGA)
    for _ in range(2):
        since = fleet.now
        while not fleet.heard("ann", "status", since):
            assert fleet.now - since < 10
            fleet.run(1)
        fleet.run(up_s)
        publisher.connection.on_change()
    since = fleet.now
    fleet.run(6)
    assert (fleet.kinds("ann", since), not fleet.heard("ann", "status", since)) == ({1074}, stops)
    publisher.reload(MqttSettings(rover_mount="TEST"))
    fleet.run(3)
    assert fleet.heard("ann", "status", since)
