"""Which of many like events deserve a line in the log."""

import time

_PAUSE_S = 60.0
MOST_NAMES = 20  # in one pause


class LogPace:
    """Once a minute for each kind of event, and for each of the first users that it concerns."""

    def __init__(self) -> None:
        self._kinds: dict[str, tuple[float, set[str | None]]] = {}

    def is_news(self, kind: str, user: str | None = None) -> bool:
        now = time.monotonic()
        if kind not in self._kinds or now >= self._kinds[kind][0]:
            self._kinds[kind] = now + _PAUSE_S, set()
        told = self._kinds[kind][1]
        if (told and user is None) or user in told or len(told) >= MOST_NAMES:
            return False
        told.add(user)
        return True
