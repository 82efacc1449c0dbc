import asyncio

import msgspec
import pytest
import uvloop

from adapters.transports.sink import PushSource
from gateway.ntrip.caster import Caster
from gateway.ntrip.settings import Limits, NtripSettings
from tests.support.caster import (
    FRAME,
    ICY,
    NTRIP_1,
    Client,
    FakeMount,
    FakeSink,
    certificate,
    get,
    users_file,
)


@pytest.hookimpl(optionalhook=True)
def pytest_asyncio_loop_factories():
    return {"uvloop": uvloop.new_event_loop}


class Bench:
    """A caster with the mounts VRS and SSR and the source ROOF, and the clients made for it."""

    def __init__(self, folder):
        self.folder = folder
        self.vrs, self.ssr, self.sink = FakeMount("VRS"), FakeMount("SSR"), FakeSink()
        self.mounts = {"VRS": self.vrs, "SSR": self.ssr}
        self.settings = NtripSettings(listen="127.0.0.1:0")
        self.caster = None
        self.clients = []

    def _changed(self, users=None, limits=None, tls=False, **settings):
        if users is not None:
            settings["users"] = users_file(self.folder, *users)
        if limits:
            settings["limits"] = Limits(**limits)
        if tls:
            settings["certificate"], settings["key"] = certificate(self.folder)
            settings["tls_listen"] = "127.0.0.1:0"
        return msgspec.structs.replace(self.settings, **settings)

    async def start(self, **changes):
        self.settings = self._changed(**changes)
        self.caster = Caster(self.settings, self.mounts, {"ROOF": PushSource("push", self.sink)})
        await self.caster.start()
        self.port, self.tls_port = self.caster.addresses[0][1], self.caster.addresses[-1][1]
        self.counters = self.caster.counters

    def reload(self, **changes):
        settings = self._changed(**changes)
        self.caster.reload(settings, self.mounts)
        self.settings = settings

    async def connect(self, data=b"", *, port=None, source="127.0.0.1", **options):
        address = "127.0.0.1", port or self.port
        client = Client(*await asyncio.open_connection(*address, local_addr=(source, 0), **options))
        self.clients.append(client)
        client.send(data)
        return client

    async def ask(self, data, **options):
        return await (await self.connect(data, **options)).rest()

    async def status(self, data, **options):
        return await (await self.connect(data, **options)).status()

    async def rover(self, mount="VRS", login=None, **options):
        """A client that has joined its mount."""
        client = await self.connect(get(mount, NTRIP_1, login=login), **options)
        assert await client.head() == ICY
        assert await client.read(len(FRAME)) == FRAME
        return client


@pytest.fixture
async def bench(tmp_path):
    bench = Bench(tmp_path)
    yield bench
    if bench.caster:
        await bench.caster.stop()
        counters = bench.caster.counters
        assert counters["accepted"] == counters["closed"]
        assert not counters["connection_errors"]
        assert not counters["mount_errors"]
        assert not bench.vrs.listeners
        assert not bench.sink.is_open
    for client in bench.clients:
        client.close()
    await asyncio.sleep(0)
