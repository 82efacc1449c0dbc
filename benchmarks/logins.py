"""A cold start: every rover has a login of its own, and each must be hashed once."""

import base64
import selectors
import socket
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks.crowd import place, request, satellites_by_epoch
from benchmarks.processes import gateway
from gateway.accounts.passwords import hash_password
from gateway.accounts.users_file import User, write_users

_LONGEST_S = 840
_RETRY_S = 10  # after a refusal, as RTKLIB does
_EARLY = 100  # the first rovers to be served, whose epochs are counted


class ColdStart(NamedTuple):
    elapsed_s: float
    served: int
    missed_epochs: int
    hash_s: float  # of one password, alone


def cold_start(count: int) -> ColdStart:
    before = time.process_time()
    stored = [hash_password("password") for _ in range(10)]
    hash_s = (time.process_time() - before) / len(stored)
    with tempfile.TemporaryDirectory() as folder:
        users = Path(folder, "users.json")
        write_users(users, (User(f"rover{n}", stored[n % len(stored)]) for n in range(count)))
        with gateway(f'[ntrip]\nusers = "{users}"', pinned=False) as server:
            start = time.time()
            served, streams = _connect_all(server.port, count)
    epochs = [sorted(satellites_by_epoch(bytes(data))) for data in streams]
    missed = sum((each[-1] - each[0]) // 1000 + 1 - len(each) for each in epochs if each)
    return ColdStart(time.time() - start, served, missed, hash_s)


def _request(index: int) -> bytes:
    login = base64.b64encode(b"rover%d:password" % index)
    header = b"\r\nAuthorization: Basic %b\r\n\r\n" % login
    return request("CLAS_VRS", place(index)).replace(b"\r\n\r\n", header)


def _connect_all(port: int, count: int) -> tuple[int, list[bytearray]]:
    due, end = dict.fromkeys(range(count), 0.0), time.time() + _LONGEST_S
    served: set[int] = set()
    streams: dict[int, bytearray] = {}
    with selectors.DefaultSelector() as selector:
        while len(served) < count and (now := time.time()) < end:
            for index in [index for index, at in due.items() if at <= now][:200]:
                del due[index]
                client = socket.create_connection(("127.0.0.1", port), timeout=20)
                client.sendall(_request(index))
                selector.register(client, selectors.EVENT_READ, (index, client))
            for key, _ in selector.select(0.1):
                index, client = key.data
                data = client.recv(65_536)
                if data.startswith(b"ICY 200"):
                    served.add(index)
                    streams |= {index: bytearray()} if len(streams) < _EARLY else {}
                    data = data.partition(b"\r\n\r\n")[2]
                elif not data or index not in served:
                    selector.unregister(client)
                    client.close()
                    served.discard(index)
                    due[index] = now + _RETRY_S
                if index in streams:
                    streams[index] += data
            time.sleep(0.05)
        for key in selector.get_map().values():
            key.data[1].close()
    return len(served), list(streams.values())
