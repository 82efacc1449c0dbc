"""Health, metrics and the status page."""

import base64
import json
import re
import socket
import subprocess

from prometheus_client.parser import text_string_to_metric_families

from gateway.engine.mounts.broadcast import SsrMount
from gateway.ntrip.settings import NtripSettings
from gateway.service.config import Config
from gateway.service.gateway import Gateway
from gateway.service.health import summary
from gateway.web.settings import HttpSettings
from tests.support import needs
from tests.support.frames import KANAGAWA, altered
from tests.support.legacy_decoders import gpsdecode, tshark_fields
from tests.support.net import eventually, free_port, wait_for
from tests.support.page import replay
from tests.support.processes import l6cast
from tests.support.rig import Capture


def login(text):
    return {"Authorization": "Basic " + base64.b64encode(text.encode()).decode()}


def test_beyond_loopback_names_and_positions_need_an_operator(lab):
    users = lab.folder / "users.toml"
    for name, flags in (("boss", ["--operator"]), ("field", [])):
        assert (
            l6cast(
                "user",
                "add",
                name,
                "--file",
                users,
                "--password-stdin",
                *flags,
                input=b"long secret",
            ).returncode
            == 0
        )
    config = lab.write("l6cast.toml", '[ntrip]\nusers = "users.toml"\nanonymous = true\n')
    gateway = replay(lab, "-c", config, http_host="0.0.0.0")
    lab.rover(gateway.ntrip, "CLAS_VRS", KANAGAWA.position)
    attempts = [{}, login("field:long secret"), login("boss:wrong"), {"Authorization": "Basic ?"}]
    assert [gateway.get("/rovers", **each)[0] for each in attempts] == [401] * 4
    wait_for(lambda: b"35.3393" in gateway.get("/rovers", **login("boss:long secret"))[1])
    for path in ("/health", "/status", "/metrics"):
        assert b"139.52" not in gateway.get(path)[1]
    assert 429 in {gateway.get("/rovers", **login(f"boss:guess{n}"))[0] for n in range(12)}


def test_on_loopback_a_proxy_or_a_foreign_name_needs_the_login_too(lab):
    gateway = replay(lab)
    assert gateway.get("/rovers")[0] == 200
    assert gateway.get("/rovers", Host="rebound.example")[0] == 403
    assert gateway.get("/rovers", Forwarded="for=192.0.2.1")[0] == 403


def test_metrics_pass_promtool_and_hold_all_that_the_alert_rules_use(lab):
    broker, strange = lab.mosquitto(), lab.folder / 'a"b\\c\udc89.l6'
    strange.write_bytes(b"".join(KANAGAWA.frames(900)))
    gateway = lab.gateway(
        "serve", "--input", strange, "--speed", 5, "--mqtt", broker.url
    ).wait_until_healthy()
    text, rules = gateway.get("/metrics")[1], needs.ROOT / "deploy/alerts.yml"
    for check, data in ((["metrics"], text), (["rules", rules], b"")):
        subprocess.run([needs.program("promtool"), "check", *check], input=data, check=True)
    samples = {
        each.name: each
        for family in text_string_to_metric_families(text.decode())
        for each in family.samples
    }
    families = {family.name for family in text_string_to_metric_families(text.decode())}
    assert set(re.findall(r"l6cast_\w+", rules.read_text())) <= {*samples, *families}
    assert samples["l6cast_healthy"].value == 1
    assert samples["l6cast_input_up"].labels == {"input": str(strange).replace("\udc89", "\ufffd")}


def test_the_service_gives_rrlp_dgps_and_the_reason_for_each_satellite(lab):
    needs.module("pycrate_asn1dir")
    gateway = replay(lab)
    rover = lab.rover(gateway.ntrip, "CLAS_DGPS", KANAGAWA.position)
    wait_for(lambda: gateway.get(f"/rrlp?at={KANAGAWA.at}")[0] == 200, 60)
    units = [
        bytes.fromhex(line.decode()) for line in gateway.get(f"/rrlp?at={KANAGAWA.at}")[1].split()
    ]
    assert (
        sum(
            len(each["rrlp.pseudoRangeCor"]) for each in tshark_fields(units, "rrlp.pseudoRangeCor")
        )
        >= 14
    )
    assert gateway.get("/rrlp?at=48,2,0") == (
        503,
        b"latitude and longitude 48.00, 2.00 are outside the CLAS coverage\n",
    )
    assert b"swapped" in gateway.get("/rrlp?at=139,35,0")[1]
    status, body = gateway.get("/rrlp?at=48,2,0&elements=time")  # needs no corrections
    assert (status, len(body.split())) == (200, 1)
    assert gateway.get(f"/rrlp?at={KANAGAWA.at}&elements=tide")[0] == 400
    assert gateway.get(f"/rrlp?at={KANAGAWA.at}&galileo_layout=12")[0] == 400
    wait_for(lambda: {1, 3, 9, 16} <= {each["type"] for each in gpsdecode(rover.data)})
    sky = gateway.json(f"/sky?at={KANAGAWA.at}")
    assert sky["network"] == 7
    assert all(each["used"] != bool(each["reason"]) for each in sky["satellites"])


def test_health_names_an_alert_a_dead_input_and_a_noisy_one(lab):
    frames = KANAGAWA.frames(400)
    source = lab.write(
        "2021078M.l6", b"".join(frames[:10] + [altered(raw, alert=True) for raw in frames[10:]])
    )
    dead, noisy = free_port(), free_port()
    inputs = [
        "--input",
        source,
        "--input",
        f"tcp://127.0.0.1:{dead}",
        "--input",
        f"tcp://:{noisy}?listen",
    ]
    gateway = lab.gateway("serve", *inputs, "--speed", 10)
    wait_for(lambda: "waiting for a sender" in json.dumps(gateway.json()))
    with socket.create_connection(("127.0.0.1", noisy)) as sender:
        sender.sendall(bytes([0x80, 0xF8, 0x00, 0x78]) * 200)
        wait_for(lambda: "the stream of an L6 receiver" in json.dumps(gateway.json()["reasons"]))
        status, health = gateway.get("/health")[0], gateway.json()
    assert status == 503
    assert [each["code"] for each in health["problems"]][:3] == ["alert", "input", "input"]
    assert "refused" in health["reasons"][1]
    assert all(each["action"] for each in health["problems"])


async def test_a_failing_product_is_contained_counted_and_shown(monkeypatch):
    def fail(mount, service, messages):
        if mount.name == "CLAS_SSR":
            raise ZeroDivisionError
        original(mount, service, messages)

    original = SsrMount.on_corrections
    monkeypatch.setattr(SsrMount, "on_corrections", fail)
    gateway = Gateway(
        Config(
            inputs=(str(needs.recording(KANAGAWA.l6)),),
            speed=20,
            ntrip=NtripSettings(":0"),
            http=HttpSettings(":0"),
        )
    )
    listener = Capture()
    async with gateway.running():
        gateway.parts.mounts["CLAS_IGS"].join(listener)
        await eventually(lambda: summary(gateway.parts)["contained_failures"] > 2)
        health = summary(gateway.parts)
    assert "CLAS_SSR failed with ZeroDivisionError" in [
        each["message"] for each in health["problems"]
    ]
    assert health["status"] == "ok"
    assert sum(b"\xfe\xc2" in chunk for chunk in listener.chunks) > 2


def test_idle_http_connections_are_closed_oldest_first(lab):
    gateway = replay(lab)
    idle = [socket.create_connection(("127.0.0.1", gateway.http), timeout=30) for _ in range(270)]
    try:
        assert idle[0].recv(1) == b""
        assert gateway.get("/live")[0] == 200
    finally:
        for each in idle:
            each.close()
