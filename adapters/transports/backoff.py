"""Pauses between attempts to connect."""

import random


class Backoff:
    """Delays that double up to a limit, with jitter so that nodes do not retry in step."""

    def __init__(self, first_s: float = 0.5, longest_s: float = 30.0) -> None:
        self._first_s = first_s
        self._longest_s = longest_s
        self._ceiling_s = first_s

    def next_delay(self) -> float:
        """Seconds to wait now: between half of the current ceiling and all of it."""
        ceiling_s = self._ceiling_s
        self._ceiling_s = min(2 * ceiling_s, self._longest_s)
        return random.uniform(ceiling_s / 2, ceiling_s)

    def reset(self) -> None:
        """Start again from the first delay, after a connection that worked."""
        self._ceiling_s = self._first_s
