"""Counts that expire."""

import time
from collections import OrderedDict
from collections.abc import Hashable

MAX_KEYS = 50_000


class WindowCounter:
    """Events by key in the current window. When it is full, the stalest key is forgotten."""

    def __init__(self) -> None:
        self._counts: OrderedDict[Hashable, int] = OrderedDict()
        self._started_at = time.monotonic()

    def __getitem__(self, key: Hashable) -> int:
        return self._counts.get(key, 0)

    def add(self, key: Hashable, events: int = 1) -> None:
        count = self._counts.pop(key, 0) + events
        if count > 0:
            self._counts[key] = count
        if len(self._counts) > MAX_KEYS:
            self._counts.popitem(last=False)

    def expire(self, now: float, window_s: float) -> None:
        if now - self._started_at >= window_s:
            self._counts.clear()
            self._started_at = now
