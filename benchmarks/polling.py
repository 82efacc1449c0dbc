"""Anonymous HTTP clients that ask again as soon as they have an answer."""

import asyncio
import itertools
import json
import sys
import time
from collections import defaultdict

import aiohttp

CLIENTS = 100
_ROUTES = ("/status", "/health", "/sky", "/metrics")


async def poll(port: int, seconds: float) -> dict[str, list[float]]:
    """The time that each answer took, by route. No two requests have the same query."""
    waits_s: dict[str, list[float]] = defaultdict(list)
    numbers, until = itertools.count(), time.monotonic() + seconds

    async def client(session: aiohttp.ClientSession, route: str) -> None:
        while (asked := time.monotonic()) < until:
            number = next(numbers)
            place = f"{34 + number % 997 / 300},{135 + number % 991 / 200},40"
            async with session.get(f"http://127.0.0.1:{port}{route}?at={place}") as answer:
                answer.raise_for_status()
                await answer.read()
            waits_s[route].append(time.monotonic() - asked)

    async with aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=0)) as session:
        await asyncio.gather(*(client(session, _ROUTES[n % len(_ROUTES)]) for n in range(CLIENTS)))
    return waits_s


if __name__ == "__main__":
    json.dump(asyncio.run(poll(int(sys.argv[1]), float(sys.argv[2]))), sys.stdout)
