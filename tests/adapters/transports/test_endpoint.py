import socket

import pytest

from adapters.transports.backoff import Backoff
from adapters.transports.endpoint import parse_endpoint
from adapters.transports.follow import preflight
from transcoders.errors import UserError


@pytest.mark.parametrize(
    ("uri", "expected"),
    [
        ("serial:///dev/ttyACM0", {"path": "/dev/ttyACM0", "baud": 115200, "setup": None}),
        ("serial:///dev/a@1:2?baud=9600&setup=NEO-D9C", {"path": "/dev/a@1:2", "setup": "neo-d9c"}),
        ("tcp://[::1]:28784?silence=2.5", {"host": "::1", "port": 28784, "silence_s": 2.5}),
        ("tcp://:9000?listen", {"host": "127.0.0.1", "listen": True}),
        ("ntrip://host/EPH?version=1", {"port": 2101, "path": "EPH", "version": 1}),
        ("ntrips://a%40b:p%2F@host/EPH", {"port": 443, "user": "a@b", "password": "p/"}),
        ("ntrip://a@b.jp:p/#?:@x@host:1/EPH", {"user": "a@b.jp", "password": "p/#?:@x", "port": 1}),
        ("ntrips://a:b@host/EPH?ca=/home/a@b/ca", {"host": "host", "ca": "/home/a@b/ca"}),
    ],
)
def test_uris(uri, expected):
    endpoint = parse_endpoint(uri)
    assert {name: getattr(endpoint, name) for name in expected} == expected


def test_the_label_has_no_password():
    endpoint = parse_endpoint("ntrip://ann:hunter2@host:2101/EPH?version=1")
    assert endpoint.label == "ntrip://ann@host:2101/EPH?version=1"
    assert "hunter2" not in repr(endpoint)


@pytest.mark.parametrize(
    ("uri", "message"),
    [
        ("http://ann:hunter2@host/EPH", "starts with one of"),
        ("serial://dev/ttyACM0", "three slashes"),
        ("serial:///dev/ttyACM0?baudrate=9600", "unknown option 'baudrate'"),
        ("serial:///dev/ttyACM0?baud=fast", "baud must be"),
        ("serial:///dev/ttyACM0?baud=9600&baud=4800", "twice"),
        ("serial:///dev/ttyACM0?setup=d9c", "one of neo-d9c"),
        ("tcp://host", "HOST:PORT"),
        ("tcp://host:70000", "HOST:PORT"),
        ("tcp://[::1:5", "IPv6"),
        ("tcp://host:1/EPH", "no path"),
        ("tcp://host:1?listen=false", "no value"),
        ("tcp://host:1?silence=nan", "silence must be"),
        ("tcp://ann:hunter2@host:1", "no login"),
        ("ntrip://ann:hunter2@host", "name the mount"),
        ("ntrip://ann:hunter2/EPH", "HOST:PORT"),
        ("ntrip://ann:hunter2@/EPH", "host is missing"),
        ("ntrip://ann:hunter2@host/EPH?ca=a", "unknown option 'ca'"),
        ("ntrip://ann:hunter2@host/EPH?version=3", "version must be"),
    ],
)
def test_mistakes_are_named_without_the_password(uri, message):
    with pytest.raises(UserError, match=message) as caught:
        parse_endpoint(uri)
    assert "hunter2" not in str(caught.value)


def test_preflight_refuses_what_cannot_work(tmp_path, monkeypatch):
    monkeypatch.setattr("os.access", lambda *_: False)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for uri, message in [
            (f"serial://{tmp_path}/absent", "does not exist"),
            (f"serial://{__file__}", "not a serial port"),
            ("serial:///dev/null", "no permission"),
            (f"tcp://:{taken.getsockname()[1]}?listen", "already in use"),
            (f"ntrips://localhost/EPH?ca={tmp_path}/absent", "cannot read the CA file"),
            (f"ntrips://localhost/EPH?ca={__file__}", "no PEM certificate"),
        ]:
            with pytest.raises(UserError, match=message):
                preflight(parse_endpoint(uri))


def test_backoff_doubles_with_jitter_up_to_its_limit_and_resets():
    backoff = Backoff(1, 8)
    for ceiling_s in (1, 2, 4, 8, 8):
        assert ceiling_s / 2 <= backoff.next_delay() <= ceiling_s
    assert len({backoff.next_delay() for _ in range(2000)}) > 1000
    backoff.reset()
    assert backoff.next_delay() <= 1
