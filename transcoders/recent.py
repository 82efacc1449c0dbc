"""A cache for work that belongs to the satellites now in view."""

from collections.abc import Callable
from typing import Generic, TypeVar, TypeVarTuple

Key = TypeVarTuple("Key")
Result = TypeVar("Result")

PERIOD_S = 60
MOST_IN_A_PERIOD = 512


class RecentCache(Generic[Result, *Key]):
    """Keeps the results that were used in this period or the last.

    The satellites in view keep changing, so a cache that is bounded by count alone grows for days
    with results that are never asked for again.
    """

    def __init__(self, compute: Callable[[*Key], Result]) -> None:
        self._compute = compute
        self._started = 0
        self._present: dict[tuple[*Key], Result] = {}
        self._last: dict[tuple[*Key], Result] = {}

    def at(self, time: int, *key: *Key) -> Result:
        if abs(time - self._started) >= PERIOD_S or len(self._present) > MOST_IN_A_PERIOD:
            self._started, self._present, self._last = time, {}, self._present
        result = self._present.get(key)
        if result is None:
            result = self._present[key] = self._last.get(key) or self._compute(*key)
        return result
