"""A mount, a sink and a raw client for tests of the caster and the transports."""

import asyncio
import base64
import functools
import subprocess
from contextlib import asynccontextmanager

from gateway.accounts.passwords import hash_password
from gateway.accounts.users_file import User, write_users
from gateway.engine.streams import SourcetableEntry
from tests.support import needs
from transcoders.gga import format_gga
from transcoders.gnss.geodesy import Position
from transcoders.rtcm3.frame import frame

PATIENCE_S = 30
ICY = b"ICY 200 OK\r\n\r\n"
NTRIP_1 = "User-Agent: NTRIP test"
NTRIP_2 = "Ntrip-Version: Ntrip/2.0"
TOKYO = Position(35.5, 139.75, 40.0)
OSAKA = Position(34.75, 135.5, 50.0)
GGA = format_gga(TOKYO)
FRAME = frame(bytes.fromhex("3ed7d30202980edeef34b4bd62ac0941986f33"))  # message 1005

hashed = functools.cache(hash_password)


class FakeMount:
    def __init__(self, name, **offered):
        self.name = name
        self.offered = offered
        self.listeners = {}  # with the positions that each has reported
        self.joins = 0
        self.last_remark = None

    def sourcetable_entry(self):
        usual = {
            "title": "A station",
            "format": "RTCM 3.3",
            "details": "1005(1)",
            "carrier": 2,
            "systems": "GPS+GAL",
            "latitude_deg": 36.0,
            "longitude_deg": 138.0,
            "needs_position": self.name == "VRS",
            "bits_per_second": 4800,
            "simulated": False,
        }
        return SourcetableEntry(self.name, **usual | self.offered)

    def join(self, listener):
        self.joins += 1
        self.listeners[listener] = []
        listener.send(FRAME)

    def locate(self, listener, position):
        self.listeners[listener].append(position)

    def remark(self, listener, text):
        self.last_remark = text

    def leave(self, listener):
        del self.listeners[listener]

    def publish(self, data=FRAME):
        for listener in self.listeners:
            listener.send(data)

    @property
    def positions(self):
        return [position for reported in self.listeners.values() for position in reported]


class FakeSink:
    def __init__(self):
        self.opens = 0
        self.is_open = False
        self.data = b""  # since it was last opened
        self.reasons = []
        self.warnings = []

    def opened(self):
        self.opens += 1
        self.is_open = True
        self.data = b""

    def received(self, data):
        self.data += data if self.is_open else b"<received while closed>"

    def closed(self, reason):
        self.is_open = False
        self.reasons.append(reason)

    def warn(self, problem):
        self.warnings.append(problem)


class Client:
    def __init__(self, reader, writer):
        self.reader = reader
        self.writer = writer
        self.send = writer.write

    async def read(self, count):
        return await asyncio.wait_for(self.reader.readexactly(count), PATIENCE_S)

    async def head(self):
        return await asyncio.wait_for(self.reader.readuntil(b"\r\n\r\n"), PATIENCE_S)

    async def status(self):
        return int((await self.head()).split()[1])

    async def rest(self):
        """All until the caster closes. A reset counts as closing."""
        try:
            return await asyncio.wait_for(self.reader.read(), PATIENCE_S)
        except ConnectionError:
            return b""

    def close(self):
        self.writer.transport.abort()


def get(mount, *headers, login=None, method="GET"):
    lines = [f"{method} /{mount} HTTP/1.1", *headers]
    if login:
        lines.append(f"Authorization: Basic {base64.b64encode(login.encode()).decode()}")
    return "\r\n".join([*lines, "", ""]).encode()


def user(name, password="secret", **permissions):
    return User(name, hashed(password), **permissions)


def users_file(folder, *users):
    write_users(folder / "users.json", users)
    return str(folder / "users.json")


def certificate(folder, name="server"):
    """The paths of a self-signed certificate for 127.0.0.1 and of its key."""
    paths = str(folder / f"{name}.crt"), str(folder / f"{name}.key")
    options = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
    names = ["-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1"]
    command = [needs.program("openssl"), *options.split(), *names]
    subprocess.run(
        [*command, "-out", paths[0], "-keyout", paths[1]], check=True, capture_output=True
    )
    return paths


@asynccontextmanager
async def running(program, *arguments):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    command = needs.program(program), *map(str, arguments)
    process = await asyncio.create_subprocess_exec(*command, **pipes)
    try:
        yield process
    finally:
        if process.returncode is None:
            process.kill()
        await process.communicate()


@asynccontextmanager
async def repeating(action, period_s=0.05):
    async def repeat():
        while True:
            action()
            await asyncio.sleep(period_s)

    task = asyncio.create_task(repeat())
    try:
        yield
    finally:
        task.cancel()
