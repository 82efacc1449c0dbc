"""Decides which of the nodes on a broker serves each stream and each rover.

Every node applies the same rule to the same status messages, its own included, so they agree
without talking to each other. Rendezvous hashing moves only the share of a node that comes
or goes.
"""

import hashlib
import time
from collections.abc import Callable

import msgspec

_SILENT_S = 6.0  # three missed statuses: the node hangs, and its will has not come yet
_ECHO_S = 1.5
_MOST_NODES = 1000


class _Status(msgspec.Struct):
    online: bool = False
    duties: dict[str, int] = {}  # by topic below the prefix: how well the node can do it


class Cluster:
    def __init__(self, node: str, steady: Callable[[], float] = time.monotonic) -> None:
        self._node = node
        self._steady = steady
        self._first_announced = 0.0
        self._echoed = False
        self._statuses: dict[str, tuple[float, dict[str, int]]] = {}

    def hear(self, node: str, payload: bytes) -> None:
        try:
            status = msgspec.json.decode(payload, type=_Status)
        except (msgspec.MsgspecError, UnicodeDecodeError, RecursionError):
            status = _Status()
        self._echoed |= node == self._node
        if not status.online:
            self._statuses.pop(node, None)
        elif node in self._statuses or len(self._statuses) < _MOST_NODES:
            self._statuses[node] = self._steady(), status.duties

    def announce(self, duties: dict[str, int]) -> None:
        """A node that the broker does not let read statuses, not even its own, works alone."""
        now = self._steady()
        self._first_announced = self._first_announced or now
        if not self._echoed and now - self._first_announced > _ECHO_S:
            self._statuses[self._node] = now, duties

    def forget(self) -> None:
        self._statuses.clear()
        self._first_announced, self._echoed = 0.0, False

    def candidates(self, duty: str) -> tuple[str, ...]:
        """The nodes that can do it best."""
        now = self._steady()
        self._statuses = {n: s for n, s in self._statuses.items() if now - s[0] <= _SILENT_S}
        ranks = {
            node: duties[duty] for node, (_, duties) in self._statuses.items() if duty in duties
        }
        return tuple(sorted(node for node, rank in ranks.items() if rank == max(ranks.values())))

    def is_ours(self, candidates: tuple[str, ...], key: str) -> bool:
        def score(node: str) -> bytes:
            return hashlib.blake2b(f"{node}/{key}".encode(), digest_size=8).digest()

        return self._node in candidates and max(candidates, key=score) == self._node


def rank(*, simulated: bool, ready: bool) -> int:
    """A demo never takes work from a real node, not even from one that has no corrections."""
    return 2 * (not simulated) + ready
