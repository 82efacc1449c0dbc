"""The gateway under load, each case beside the bare server."""

import itertools
import json
import math
import socket
import ssl
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import closing
from typing import NamedTuple

from adapters.simulator.receiver import recording
from benchmarks import processes
from benchmarks.crowd import Crowd, place, request, satellites_by_epoch
from benchmarks.processes import CORES, Server, baseline, free_port, gateway, program
from transcoders.gga import format_gga
from transcoders.gnss.gpstime import from_calendar

_SETTLE_S = 4
_QUIET_PHASE_S = 0.9  # of each second: one epoch has gone out and the next has not begun


class Cost(NamedTuple):
    cpu_us: float  # for each client and second
    p99_delay_ms: float  # from the top of the second
    client_bytes: float  # of memory
    memory_mb: float
    frame_bytes: int
    missed_epochs: int
    fewest_satellites: int


def _next_quiet(seconds: int) -> float:
    return math.floor(time.time()) + seconds + _QUIET_PHASE_S


def measure(
    server: Server,
    requests: Sequence[bytes],
    seconds: int,
    *,
    port: int = 0,
    tls: ssl.SSLContext | None = None,
    uplink: Sequence[bytes] = (),
) -> Cost:
    idle_bytes = server.memory_bytes()
    with closing(Crowd(port or server.port, requests, tls)) as crowd:
        crowd.listen(_next_quiet(_SETTLE_S))
        before_s, start, arrivals = server.cpu_s(), _next_quiet(0), []
        for second in range(seconds):
            arrivals += crowd.listen(start + second + 0.65)
            if uplink:
                crowd.send(uplink)
            arrivals += crowd.listen(start + second + 1)
        cpu_s, memory_bytes = server.cpu_s() - before_s, server.memory_bytes()
    streams: dict[int, bytes] = defaultdict(bytes)
    for number, _, data in arrivals:
        streams[number] += data
    epochs = [satellites_by_epoch(data) if data[0] == 0xD3 else {} for data in streams.values()]
    received = sum(map(len, epochs)) or len(arrivals)
    return Cost(
        1e6 * cpu_s / seconds / len(requests),
        1e3 * statistics.quantiles([at % 1 for _, at, _ in arrivals], n=100)[-1],
        (memory_bytes - idle_bytes) / len(requests),
        memory_bytes / 1e6,
        round(statistics.fmean(len(data) for _, _, data in arrivals)),
        max(seconds * len(requests) - received, 0),
        min((count for each in epochs for count in each.values()), default=0),
    )


def rovers(count: int) -> list[bytes]:
    return [request("CLAS_VRS", place(index)) for index in range(count)]


def against_baseline(
    requests: Sequence[bytes], seconds: int, rounds: int, uplink: Sequence[bytes] = ()
) -> list[tuple[Cost, Cost]]:
    """Gateway and bare server in turn, so that a drift of the machine's speed meets both."""
    pairs = []
    for _ in range(rounds):
        with gateway() as server:
            ours = measure(server, requests, seconds, uplink=uplink)
        with baseline(ours.frame_bytes) as server:
            pairs.append((ours, measure(server, requests, seconds, uplink=uplink)))
    return pairs


def idle(seconds: int) -> tuple[float, float]:
    """With L6 arriving and no rover: the share of a core in percent, and the memory in MB."""
    with gateway() as server:
        time.sleep(_SETTLE_S)
        before_s = server.cpu_s()
        time.sleep(seconds)
        return 100 * (server.cpu_s() - before_s) / seconds, server.memory_bytes() / 1e6


def reconnect(count: int) -> tuple[float, float]:
    """Seconds until every rover has observations again, and the slowest answer of /health."""
    answers_s, done = [], threading.Event()

    def watch(server: Server) -> None:
        while not done.wait(0.1):
            asked = time.time()
            server.get("/health")
            answers_s.append(time.time() - asked)

    with gateway() as server:
        with closing(Crowd(server.port, requests := rovers(count))) as crowd:
            crowd.listen(_next_quiet(_SETTLE_S))
            watcher = threading.Thread(target=watch, args=[server], daemon=True)
            watcher.start()
            start = time.time()
        with closing(Crowd(server.port, requests)) as crowd:
            served: set[int] = set()
            while len(served) < count and time.time() < start + 60:
                served |= {n for n, _, data in crowd.listen(time.time() + 0.1) if len(data) > 300}
            elapsed_s = time.time() - start
            if not watcher.is_alive():
                raise ConnectionError("/health failed")
            done.set()
            watcher.join()
    return elapsed_s, max(answers_s)


def while_polled(count: int, seconds: int) -> tuple[Cost, Cost, dict[str, list[float]]]:
    """The rovers' cost without and with the HTTP clients, and how long those waited."""
    with gateway() as server:
        quiet = measure(server, rovers(count), seconds)
    with gateway() as server:
        lasting_s = seconds + _SETTLE_S + 10  # the rovers take a while to connect
        command = [
            sys.executable,
            "-m",
            "benchmarks.polling",
            str(server.http_port),
            str(lasting_s),
        ]
        with processes.running(command, CORES[-1], stdout=subprocess.PIPE) as pollers:
            polled = measure(server, rovers(count), seconds)
            return quiet, polled, json.loads(pollers.communicate()[0])


def with_tls(count: int, seconds: int) -> Cost:
    with tempfile.NamedTemporaryFile(suffix=".pem") as pem:
        options = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=benchmark"
        names = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", "-"]
        pem.write(
            subprocess.run(
                [program("openssl"), *options.split(), *names], capture_output=True, check=True
            ).stdout
        )
        pem.flush()
        port, context = free_port(), ssl.create_default_context(cafile=pem.name)
        with gateway(f'[ntrip]\ntls_listen = ":{port}"\ncertificate = "{pem.name}"') as server:
            return measure(server, rovers(count), seconds, port=port, tls=context)


def over_mqtt(count: int, seconds: int) -> tuple[float, float, int]:
    """CPU of the gateway and of the broker in µs a rover-second, and the missed epochs."""
    port = free_port()
    peer = ["-h", "127.0.0.1", "-p", str(port)]
    settings = f'[mqtt]\nurl = "mqtt://127.0.0.1:{port}"\nrover_expiry_s = 600'
    subscribe = [program("mosquitto_sub"), *peer, "-t", "l6cast/rovers/+/rtcm", "-F", "%U %l"]
    with (
        processes.mosquitto(port) as broker,
        gateway(settings) as server,
        tempfile.TemporaryFile() as log,
    ):
        time.sleep(2)
        for index in range(count):
            message = ["-t", f"l6cast/rovers/{index}/gga", "-m", format_gga(place(index)).decode()]
            subprocess.run([program("mosquitto_pub"), *peer, *message], check=True)
        with processes.running(subscribe, CORES[-1], stdout=log):
            time.sleep((start := _next_quiet(_SETTLE_S)) - time.time())
            before_s = server.cpu_s(), broker.cpu_s()
            time.sleep(seconds)
            ours, theirs = (
                each.cpu_s() - was for each, was in zip((server, broker), before_s, strict=True)
            )
            time.sleep(2)
        log.seek(0)
        rows = [line.split() for line in log.read().splitlines()[:-1]]
    received = sum(start <= float(at) < start + seconds and int(size) > 300 for at, size in rows)
    return 1e6 * ours / seconds / count, 1e6 * theirs / seconds / count, count * seconds - received


def frame_to_socket_ms() -> tuple[float, float]:
    """Median time from the frame that completes a CLAS clock to its SSR; and of a bare relay."""
    seconds = list(itertools.islice(recording(from_calendar(2026, 1, 1)), 600))

    def median_ms(input_port: int, port: int, is_answer: Callable[[bytes], bool]) -> float:
        delays_s = []
        with (
            socket.create_connection(("127.0.0.1", input_port)) as receiver,
            closing(Crowd(port, [request("CLAS_SSR")])) as crowd,
        ):
            receiver.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            crowd.listen(time.time() + 0.5)
            for data in seconds:
                sent = time.time()
                receiver.sendall(data)
                delays_s += [
                    at - sent for _, at, got in crowd.listen(sent + 0.02) if is_answer(got)
                ]
        return 1e3 * statistics.median(delays_s)

    port = free_port()
    with gateway(inputs=f'inputs = ["tcp://:{port}?listen"]\ndate = 2026-01-01') as server:
        time.sleep(1)
        ours = median_ms(port, server.port, lambda data: len(data) > 150)
    with baseline("relay") as server:
        return ours, median_ms(server.port, server.port, bool)
