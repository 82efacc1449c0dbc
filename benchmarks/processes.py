"""Starts servers on one core, and measures them from another."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import psutil

ROOT = Path(__file__).resolve().parent.parent
L6CAST = [sys.executable, "-m", "gateway"]
CORES = sorted(os.sched_getaffinity(0))


class Server(NamedTuple):
    process: psutil.Process
    port: int
    http_port: int = 0

    def cpu_s(self) -> float:
        """From the scheduler's own count, which is finer than clock ticks."""
        stats = Path(f"/proc/{self.process.pid}/task").glob("*/schedstat")
        return sum(int(each.read_text().split()[0]) for each in stats) / 1e9

    def memory_bytes(self) -> int:
        return int(self.process.memory_info().rss)

    def get(self, path: str) -> bytes:
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"http://127.0.0.1:{self.http_port}{path}", timeout=15) as answer:
            return bytes(answer.read())


def program(name: str) -> str:
    return shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin") or sys.exit(f"install {name}")


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def until_it_works(attempt: Callable[[], object]) -> None:
    for _ in range(300):
        try:
            attempt()
        except OSError:
            time.sleep(0.1)
        else:
            return
    sys.exit("a server did not come up")


@contextmanager
def running(command: list[str], core: int, **options: Any) -> Iterator[subprocess.Popen[bytes]]:  # noqa: ANN401
    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.DEVNULL, **options) as process:
        try:
            os.sched_setaffinity(process.pid, {core})
            yield process
        finally:
            process.kill()


@contextmanager
def listening(command: list[str], port: int, core: int) -> Iterator[Server]:
    with running(command, core) as process:
        until_it_works(lambda: socket.create_connection(("127.0.0.1", port)).close())
        yield Server(psutil.Process(process.pid), port)


@contextmanager
def baseline(mode: int | str) -> Iterator[Server]:
    port = free_port()
    command = [sys.executable, "-m", "benchmarks.baseline", str(port), str(mode)]
    with listening(command, port, CORES[0]) as server:
        yield server


@contextmanager
def mosquitto(port: int) -> Iterator[Server]:
    with tempfile.NamedTemporaryFile("w", suffix=".conf") as config:
        config.write(
            f"listener {port} 127.0.0.1\nallow_anonymous true\nmax_queued_messages 20000\n"
        )
        config.flush()
        with listening([program("mosquitto"), "-c", config.name], port, CORES[-1]) as server:
            yield server


@contextmanager
def gateway(
    settings: str = "", inputs: str = 'inputs = ["-"]', *, pinned: bool = True
) -> Iterator[Server]:
    """`l6cast serve` with its default limits, fed by the simulator in another process."""
    port, http_port = free_port(), free_port()
    receiver = [sys.executable, "-m", "benchmarks.receiver"]
    with tempfile.NamedTemporaryFile("w", suffix=".toml") as config:
        config.write(f"{inputs}\n{settings}\n")
        config.flush()
        command = [
            *L6CAST,
            "serve",
            "-c",
            config.name,
            "--ntrip",
            f":{port}",
            "--http",
            f":{http_port}",
        ]
        with (
            running(receiver, CORES[-1], stdout=subprocess.PIPE) as source,
            running(command, CORES[0], stdin=source.stdout) as process,
        ):
            if not pinned:
                os.sched_setaffinity(process.pid, CORES)
            server = Server(psutil.Process(process.pid), port, http_port)
            until_it_works(
                lambda: server.get("/health?mount=CLAS_VRS" if '"-"' in inputs else "/live")
            )
            yield server
