import asyncio
from dataclasses import replace

import pytest

from adapters.transports.backoff import Backoff
from adapters.transports.endpoint import parse_endpoint
from adapters.transports.follow import follow
from tests.support.caster import FakeSink
from tests.support.caster_fixtures import bench, pytest_asyncio_loop_factories

__all__ = ["bench", "pytest_asyncio_loop_factories"]


@pytest.fixture
async def following(monkeypatch):
    """Starts to follow a URI, with short pauses between attempts, and gives the sink."""
    monkeypatch.setattr(Backoff, "next_delay", lambda _: 0.05)
    tasks = []

    def start(uri, **changes):
        sink = FakeSink()
        tasks.append(asyncio.create_task(follow(replace(parse_endpoint(uri), **changes), sink)))
        sink.task = tasks[-1]
        return sink

    yield start
    for task in tasks:
        task.cancel()
        await asyncio.wait([task], timeout=30)
        assert task.cancelled()
