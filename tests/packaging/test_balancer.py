"""deploy/haproxy.cfg as it is shipped, in front of real casters."""

import asyncio
import os
import socket
import struct
from contextlib import closing

import pytest
from aiohttp import web

from tests.support import needs
from tests.support.caster import FRAME, NTRIP_1, FakeMount, get, repeating, user
from tests.support.caster_fixtures import bench  # noqa: F401
from tests.support.net import accepts, eventually, free_port
from tests.support.processes import Process

pytestmark = pytest.mark.usefixtures("bench")
ANSWER_FLAGS, A_RECORD = 0x8180, b"\xc0\x0c\x00\x01\x00\x01\x00\x00\x00\x01\x00\x04"


class Edge:
    """A caster behind the balancer, with a health route that the test sets."""

    def __init__(self, caster, lab):
        self.bench, self.lab, self.port, self.http = caster, lab, free_port(), free_port()
        self.out = set()  # the mounts whose check fails

    async def health(self, request):
        return web.Response(status=503 if request.query.get("mount") in self.out else 200)

    async def balance(self, host="127.0.0.1", **variables):
        for name in ("EDGE1", "EDGE2"):
            variables[f"{name}_NTRIP"] = f"{host}:{self.bench.port}"
            variables[f"{name}_HTTP_PORT"] = str(self.http)
        variables = os.environ | variables | {"NTRIP_LISTEN": f"127.0.0.1:{self.port}"}
        command = [needs.program("haproxy"), "-n", 100, "-f", needs.ROOT / "deploy/haproxy.cfg"]
        self.balancer = self.lab.keep(lambda output: Process(command, output, env=variables))
        await eventually(lambda: accepts(self.port), 10)


@pytest.fixture
async def edge(bench, lab):  # noqa: F811
    edge = Edge(bench, lab)
    bench.mounts["MADOCA_SSR"] = FakeMount("MADOCA_SSR")
    await bench.start(
        trusted_proxies=("127.0.0.1",), users=[user("ann", connections=1), user("bob")]
    )
    runner = web.ServerRunner(web.Server(edge.health, access_log=None))
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", edge.http).start()
    yield edge
    await runner.cleanup()


async def test_madoca_rovers_go_on_through_a_clas_outage(edge):
    await edge.balance()
    options = {"login": "bob:secret", "port": edge.port}
    madoca, clas = [await edge.bench.rover(mount, **options) for mount in ("MADOCA_SSR", "VRS")]
    edge.out.add("CLAS_VRS")
    assert await clas.rest() == b""
    await eventually(lambda: edge.balancer.log.count("is DOWN") == 2)
    edge.bench.mounts["MADOCA_SSR"].publish()
    assert await madoca.read(len(FRAME)) == FRAME
    for mount in ("MADOCA_SSR", "VRS"):  # the latter, to be told why it gets no station
        await edge.bench.rover(mount, **options)


async def test_a_stalled_rover_is_let_go_and_may_return(edge):
    await edge.balance()
    vrs = edge.bench.vrs
    with socket.socket() as stuck:
        stuck.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)
        stuck.connect(("127.0.0.1", edge.port))
        stuck.sendall(get("VRS", NTRIP_1, login="ann:secret"))
        await eventually(lambda: vrs.listeners)
        vrs.publish(bytes(6000))
        async with repeating(vrs.publish, 0.2):
            await eventually(lambda: not vrs.listeners, 20)
        await edge.bench.rover(login="ann:secret", port=edge.port)


class NameServer(asyncio.DatagramProtocol):
    """Gives one IPv4 address for every name."""

    address = "127.0.0.2"

    def connection_made(self, transport):
        self.transport = transport

    def datagram_received(self, query, peer):
        question = query[12 : query.index(0, 12) + 5]
        answer = A_RECORD + socket.inet_aton(self.address) if question[-3] == 1 else b""
        counts = struct.pack(">5H", ANSWER_FLAGS, 1, bool(answer), 0, 0)
        self.transport.sendto(query[:2] + counts + question + answer, peer)


async def test_an_edge_is_followed_to_a_new_address(edge):
    endpoint = asyncio.get_running_loop().create_datagram_endpoint
    transport, names = await endpoint(NameServer, local_addr=("127.0.0.1", 0))
    with closing(transport):
        await edge.balance("edge", EDGE_DNS=f"127.0.0.1:{transport.get_extra_info('sockname')[1]}")
        await eventually(lambda: "Connection refused" in edge.balancer.log, 15)
        names.address = "127.0.0.1"
        async with asyncio.timeout(15):
            while b"SOURCETABLE" not in await edge.bench.ask(get("", NTRIP_1), port=edge.port):
                await asyncio.sleep(0.2)
        await edge.bench.rover(login="ann:secret", port=edge.port)
