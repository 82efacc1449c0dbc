"""What real NTRIP clients send and need, as 23 rules."""

import asyncio
import re
import time

import pytest

from gateway.ntrip.connection import GGA_PAUSE_S, IDLE_GGA_PAUSE_S, JOIN_DELAY_S
from tests.support.caster import FRAME, GGA, ICY, NTRIP_1, NTRIP_2, OSAKA, TOKYO, get, user
from tests.support.net import eventually
from transcoders.gga import format_gga, read_gga


async def first_position(bench, uplink):
    (await bench.rover()).send(uplink)
    return (await eventually(lambda: bench.vrs.positions))[0]


@pytest.mark.parametrize("version", ["1.0", "1.1"])
async def test_rule_01_headers_choose_the_answer_and_the_http_version_does_not(bench, version):
    await bench.start()
    for headers, start in [
        (f"{NTRIP_2}\r\n{NTRIP_1}", b"HTTP/1.1 200 OK"),
        ("User-Agent: my nTrIp client", b"ICY 200 OK"),
        ("User-Agent: curl/8", b"HTTP/1.1 200 OK"),
    ]:
        client = await bench.connect(f"GET /VRS HTTP/{version}\r\n{headers}\r\n\r\n".encode())
        assert (await client.head()).startswith(start)


async def test_rule_02_the_ntrip_1_answer_is_exact(bench):
    await bench.start()
    client = await bench.connect(get("VRS", NTRIP_1))
    assert await client.read(14 + len(FRAME)) == b"ICY 200 OK\r\n\r\n" + FRAME


async def test_rule_03_the_ntrip_2_answer_is_typed_and_unchunked(bench):
    await bench.start()
    client = await bench.connect(get("VRS", NTRIP_2))
    head = await client.head()
    assert b"\r\nContent-Type: gnss/data\r\n" in head
    assert b"\r\nConnection: close\r\n" in head
    assert b"chunked" not in head
    assert await client.read(len(FRAME)) == FRAME


async def test_rule_04_a_switch_forces_icy(bench):
    await bench.start(force_icy=True)
    for headers in ([NTRIP_2], []):
        assert await (await bench.connect(get("VRS", *headers))).head() == ICY


async def test_rule_05_the_answer_comes_alone(bench):
    await bench.start()
    asked_at = time.monotonic()
    await bench.rover()
    assert time.monotonic() - asked_at >= JOIN_DELAY_S


async def test_rule_06_a_success_never_holds_401(bench):
    await bench.start()
    client = await bench.connect(get("VRS", NTRIP_2, "User-Agent: NTRIP 401", "Host: a401"))
    assert b"401" not in await client.head()


async def test_rule_07_headers_and_table_are_ascii_with_an_english_date(bench):
    bench.vrs.offered = {"title": "東京 Tōkyō"}
    await bench.start()
    answer = (await bench.ask(get("", NTRIP_2))).decode("ascii")
    assert re.search(r"\nDate: [A-Z][a-z]{2}, \d\d [A-Z][a-z]{2} \d{4} [\d:]{8} GMT\r", answer)


@pytest.mark.parametrize(
    ("header", "status", "kind"),
    [
        (NTRIP_1, "SOURCETABLE 200 OK", "text/plain"),
        (NTRIP_2, "HTTP/1.1 200 OK", "gnss/sourcetable"),
    ],
)
async def test_rule_08_the_table_is_open_and_complete(bench, header, status, kind):
    await bench.start(users=[user("ann")])
    head, _, body = (await bench.ask(get("", header))).decode().partition("\r\n\r\n")
    assert {status, f"Content-Length: {len(body)}", f"Content-Type: {kind}"} < {*head.splitlines()}
    vrs, ssr, end = (line.split(";") for line in body.splitlines())
    assert len(vrs) == len(ssr) == 19
    assert (vrs[1], vrs[11], vrs[15], ssr[1], ssr[11]) == ("VRS", "1", "B", "SSR", "0")
    assert end == ["ENDSOURCETABLE"]


async def test_rule_09_unknown_mounts_and_bad_logins(bench):
    await bench.start(users=[user("ann")])
    assert (await bench.ask(get("NONE", NTRIP_1))).startswith(b"SOURCETABLE 200 OK")
    assert await bench.status(get("NONE", NTRIP_2)) == 404
    for header in (NTRIP_1, NTRIP_2):
        for login in (None, "ann:wrong", "nobody:secret"):
            answer = await bench.ask(get("VRS", header, login=login))
            assert b" 401 Unauthorized\r\n" in answer
            assert b"WWW-Authenticate: Basic" in answer


async def test_rule_10_answer_and_filler_come_before_any_gga(bench):
    await bench.start()
    await bench.rover()
    assert list(bench.vrs.listeners.values()) == [[]]


@pytest.mark.parametrize(
    ("pushed", "start"),
    [
        (b"SOURCE push ROOF\r\n\r\nabc\r\n", ICY),
        (get("ROOF", login="any:push", method="POST") + b"abc\r\n", b"HTTP/1.1 200 OK"),
        (
            get("ROOF", "Transfer-Encoding: chunked", login=":push", method="POST")
            + b"1\r\na\r\n4;x=y\r\nbc\r\n\r\n",
            b"HTTP/1.1 200 OK",
        ),
    ],
)
async def test_rule_11_sources_push_raw_or_chunked(bench, pushed, start):
    await bench.start()
    assert (await (await bench.connect(pushed)).head()).startswith(start)
    await eventually(lambda: bench.sink.data == b"abc\r\n")


async def test_rule_12_no_header_is_required(bench):
    await bench.start()
    assert await bench.status(b"GET /VRS HTTP/1.1\r\n\r\n") == 200


async def test_rule_13_loose_request_lines(bench):
    await bench.start()
    for line in (
        "GET /VRS HTTP/1.0",
        "GET   VRS \t HTTP/1.0 ",
        "\r\nGET /VRS",
        "GET http://a/VRS?b",
    ):
        assert await (await bench.connect(f"{line}\n{NTRIP_1}\n\n".encode())).head() == ICY
    for line in ("GET  HTTP/1.0", "GET / HTTP/1.0", "GET"):
        assert (await bench.ask(f"{line}\n\n".encode())).endswith(b"ENDSOURCETABLE\r\n")
    for line in ("SOURCE push ROOF", "SOURCE  push  /ROOF HTTP/1.1"):
        source = await bench.connect(f"{line}\nSTR: \n\n".encode())
        assert await source.head() == ICY
        source.close()
        await eventually(lambda: not bench.sink.is_open)


async def test_rule_14_a_table_request_may_lack_its_blank_line(bench):
    await bench.start()
    unfinished = await bench.connect(get("VRS", NTRIP_1)[:-2])
    assert (await bench.ask(get("", NTRIP_1)[:-2])).startswith(b"SOURCETABLE 200 OK")
    assert not bench.counters["streams"]
    unfinished.send(b"\r\n")
    assert await unfinished.head() == ICY


async def test_rule_15_bytes_after_the_blank_line_are_uplink(bench):
    await bench.start(users=[user("ann")])
    client = await bench.connect(get("VRS", NTRIP_1, login="ann:secret") + GGA[:30])
    await client.head()
    client.send(GGA[30:])
    await eventually(lambda: bench.vrs.positions == [TOKYO])


async def test_rule_16_credentials_split_at_the_first_colon_and_match_whole(bench):
    await bench.start(users=[user("ann@example.jp", "a:b@c")])
    await bench.rover(login="ann@example.jp:a:b@c")
    for login in ("ann@example.jp:a", "ann@example.jp:a:b@cd", "ann:a:b@c"):
        assert await bench.status(get("VRS", login=login)) == 401


async def test_rule_17_the_reconnect_limit_expires(bench):
    await bench.start(limits={"connects_per_address": 2, "window_s": 3600})
    assert [await bench.status(get("")) for _ in range(2)] == [200, 200]
    await bench.ask(b"")
    assert bench.counters["refused_connect_rate"] == 1
    assert await bench.status(get(""), source="127.0.0.2") == 200
    bench.reload(limits={"connects_per_address": 2, "window_s": 0.1})
    async with asyncio.timeout(30):
        while not (await bench.ask(get(""))).startswith(b"HTTP/1.1 200"):
            await asyncio.sleep(0.1)


async def test_rule_18_gga_comes_from_the_header_and_from_the_uplink(bench):
    await bench.start()
    client = await bench.connect(get("VRS", NTRIP_2, f"Ntrip-GGA: {GGA.decode().strip()}"))
    await eventually(lambda: bench.vrs.positions == [TOKYO])
    client.send(b"Ntrip-GGA: " + format_gga(OSAKA))
    await eventually(lambda: bench.vrs.positions == [TOKYO, OSAKA])


async def test_rule_19_any_talker_any_decimals_and_no_satellites(bench):
    await bench.start()
    zeros = b"0" * 90
    line = b"$BDGGA,010203,3530.%b,N,13945.%b,E,1,00,1.0,4,M,36,M,,\r\n" % (zeros, zeros)
    assert 230 < len(line) <= 256
    assert await first_position(bench, line) == TOKYO


async def test_rule_20_height_is_altitude_plus_separation_and_may_be_empty(bench):
    await bench.start()
    line = b"$GPGGA,010203,3530.00,N,13945.00,E,1,10,1,,M,,M,,\r\n"
    assert await first_position(bench, line) == (35.5, 139.75, 0.0)
    assert read_gga(line.replace(b",M,,M", b"3.5,M,36.5,M")).position == TOKYO


async def test_rule_21_a_bad_gga_keeps_the_session_and_the_position(bench):
    await bench.start()
    client = await bench.rover()
    client.send(GGA)
    await eventually(lambda: bench.vrs.positions)
    for fields in (b"3430.0,N,13500.0,E,0", b"3430,5,N,13500,5,E,1", b"3461.0,N,13500.0,E,1"):
        client.send(b"$GPGGA,010203,%b,10,1.0,4.0,M,36.0,M,,\r\n" % fields)
    await asyncio.sleep(GGA_PAUSE_S + 0.2)
    assert bench.vrs.positions == [TOKYO]
    assert [info.position for info in bench.caster.clients()] == [TOKYO]


async def test_rule_22_a_quiet_uplink_never_times_out(bench):
    await bench.start()
    client = await bench.rover()
    client.send(GGA)
    bench.reload(limits=dict.fromkeys(["request_s", "stall_s", "source_silence_s"], 0.1))
    await asyncio.sleep(0.5)
    bench.vrs.publish()
    assert await client.read(len(FRAME)) == FRAME


async def test_rule_23_a_flooded_uplink_is_scanned_and_acted_on_once_an_epoch(bench):
    await bench.start()
    client = await bench.rover()
    other = await bench.rover("SSR")
    started_at = time.monotonic()
    for _ in range(40):
        for rover in (client, other):
            rover.send(bytes(range(256)) + b"$GPRMC,1,A*00\r\n" + GGA * 3)
        await asyncio.sleep(0.002)
    client.send(format_gga(OSAKA) + bytes(2000))
    await eventually(lambda: bench.vrs.positions[-1:] == [OSAKA])
    assert len(bench.vrs.positions) <= 1 + (time.monotonic() - started_at) / GGA_PAUSE_S
    assert len(bench.ssr.positions) <= 1 + (time.monotonic() - started_at) / IDLE_GGA_PAUSE_S
    bench.ssr.publish()
    assert await other.read(len(FRAME)) == FRAME
