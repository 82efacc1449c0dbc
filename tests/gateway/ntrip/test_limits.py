import asyncio
import logging
import random
import socket
import struct
from contextlib import suppress

import pytest

from gateway.accounts import window_counter
from tests.support.caster import FRAME, GGA, NTRIP_1, NTRIP_2, TOKYO, get, repeating, user
from tests.support.net import eventually

EPOCH_BYTES = 1000


async def stuck_rover(bench, login=None):
    """A socket with a small window that nobody reads."""
    stuck = socket.socket()
    stuck.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)
    stuck.connect(("127.0.0.1", bench.port))
    stuck.sendall(get("VRS", NTRIP_1, login=login))
    stuck.setblocking(False)
    await eventually(lambda: bench.vrs.listeners)
    return stuck


async def test_an_oversized_request_is_refused(bench):
    await bench.start()
    assert await bench.status(get("VRS", "Cookie: " + "a" * 8000)) == 200
    assert await bench.status(get("VRS", "Cookie: " + "a" * 8200)) == 431
    assert await bench.status(b"GET /" + b"a" * 20_000) == 431


@pytest.mark.parametrize("junk", [b"\x16\x03\x01\x02", b"PUT / HTTP/1.1", b"GET a b c\n\n", GGA])
async def test_what_is_no_request_is_refused_at_once(bench, junk):
    await bench.start()
    assert await bench.status(junk) == 400


async def test_a_trickled_request_runs_out_of_time(bench):
    await bench.start(limits={"request_s": 0.3})
    client = await bench.connect(b"GET /VRS HTTP/1.1\r\n")
    async with repeating(lambda: client.writer.is_closing() or client.send(b"a")):
        await eventually(lambda: bench.counters["closed"])
    assert bench.counters["refused_request_time"] == 1


async def test_a_request_may_come_a_byte_at_a_time(bench):
    await bench.start()
    client = await bench.connect()
    for byte in get("VRS", NTRIP_2):
        client.send(bytes([byte]))
        await asyncio.sleep(0.001)
    assert await client.status() == 200


async def test_a_full_caster_gives_up_idle_connections_and_then_refuses(bench):
    await bench.start(limits={"connections": 2})
    idle = await bench.connect()
    await bench.rover()
    await bench.rover()
    assert await idle.rest() == b""
    await bench.ask(b"")
    assert bench.counters["disconnected_displaced"] == bench.counters["refused_connections"] == 1
    assert len(bench.caster.clients()) == 2


async def test_an_address_has_a_limit_of_its_own(bench):
    await bench.start(limits={"connections_per_address": 1})
    first = await bench.rover()
    assert b" 429 " in await bench.ask(b"")
    await bench.rover(source="127.0.0.2")
    first.close()
    await eventually(lambda: len(bench.vrs.listeners) == 1)
    await bench.rover()


async def test_a_flooding_uplink_is_paused_and_still_served(bench):
    await bench.start(limits={"uplink_bytes_per_s": 1024, "backlog_s": 1})
    client = await bench.rover()
    client.send(bytes(16_000_000))
    await eventually(lambda: bench.counters["uplink_pauses"])
    assert client.writer.transport.get_write_buffer_size()
    bench.vrs.publish()
    assert await client.read(len(FRAME)) == FRAME


async def test_a_paused_uplink_resumes(bench):
    await bench.start(limits={"uplink_bytes_per_s": 100_000, "backlog_s": 0.2})
    client = await bench.rover()
    client.send(bytes(25_000))
    await eventually(lambda: bench.counters["uplink_pauses"])
    client.send(GGA)
    await eventually(lambda: bench.vrs.positions == [TOKYO])


async def test_a_slow_client_loses_whole_epochs_and_recovers(bench):
    await bench.start(limits={"backlog_s": 0.2})
    with await stuck_rover(bench) as stuck:
        numbers = iter(range(1 << 16))
        epoch = lambda: next(numbers).to_bytes(2) * (EPOCH_BYTES // 2)  # noqa: E731
        async with repeating(lambda: bench.vrs.publish(epoch()), 0.02):
            await eventually(lambda: bench.counters["dropped_epochs"])
            backlog = bench.caster.clients()[0].bytes_sent
            received = b""
            async with asyncio.timeout(30):
                while len(received) < backlog + 3 * EPOCH_BYTES:
                    received += await asyncio.get_running_loop().sock_recv(stuck, 65536)
    stream = received.partition(FRAME)[2]
    starts = range(0, len(stream) - EPOCH_BYTES, EPOCH_BYTES)
    epochs = [stream[start : start + EPOCH_BYTES] for start in starts]
    assert all(epoch == epoch[:2] * (EPOCH_BYTES // 2) for epoch in epochs)
    assert int.from_bytes(epochs[-1][:2]) >= len(epochs)


async def test_no_epoch_overtakes_the_rest_of_one_that_did_not_fit(bench):
    await bench.start()
    with await stuck_rover(bench) as stuck:
        first, second, received = b"a" * 50_000, b"b" * 100, b""
        bench.vrs.publish(first)
        with suppress(BlockingIOError):  # makes room in the kernel while the loop stands still
            while True:
                received += stuck.recv(65536)
        assert 0 < received.count(b"a") < len(first)
        bench.vrs.publish(second)
        async with asyncio.timeout(30):
            while len(received.partition(FRAME)[2]) < len(first + second):
                received += await asyncio.get_running_loop().sock_recv(stuck, 65536)
    assert received.partition(FRAME)[2] == first + second


async def test_nothing_for_a_closed_connection_reaches_the_next_on_its_descriptor(bench):
    await bench.start()
    with await stuck_rover(bench):
        [gone] = bench.vrs.listeners
    await eventually(lambda: not bench.vrs.listeners)
    client = await bench.rover()
    gone.send(b"stale")
    bench.vrs.publish(FRAME)
    assert await client.read(len(FRAME)) == FRAME


async def test_backlog_is_limited_by_age_while_the_kernel_still_takes_more(bench):
    await bench.start(limits={"backlog_s": 0.2})
    with await stuck_rover(bench):
        bench.vrs.publish(bytes(8000))
        async with repeating(lambda: bench.vrs.publish(b"x")):
            await eventually(lambda: bench.counters["dropped_epochs"])


async def test_a_stalled_client_is_disconnected_and_holds_up_nobody(bench):
    await bench.start()
    with await stuck_rover(bench):
        good = await bench.rover()
        while not bench.counters["dropped_epochs"]:
            bench.vrs.publish(FRAME * 100)
            assert await good.read(100 * len(FRAME)) == FRAME * 100
        await asyncio.sleep(0.2)
        bench.reload(limits={"stall_s": 0.1})
        await eventually(lambda: len(bench.vrs.listeners) == 1)
    assert bench.counters["disconnected_slow"] == 1


async def test_a_rover_that_comes_back_replaces_its_dead_connection(bench):
    await bench.start(users=[user("ann", connections=1)])
    with await stuck_rover(bench, "ann:secret"):
        assert await bench.status(get("VRS", login="ann:secret")) == 429
        bench.vrs.publish(bytes(200_000))
        await bench.rover(login="ann:secret")
    assert bench.counters["disconnected_replaced"] == 1


@pytest.mark.parametrize("method", ["sourcetable_entry", "join", "locate", "leave"])
async def test_a_failing_mount_is_contained_and_counted(bench, method):
    await bench.start()
    setattr(bench.vrs, method, lambda *_: 1 / 0)
    bystander = await bench.rover("SSR")
    client = await bench.connect(get("VRS", NTRIP_1) + GGA)
    assert b"STR;SSR;" in await bench.ask(get(""))
    await eventually(lambda: bench.vrs.joins or bench.counters["mount_errors"])
    client.close()
    async with repeating(bench.vrs.publish):  # a write tells a close from a half-close
        await eventually(lambda: bench.counters["mount_errors"] and bench.counters["closed"])
    bench.ssr.publish()
    assert await bystander.read(len(FRAME)) == FRAME
    await bench.caster.stop()
    bench.vrs.listeners.clear()
    del bench.counters["mount_errors"]


async def test_a_failure_in_one_connection_is_contained_and_counted(bench):
    await bench.start()
    bench.sink.received = lambda _: 1 / 0
    await bench.ask(b"SOURCE push ROOF\r\n\r\ndata")
    assert bench.counters.pop("connection_errors") == 1
    await bench.rover()


async def test_sending_to_a_vanished_client_is_harmless(bench):
    await bench.start()
    client = await bench.rover()
    (listener,) = bench.vrs.listeners
    client.close()
    async with repeating(bench.vrs.publish, 0):
        await eventually(lambda: not bench.vrs.listeners)
    listener.send(FRAME)


async def test_damaged_requests_and_resets_leave_the_counts_balanced(bench):
    await bench.start()
    chance = random.Random(1)
    post = get("ROOF", "Transfer-Encoding: chunked", login="a:push", method="POST") + b"3\r\nabc"
    samples = [get("VRS", NTRIP_2, login="a:b") + GGA, get(""), b"SOURCE push /ROOF\n\nabc", post]
    for _ in range(300):
        data = bytearray(chance.choice(samples))
        for _ in range(chance.randrange(4)):
            data[chance.randrange(len(data))] = chance.randrange(256)
        with socket.create_connection(("127.0.0.1", bench.port)) as client:
            client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            client.sendall(data[: chance.randrange(2 * len(data))])
            for _ in range(chance.randrange(5)):
                await asyncio.sleep(0)
    await bench.rover()
    await eventually(lambda: bench.caster.open_connections == 1)
    assert bench.counters["accepted"] == bench.counters["closed"] + 1


async def test_the_log_is_sparing_escaped_and_free_of_passwords(bench, caplog):
    await bench.start(users=[user("ann")])
    caplog.set_level(logging.DEBUG, "gateway")
    for login in ("ann:hunter2", "hunter2:ann") * 3:
        await bench.ask(get("VRS", "User-Agent: \x1b[2J\rforged", login=login))
    await bench.ask(get("%0Aforged%1B"))
    await bench.ask(b"SOURCE hunter2\r\n\r\n")
    await bench.ask(b"SOURCE hunter2 ROOF\r\n\r\n")
    assert all(message.isprintable() and "hunter2" not in message for message in caplog.messages)
    assert [record.levelno for record in caplog.records].count(logging.INFO) == 2


def test_a_tally_is_bounded():
    counts = window_counter.WindowCounter()
    for key in range(window_counter.MAX_KEYS + 1):
        counts.add(key)
    assert (counts[0], counts[1], counts[window_counter.MAX_KEYS]) == (0, 1, 1)
