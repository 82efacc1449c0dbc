import asyncio
import ipaddress
import ssl
import subprocess

import pytest

from gateway.ntrip.proxy import parse_proxy_header
from tests.support import needs
from tests.support.caster import FRAME, GGA, ICY, NTRIP_1, TOKYO, certificate, get, running
from tests.support.net import accepts, eventually, free_port
from transcoders.errors import DecodeError, UserError

BEHIND_PROXY = {"trusted_proxies": ("127.0.0.1",), "anonymous": True}
SIGNATURE = b"\r\n\r\n\x00\r\nQUIT\n"


def trusting(bench):
    context = ssl.create_default_context(cafile=bench.settings.certificate)
    return {"port": bench.tls_port, "ssl": context}


def version_1(client):
    return f"PROXY TCP{6 if ':' in client else 4} {client} {client} 1 2\r\n".encode()


def version_2(client):
    packed = ipaddress.ip_address(client).packed
    body = packed * 2 + bytes(4) + b"\x04\x00\x01\x00"
    family = b"\x11" if len(packed) == 4 else b"\x21"
    return SIGNATURE + b"\x21" + family + len(body).to_bytes(2) + body


async def test_tls_runs_beside_plain(bench):
    await bench.start(tls=True)
    plain, secure = await bench.rover(), await bench.rover(**trusting(bench))
    secure.send(GGA)
    await eventually(lambda: bench.vrs.positions == [TOKYO])
    bench.vrs.publish(FRAME * 2000)
    assert await plain.read(50_000) == await secure.read(50_000) == FRAME * 2000
    assert (await bench.ask(get(""), **trusting(bench))).endswith(b"ENDSOURCETABLE\r\n")
    secure.writer.close()
    await eventually(lambda: len(bench.vrs.listeners) == 1)


async def test_a_source_pushes_over_tls(bench):
    await bench.start(tls=True)
    data = bytes(range(256)) * 1000
    source = await bench.connect(b"SOURCE push ROOF\r\n\r\n" + data, **trusting(bench))
    assert await source.head() == ICY
    await eventually(lambda: bench.sink.data == data)


async def test_a_reload_renews_the_certificate_and_keeps_its_clients(bench):
    await bench.start(tls=True)
    before = await bench.rover(**trusting(bench))
    bench.reload(tls=True)
    await bench.rover(**trusting(bench))
    bench.vrs.publish()
    assert await before.read(len(FRAME)) == FRAME


async def test_a_foreign_or_encrypted_key_is_refused(bench):
    await bench.start(tls=True)
    with pytest.raises(UserError, match="whose private key"):
        bench.reload(key=certificate(bench.folder, "other")[1])
    locked = str(bench.folder / "locked.key")
    options = ["-in", bench.settings.key, "-aes128", "-passout", "pass:word", "-out", locked]
    subprocess.run([needs.program("openssl"), "pkey", *options], check=True)
    with pytest.raises(UserError, match=r"ntrip\.key: the key is encrypted"):
        bench.reload(key=locked)


async def test_plain_text_on_the_tls_port_is_refused(bench):
    await bench.start(tls=True)
    assert b"200" not in await bench.ask(get("VRS"), port=bench.tls_port)
    assert bench.counters["refused_tls"] == 1


async def test_the_handshake_and_the_proxy_header_share_the_request_time(bench):
    await bench.start(tls=True, limits={"request_s": 0.2}, **BEHIND_PROXY)
    await asyncio.gather(
        bench.ask(b"\x16\x03\x01", port=bench.tls_port, source="127.0.0.2"),
        bench.ask(b"PROXY TCP4"),
    )
    assert bench.counters["refused_request_time"] == 2


@pytest.mark.parametrize("header", [version_1, version_2])
async def test_limits_see_the_rover_behind_a_proxy_and_ipv6_by_its_64(bench, header):
    await bench.start(limits={"connections_per_address": 1}, **BEHIND_PROXY)
    served = ["192.0.2.1", "192.0.2.3", "2001:db8::1", "2001:db8:0:1::1"]
    for client in served:
        assert await bench.status(header(client) + get("VRS")) == 200
    for client in ("192.0.2.1", "::ffff:192.0.2.1", "2001:db8::2"):
        assert await bench.status(header(client) + get("VRS")) == 429
    await eventually(lambda: len(bench.vrs.listeners) == 4)
    assert {info.address for info in bench.caster.clients()} == set(served)


async def test_only_a_trusted_peer_may_send_the_header_and_it_must(bench):
    await bench.start(**BEHIND_PROXY)
    assert await bench.status(version_1("192.0.2.1") + get("VRS"), source="127.0.0.2") == 400
    assert await bench.ask(get("VRS", NTRIP_1)) == b""
    assert bench.counters["refused_proxy_header"] == 1
    for own in (b"PROXY UNKNOWN\r\n", SIGNATURE + b"\x20\x00\x00\x00"):
        assert await bench.status(own + get("")) == 200


@pytest.mark.parametrize("header", [version_1("2001:db8::1"), version_2("192.0.2.1")])
def test_a_header_is_awaited_until_it_is_whole(header):
    assert not any(parse_proxy_header(header[:end]) for end in range(len(header)))
    assert parse_proxy_header(header + b"GET").rest == b"GET"


@pytest.mark.parametrize(
    "header",
    [
        b"PROXY " + b"a" * 200,
        b"PROXY TCP4 \xff b 1 2\r\n",
        b"PROXY TCP4 192.0.2.1\r\n",
        SIGNATURE + b"\x21\x11\x00\x02ab",
        SIGNATURE + b"\x21\x11\xff\xff",
        SIGNATURE + b"\x31\x11\x00\x0c",
    ],
)
def test_malformed_headers(header):
    with pytest.raises(DecodeError):
        parse_proxy_header(header)


async def test_haproxy_passes_plain_and_tls_rovers_with_their_addresses(bench):
    await bench.start(tls=True, **BEHIND_PROXY)
    routes = [
        (free_port(), target, keyword)
        for target in (bench.port, bench.tls_port)
        for keyword in ("send-proxy", "send-proxy-v2")
    ]
    lines = ["defaults", "mode tcp", "maxconn 20"]
    lines += [f"timeout {what} 30s" for what in ("connect", "client", "server")]
    for port, target, keyword in routes:
        lines += [f"listen p{port}", f"bind 127.0.0.1:{port}"]
        lines.append(f"server caster 127.0.0.1:{target} {keyword}")
    (bench.folder / "haproxy.cfg").write_text("\n".join([*lines, ""]))
    async with running("haproxy", "-db", "-n", 100, "-f", bench.folder / "haproxy.cfg"):
        await eventually(lambda: all(accepts(port) for port, _, _ in routes))
        for port, target, _ in routes:
            options = trusting(bench) if target == bench.tls_port else {}
            await bench.rover(source="127.0.0.7", **options | {"port": port})
        assert [info.address for info in bench.caster.clients()] == ["127.0.0.7"] * 4
