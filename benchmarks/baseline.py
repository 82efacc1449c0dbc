"""The bare uvloop server that the gateway is measured against: PORT BYTES, or PORT relay."""

import asyncio
import sys
import time
from typing import cast

import uvloop

clients: set[asyncio.WriteTransport] = set()


class BareClient(asyncio.Protocol):
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.WriteTransport, transport)
        clients.add(self.transport)

    def connection_lost(self, error: Exception | None) -> None:
        clients.discard(self.transport)


class Relay(BareClient):
    def data_received(self, data: bytes) -> None:
        for client in clients - {self.transport}:
            client.write(data)


async def main(port: int, size: int | None) -> None:
    loop = asyncio.get_running_loop()
    await loop.create_server(BareClient if size else Relay, "127.0.0.1", port, backlog=16_384)
    frame = bytes(size or 0)
    for _ in range(600):
        await asyncio.sleep(1.001 - time.time() % 1)
        for client in clients if size else ():
            client.write(frame)


if __name__ == "__main__":
    uvloop.run(main(int(sys.argv[1]), None if sys.argv[2] == "relay" else int(sys.argv[2])))
