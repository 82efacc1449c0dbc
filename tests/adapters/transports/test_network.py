import asyncio
from contextlib import asynccontextmanager

import pytest

from adapters.transports import follow
from adapters.transports.http import Dechunker
from adapters.transports.ntrip_client import CasterAnswer
from tests.support.caster import FRAME, certificate, repeating, running, user
from tests.support.net import accepts, eventually, free_port
from transcoders.errors import DecodeError

CHUNKED = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: Chunked\r\n\r\n"


@asynccontextmanager
async def serving(data, port=0):
    """A server that says the same to everyone and then stays silent."""
    writers = []

    def greet(_, writer):
        writers.append(writer)
        writer.write(data)

    server = await asyncio.start_server(greet, "127.0.0.1", port)
    try:
        yield server.sockets[0].getsockname()[1]
    finally:
        server.close()
        for writer in writers:
            writer.close()


async def test_tcp_waits_for_its_server_and_comes_back(following):
    port = free_port()
    sink = following(f"tcp://127.0.0.1:{port}")
    assert (await eventually(lambda: sink.reasons))[0] == "connection refused"
    for greeting in (b"first", b"second"):
        async with serving(greeting, port):
            await eventually(lambda: sink.data == greeting)  # noqa: B023
        await eventually(lambda: not sink.is_open)


async def test_silence_ends_a_connection(following):
    async with serving(b"") as port:
        sink = following(f"tcp://127.0.0.1:{port}?silence=0.1")
        await eventually(lambda: sink.opens >= 2)
    assert sink.reasons[0] == "no data for 0.1 s"


async def test_a_listening_input_keeps_its_sender_until_that_falls_silent(following, monkeypatch):
    async def sender(data):
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        writer.write(data)
        return reader, writer

    port = free_port()
    sink = following(f"tcp://:{port}?listen")
    await eventually(lambda: sink.reasons)
    monkeypatch.setattr(follow, "TAKEOVER_S", 3600)
    first, intruder = await sender(b"first"), await sender(b"")
    assert await intruder[0].read() == b""
    await eventually(lambda: sink.data == b"first")
    monkeypatch.setattr(follow, "TAKEOVER_S", 0)
    second = await sender(b"second")
    await eventually(lambda: sink.data == b"second")
    assert sink.reasons[1:] == ["replaced by a new connection"]
    sink.task.cancel()
    assert await first[0].read() == await second[0].read() == b""
    assert not accepts(port)
    for _, writer in (first, intruder, second):
        writer.close()


@pytest.mark.parametrize(
    ("output", "uri"),
    [
        ("tcpsvr://127.0.0.1:{}", "tcp://127.0.0.1:{}"),
        ("tcpcli://127.0.0.1:{}", "tcp://:{}?listen"),
        ("ntripc://ann:secret@127.0.0.1:{}/EPH", "ntrip://ann:secret@127.0.0.1:{}/EPH"),
        ("ntripc://ann:secret@127.0.0.1:{}/EPH", "ntrip://ann:secret@127.0.0.1:{}/EPH?version=1"),
    ],
)
async def test_str2str_upstream(following, output, uri):
    port = free_port()
    sink = following(uri.format(port))
    await eventually(lambda: sink.reasons)
    async with (
        running("str2str", "-out", output.format(port)) as upstream,
        repeating(lambda: upstream.stdin.write(FRAME)),
    ):
        await eventually(lambda: sink.data.startswith(FRAME * 3))


@pytest.mark.parametrize("version", [1, 2])
async def test_ntrip_from_our_own_caster_plain_and_with_tls(following, bench, version):
    await bench.start(users=[user("a@b", "p:/#")], tls=True)
    place = f"a@b:p:/#@127.0.0.1:{{}}/SSR?version={version}"
    plain = following(f"ntrip://{place.format(bench.port)}")
    secure = following(f"ntrips://{place.format(bench.tls_port)}&ca={bench.settings.certificate}")
    await eventually(lambda: plain.data == secure.data == FRAME)


async def test_refusals_are_explained_and_never_open_the_sink(following, bench):
    await bench.start(users=[user("ann")], tls=True)
    plain, secure = f"127.0.0.1:{bench.port}", f"127.0.0.1:{bench.tls_port}"
    stranger, own = certificate(bench.folder, "stranger")[0], bench.settings.certificate
    expected = [
        (following(f"ntrip://ann:hunter2@{plain}/SSR"), "refused the user name or password"),
        (following(f"ntrip://{plain}/NONE"), "no such mount"),
        (following(f"ntrip://{plain}/NONE?version=1"), "no such mount"),
        (following(f"ntrips://{secure}/SSR?ca={stranger}"), "not trusted"),
        (following(f"ntrips://localhost:{bench.tls_port}/SSR?ca={own}"), "mismatch"),
        (following(f"ntrips://{plain}/SSR?ca={own}"), "TLS failed"),
    ]
    for sink, words in expected:
        assert words in (await eventually(lambda: sink.reasons))[0]  # noqa: B023
        assert not sink.opens


async def test_a_chunked_stream_is_unpacked_and_its_end_is_a_disconnect(following):
    async with serving(CHUNKED + b"3\r\nabc\r\n2\r\nde\r\n0\r\n\r\n") as port:
        sink = following(f"ntrip://127.0.0.1:{port}/EPH")
        await eventually(lambda: sink.reasons and sink.data == b"abcde")
    assert sink.reasons[0] == "closed by the other end"


@pytest.mark.parametrize("after", [b"", b"\r\n", b"Server: x\r\nDate: y\r\n\r\n"])
def test_icy_may_be_followed_by_data_a_blank_line_or_headers(after):
    assert CasterAnswer().feed(b"ICY 200 OK\r\n" + after + FRAME) == FRAME


@pytest.mark.parametrize("size", [1, 2, 3, 7, 64])
def test_a_chunked_answer_may_be_cut_anywhere(size):
    data, answer = CHUNKED + b"19\r\n%b\r\n2;a=b\r\n\r\n\r\n0\r\n\r\n" % FRAME, CasterAnswer()
    pieces = [answer.feed(data[start : start + size]) for start in range(0, len(data), size)]
    assert b"".join(pieces) == FRAME + b"\r\n"
    assert answer.finished


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"HTTP/1.1 302 Found\r\n", "status 302"),
        (b"HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n", "web page"),
        (b"HTTP/1.1 200 OK\r\nContent-Type: gnss/sourcetable\r\n\r\n", "no such mount"),
        (b"$GPGGA,\r\n", "not NTRIP"),
        pytest.param(bytes(20_000), "no end", id="endless"),
    ],
)
def test_answers_that_are_no_stream(data, message):
    with pytest.raises(DecodeError, match=message):
        CasterAnswer().feed(data)


@pytest.mark.parametrize("data", [b"-1\r\n", b"0x1\r\n", b"1\r\nabq\r\n", b"1" * 300])
def test_bad_chunk_sizes(data):
    with pytest.raises(DecodeError):
        Dechunker().feed(data)
