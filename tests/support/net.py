"""Loopback ports and bounded waits."""

import asyncio
import itertools
import os
import socket
import time

# Each test process takes ports from its own block below the ephemeral range, so that
# neither another worker nor an outgoing connection can take one before it is bound.
_ports = itertools.cycle(range(10_000 + os.getpid() % 100 * 200, 10_200 + os.getpid() % 100 * 200))


def free_port():
    for port in itertools.islice(_ports, 200):
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
            return port
    raise RuntimeError("no free port")


def accepts(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_for(condition, timeout_s=30, pause_s=0.05):
    """Poll until `condition()` is truthy, and return that value."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"not true within {timeout_s} s"
        time.sleep(pause_s)
    return value


async def eventually(condition, timeout_s=30):
    """`wait_for` inside an event loop."""
    async with asyncio.timeout(timeout_s):
        while not (value := condition()):
            await asyncio.sleep(0.02)
    return value
