"""One connection to a broker that heals by itself and builds no backlog."""

import asyncio
import contextlib
import logging
import socket
import time
from collections import Counter, deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

import aiomqtt

from adapters.mqtt.broker import Broker
from adapters.mqtt.client import MqttClient
from adapters.transports.backoff import Backoff

log = logging.getLogger(__name__)

LARGEST_PAYLOAD_BYTES = 4 * 2**20
_OLDEST_S = 2.0  # a message that could not leave by then is of no use
_MOST_QUEUED = 100_000
_TOGETHER = 200
_KEEP_ALIVE_S = 5
_TIMEOUT_S = 5


class Publication(NamedTuple):
    topic: str
    payload: bytes
    retain: bool = False


class BrokerConnection:
    def __init__(
        self,
        broker: Broker,
        subscriptions: Sequence[str],
        on_message: Callable[[Publication], None],
        on_change: Callable[[], None],
        will: Publication | None = None,
    ) -> None:
        self.label = broker.label
        self.connected = False
        self.problem: str | None = "connecting"
        self.counts: Counter[str] = Counter()
        self._broker = broker
        self._subscriptions = subscriptions
        self._on_message = on_message
        self._on_change = on_change
        self._will = will
        self._queue: deque[tuple[Publication, float]] = deque()
        self._wake = asyncio.Event()

    def publish(self, topic: str, payload: bytes, *, retain: bool = False) -> None:
        if not self.connected or len(self._queue) >= _MOST_QUEUED:
            self.counts["dropped"] += 1
            return
        self._queue.append((Publication(topic, payload, retain), time.monotonic()))
        self._wake.set()

    async def run(self) -> None:
        backoff = Backoff(longest_s=5)
        while True:
            try:
                async with self._client() as client:
                    backoff.reset()
                    await self._converse(client)
            except (aiomqtt.MqttError, OSError) as error:
                self._change(str(error) or "the connection was lost")
            await asyncio.sleep(backoff.next_delay())

    def _client(self) -> aiomqtt.Client:
        broker, will = self._broker, self._will
        client = MqttClient(
            broker.host,
            broker.port,
            username=broker.user,
            password=broker.password,
            tls_context=broker.tls,
            will=aiomqtt.Will(will.topic, will.payload, retain=True) if will else None,
            keepalive=_KEEP_ALIVE_S,
            timeout=_TIMEOUT_S,
            max_queued_incoming_messages=_MOST_QUEUED,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        client.pending_calls_threshold = _MOST_QUEUED
        return client

    async def _converse(self, client: aiomqtt.Client) -> None:
        await client.subscribe([(topic, 0) for topic in self._subscriptions])
        self._change(None)
        tasks = [asyncio.create_task(work(client)) for work in (self._read, self._write)]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        except asyncio.CancelledError:
            if self._will:  # the broker sends it only when a connection breaks
                with contextlib.suppress(aiomqtt.MqttError):
                    await client.publish(
                        self._will.topic, self._will.payload, retain=True, timeout=1
                    )
            raise
        finally:
            self.connected = False
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def _read(self, client: aiomqtt.Client) -> None:
        async for message in client.messages:
            self.counts["received"] += 1
            if isinstance(message.payload, bytes) and len(message.payload) <= LARGEST_PAYLOAD_BYTES:
                self._on_message(Publication(message.topic.value, message.payload, message.retain))

    async def _write(self, client: aiomqtt.Client) -> None:
        while await self._wake.wait():
            self._wake.clear()
            while self._queue:
                taken = [self._queue.popleft() for _ in range(min(len(self._queue), _TOGETHER))]
                fresh = [each for each, queued in taken if time.monotonic() - queued <= _OLDEST_S]
                self.counts["dropped"] += len(taken) - len(fresh)
                self.counts["published"] += len(fresh)
                sent = (
                    client.publish(each.topic, each.payload, retain=each.retain) for each in fresh
                )
                for outcome in await asyncio.gather(*sent, return_exceptions=True):
                    if outcome:
                        raise outcome

    def _change(self, problem: str | None) -> None:
        if problem is None:
            log.info("connected to %s", self.label)
        elif problem != self.problem:
            log.warning("no connection to %s: %s", self.label, problem)
        self.counts["connections"] += problem is None
        self.counts["dropped"] += len(self._queue)
        self._queue.clear()
        self.connected, self.problem = problem is None, problem
        self._on_change()
