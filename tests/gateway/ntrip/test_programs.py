"""The caster against NTRIP software written by others."""

import asyncio
import queue
import threading

import pytest

from tests.support import needs
from tests.support.caster import FRAME, PATIENCE_S, TOKYO, repeating, running, user
from tests.support.net import accepts, eventually, free_port


@pytest.fixture
async def live(bench):
    await bench.start(users=[user("ann")], tls=True)
    async with repeating(lambda: bench.vrs.publish(FRAME * 20)):
        yield bench


async def output(process, count):
    return await asyncio.wait_for(process.stdout.readexactly(count), PATIENCE_S)


async def test_str2str_as_a_rover(live):
    url, saved = f"ntrip://ann:secret@127.0.0.1:{live.port}/VRS", live.folder / "out"
    async with running("str2str", "-in", url, "-out", saved, "-p", *TOKYO, "-n", 200):
        await eventually(lambda: saved.exists() and FRAME * 20 in saved.read_bytes())
        positions = await eventually(lambda: live.vrs.positions)
    assert positions[0] == pytest.approx(TOKYO, abs=0.002)


async def test_str2str_as_a_source(live):
    async with (
        running("str2str", "-out", f"ntrips://:push@127.0.0.1:{live.port}/ROOF") as source,
        repeating(lambda: source.stdin.write(FRAME)),
    ):
        await eventually(lambda: FRAME * 3 in live.sink.data)


@pytest.mark.parametrize("version", ["1.0", "2.0"])
async def test_pygnssutils(live, version):
    client = needs.module("pygnssutils").GNSSNTRIPClient()
    messages, stop = queue.Queue(), threading.Event()
    place = dict(zip(("reflat", "reflon", "refalt"), TOKYO, strict=True))
    options = {"server": "127.0.0.1", "port": live.port, "version": version, "stopevent": stop}
    options |= {"ntripuser": "ann", "ntrippassword": "secret", "ggainterval": 1, "ggamode": 1}
    try:
        client.run(mountpoint="VRS", output=messages, **options, **place)
        await eventually(lambda: any(item[0] == FRAME for item in list(messages.queue)))
        assert (await eventually(lambda: live.vrs.positions))[0] == pytest.approx(TOKYO)
    finally:
        stop.set()


@pytest.mark.parametrize("version", ["1.0", "2.0"])
async def test_pygnssutils_reads_the_table(live, version):
    client = needs.module("pygnssutils").GNSSNTRIPClient()
    client.run(server="127.0.0.1", port=live.port, version=version, stopevent=threading.Event())
    table = await eventually(lambda: client.settings["sourcetable"])
    assert [row[0] for row in table] == ["VRS", "SSR"]


async def test_ntripstreams_as_a_rover(live):
    stream, url = needs.module("ntripstreams").NtripStream, f"http://127.0.0.1:{live.port}"
    async with asyncio.timeout(PATIENCE_S):
        assert (await stream().requestSourcetable(url))[0].startswith("STR;VRS;")
        rover = stream()
        await rover.requestNtripStream(url, "VRS", "ann", "secret")
        assert (await rover.getRtcmFrame())[0].tobytes() == FRAME
    rover.ntripWriter.close()


@pytest.mark.parametrize("version", [1, 2])
async def test_ntripstreams_as_a_source(live, version):
    source, url = needs.module("ntripstreams").NtripStream(), f"http://127.0.0.1:{live.port}"
    await asyncio.wait_for(source.requestNtripServer(url, "ROOF", "a", "push", version), PATIENCE_S)
    await source.sendRtcmFrame(needs.module("bitstring").BitStream(FRAME))
    await eventually(lambda: live.sink.data == FRAME)
    source.ntripWriter.close()


async def test_gpsd(live):
    port, url = free_port(), f"ntrip://ann:secret@127.0.0.1:{live.port}/VRS"
    async with running("gpsd", "-N", "-n", "-S", port, url):
        await eventually(lambda: accepts(port))
        async with running("gpspipe", "-w", f"127.0.0.1:{port}") as pipe:
            await asyncio.wait_for(pipe.stdout.readuntil(b'"type":1005'), PATIENCE_S)


@pytest.mark.parametrize("scheme", ["http", "https"])
async def test_curl(live, scheme):
    url = f"{scheme}://127.0.0.1:{live.tls_port if scheme == 'https' else live.port}/"
    options = "-sN", "--noproxy", "*", "--cacert", live.settings.certificate
    async with running("curl", *options, url) as curl:
        table, _ = await asyncio.wait_for(curl.communicate(), PATIENCE_S)
        assert (curl.returncode, table[:8]) == (0, b"STR;VRS;")
    async with running("curl", *options, "-u", "ann:secret", url + "VRS") as curl:
        assert await output(curl, 30 * len(FRAME)) == FRAME * 30


async def test_curl_as_a_chunked_source(live):
    options = "-s", "--noproxy", "*", "-u", "a:push", "-X", "POST", "-T", "-"
    async with (
        running("curl", *options, f"http://127.0.0.1:{live.port}/ROOF") as curl,
        repeating(lambda: curl.stdin.write(FRAME)),
    ):
        await eventually(lambda: live.sink.data.startswith(FRAME * 3))
