"""Odd rovers get their station, and the others are told why not."""

import asyncio
import base64
import logging
import re
import socket

import pytest

from gateway.accounts.log_pace import MOST_NAMES, LogPace
from gateway.ntrip.registry import EVENTS
from tests.support import needs
from tests.support.caster import (
    FRAME,
    GGA,
    ICY,
    NTRIP_1,
    NTRIP_2,
    TOKYO,
    FakeMount,
    get,
    repeating,
    running,
    user,
    users_file,
)
from tests.support.frames import KANAGAWA
from tests.support.net import eventually, wait_for

NO_FIX = b"$GPGGA,010203,3530.0,N,13945.0,E,0,00,,4.0,M,36.0,M,,\r\n"
CHUNKED = "Transfer-Encoding: chunked"


def chunks(*pieces):
    return b"".join(b"%x\r\n%b\r\n" % (len(piece), piece) for piece in pieces)


async def test_a_bad_gga_is_named_and_counted_at_a_bounded_rate_until_a_good_one(bench, caplog):
    caplog.set_level(logging.INFO)
    await bench.start()
    rover = await bench.rover()
    rover.send(NO_FIX * 200)
    await eventually(lambda: bench.counters["refused_gga"])
    assert "no fix" in bench.vrs.last_remark
    assert bench.caster.clients()[0].reading.quality == 0
    bench.mounts["VRS"] = renewed = FakeMount("VRS")
    bench.reload()
    assert "no fix" in renewed.last_remark
    rover.send(GGA)
    await eventually(lambda: renewed.positions == [TOKYO])
    assert renewed.last_remark is None
    assert bench.counters["refused_gga"] < 5
    assert caplog.text.count("no fix") == 1


async def test_a_made_up_height_gets_a_station_and_a_remark(bench):
    await bench.start()
    (await bench.rover()).send(b"$GPGGA,010203,3530.0,N,13945.0,E,1,12,1,400,M,1200,M,,\r\n")
    await eventually(lambda: bench.vrs.positions == [(35.5, 139.75, 1600)])
    assert "geoid separation" in bench.vrs.last_remark
    assert bench.counters["doubtful_gga"] == 1


@pytest.mark.parametrize(
    "pieces",
    [
        [get("VRS", CHUNKED) + chunks(GGA[:20], GGA[20:])],
        [get("VRS", CHUNKED), chunks(GGA[:20]), chunks(GGA[20:], b"")],
        [get("VRS", CHUNKED), GGA[:20], GGA[20:]],
        [get("VRS", GGA.decode().strip(), NTRIP_1)],
        [get("VRS"), b"$GNGNS,010203,3530.0,N,13945.0,E,AAN,12,1.0,4.0,36.0,,,V\r\n"],
    ],
    ids=["chunks", "late chunks", "false chunks", "among the headers", "GNS"],
)
async def test_positions_in_odd_places(bench, pieces):
    await bench.start()
    client = await bench.connect(pieces[0])
    await client.head()
    for piece in pieces[1:]:
        client.send(piece)
        await asyncio.sleep(0.02)
    await eventually(lambda: bench.vrs.positions == [TOKYO])


async def test_curl_uploads_its_gga_in_two_chunks(bench):
    await bench.start()
    url = f"http://127.0.0.1:{bench.port}/VRS"
    async with running("curl", "-sN", "--noproxy", "*", "-X", "GET", "-T", ".", url) as curl:
        curl.stdin.write(GGA[:30])
        await eventually(lambda: bench.vrs.listeners)
        async with repeating(bench.vrs.publish):
            await asyncio.sleep(0.3)
            curl.stdin.write(GGA[30:])
            await eventually(lambda: bench.vrs.positions == [TOKYO], 10)


@pytest.mark.parametrize("early", [True, False])
async def test_a_rover_that_half_closes_is_served_until_it_has_gone(bench, early):
    await bench.start(users=[user("ann")])
    client = await bench.connect(get("VRS", NTRIP_1, login="ann:secret"))
    if not early:
        await eventually(lambda: bench.vrs.listeners)
    client.send(GGA)
    client.writer.write_eof()
    await eventually(lambda: bench.vrs.positions == [TOKYO], 10)
    async with repeating(bench.vrs.publish):
        assert await client.read(len(ICY) + 4 * len(FRAME)) == ICY + 4 * FRAME
        client.close()
        await eventually(lambda: not bench.vrs.listeners)


@pytest.mark.parametrize(
    "settings",
    [
        {"users": [user("ann", connections=1)]},
        {"limits": {"connections_per_address": 1}},
        {"limits": {"connections": 1}},
    ],
)
async def test_a_rover_that_may_have_closed_keeps_nobody_out(bench, settings):
    await bench.start(**settings)
    first = await bench.rover(login="ann:secret")
    first.send(GGA)
    first.close()
    await eventually(lambda: all(each.half_closed for each in bench.vrs.listeners))
    await bench.rover(login="ann:secret")
    assert len(bench.vrs.listeners) == 1


async def test_a_half_closed_rover_of_a_silent_mount_is_let_go(bench):
    await bench.start(limits={"backlog_s": 0.2, "stall_s": 0.2})
    client = await bench.connect(get("SSR", NTRIP_1))
    client.writer.write_eof()
    assert await client.rest() == ICY + FRAME


async def test_a_client_that_waits_for_icy_and_curl_work_at_once(bench):
    await bench.start()
    waiting = get("VRS", "User-Agent: NTRIP NtripClientJs/1.1.1", NTRIP_2)
    assert await (await bench.connect(waiting)).head() == ICY
    for settings in ({}, {"force_icy": True}):
        bench.reload(**settings)
        url = f"http://127.0.0.1:{bench.port}/VRS"
        async with running("curl", "-sN", "--noproxy", "*", url) as curl:
            assert await curl.stdout.readexactly(len(FRAME)) == FRAME
    bench.reload(force_icy=False, icy_agents=("mower",))
    assert await (await bench.connect(get("VRS", "User-Agent: Mower 2", NTRIP_2))).head() == ICY


@pytest.mark.parametrize(("width", "gap"), [(72, "\n"), (76, "\r\n"), (64, "\r\n ")])
async def test_a_wrapped_login(bench, width, gap):
    await bench.start(users=[user("a" * 120)])
    login = base64.b64encode(b"a" * 120 + b":secret").decode()
    wrapped = gap.join(login[at : at + width] for at in range(0, len(login), width))
    client = await bench.connect(get("VRS", f"Authorization: Basic {wrapped}", NTRIP_1))
    assert await client.head() == ICY


async def test_each_known_user_with_a_refused_login_is_logged_once(bench, caplog):
    caplog.set_level(logging.INFO)
    await bench.start(users=[user("ann"), user("bob")])
    for login in (None, "ann:wrong", "ann:wrong", "hunter2:ann", "bob:wrong"):
        assert await bench.status(get("VRS", login=login)) == 401
    assert re.findall(r"user '(\w+)'", caplog.text) == ["ann", "bob"]
    assert "hunter2" not in caplog.text
    pace = LogPace()
    assert sum(pace.is_news("login", str(number)) for number in range(1000)) == MOST_NAMES


async def test_a_changed_users_file_is_followed_and_a_damaged_one_is_not(bench):
    await bench.start(users=[user("ann")])
    ann = await bench.rover(login="ann:secret")
    (bench.folder / "users.json").write_text("{")
    await eventually(lambda: bench.counters["users_file_errors"], 10)
    assert "not JSON" in bench.caster.users_problem
    assert len(bench.vrs.listeners) == 1
    users_file(bench.folder, user("bob"))
    assert await ann.rest() == b""
    await bench.rover(login="bob:secret")
    assert bench.caster.users_problem is None


async def test_every_counter_starts_at_zero(bench):
    await bench.start()
    assert dict(bench.counters) == dict.fromkeys(EVENTS, 0)
    source = "".join(path.read_text() for path in (needs.ROOT / "gateway/ntrip").glob("*.py"))
    assert set(re.findall(r'(?:counters\[|note\w*\()"(\w+)"', source)) <= set(EVENTS)
    assert {f"disconnected_{each}" for each in re.findall(r'drop\("(\w+)', source)} <= set(EVENTS)


def test_the_running_gateway_names_a_bad_gga_and_a_made_up_height_in_1029_and_rovers(lab):
    source = needs.recording(KANAGAWA.l6)
    gateway = lab.gateway("serve", "--input", source, "--nav", KANAGAWA.nav_path, "--speed", 10)
    too_high = b"$GPGGA,010203,3520.0,N,13931.0,E,1,12,1,400,M,1200,M,,\r\n"
    for sentence, words in ((NO_FIX, b"has no fix"), (too_high, b"geoid separation")):
        with socket.create_connection(("127.0.0.1", gateway.ntrip), timeout=30) as rover:
            rover.sendall(get("CLAS_VRS", NTRIP_1) + sentence)
            stream = bytearray()
            wait_for(lambda r=rover, s=stream, w=words: s.extend(r.recv(65536)) or w in s)
            assert words in gateway.get("/rovers")[1]
