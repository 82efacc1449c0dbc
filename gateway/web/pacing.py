"""Bounds the time that HTTP takes from the event loop, which the epochs share."""

import asyncio
import time
from collections.abc import Callable, Hashable

from aiohttp import web

FREE_REQUESTS = 100  # in a second, before the server counts as busy
FREE_WORK_S = 0.1  # likewise
MOST_WAITING = 256
_PAUSE_S = 0.25  # well below a load balancer's patience
_REST_FOR_WORK = 9  # so queued work takes a tenth of the time


class Pacer:
    """Answers are fresh and prompt until a second's allowance is spent.

    Until a second stays within it, each request pauses, equal ones share that second's answer,
    and the others take turns.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._ends_at = 0.0
        self._was_busy = False  # in the second before
        self._requests = 0
        self._work_s = 0.0
        self._answers: dict[Hashable, tuple[int, bytes]] = {}
        self._turn = asyncio.Lock()
        self._rest_s = 0.0  # owed for the last turn
        self._waiting = 0

    def _is_busy(self) -> bool:
        if (now := self._clock()) >= self._ends_at:
            self._was_busy = now < self._ends_at + 1 and self._is_spent()
            self._ends_at, self._requests, self._work_s = now + 1, 0, 0.0
            self._answers.clear()
        return self._was_busy or self._is_spent()

    def _is_spent(self) -> bool:
        return self._requests > FREE_REQUESTS or self._work_s > FREE_WORK_S

    async def admit(self) -> None:
        busy = self._is_busy()
        self._requests += 1
        if busy:
            await asyncio.sleep(_PAUSE_S)

    def at_once(self, key: Hashable, make: Callable[[], tuple[int, bytes]]) -> tuple[int, bytes]:
        """A status and a body, for routes with few keys. Health checks must never queue."""
        if not self._is_busy() or key not in self._answers:
            started_s = time.thread_time()
            self._answers[key] = make()
            self._work_s += time.thread_time() - started_s
        return self._answers[key]

    async def in_turn(
        self, key: Hashable, make: Callable[[], tuple[int, bytes]]
    ) -> tuple[int, bytes]:
        """The same, for routes where a client can make up any number of keys."""
        if not self._is_busy() or key in self._answers:
            return self.at_once(key, make)
        if self._waiting >= MOST_WAITING:
            raise web.HTTPTooManyRequests(headers={"Retry-After": "1"}, text="too many requests\n")
        self._waiting += 1
        try:
            async with self._turn:
                await asyncio.sleep(self._rest_s)
                started_s = time.thread_time()
                answer = self.at_once(key, make)
                self._rest_s = _REST_FOR_WORK * (time.thread_time() - started_s)
                return answer
        finally:
            self._waiting -= 1
