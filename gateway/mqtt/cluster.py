"""Decides which of the nodes on a broker serves each stream and each rover.

Every node applies the same rule to the same status messages. Rendezvous hashing moves only the
share of a node that comes or goes. Statuses can be late or lost, and two nodes that served one
rover in turn would each claim an unbroken carrier, so work changes hands by three rules:

- A node takes work only after all the others have heard its claim, and have dropped theirs.
- It works only while its own statuses come back, and stops before the others give it up.
- It gives another node up only for a silence during which it has missed none of its own statuses.
"""

import hashlib
import secrets
import time
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from gateway.mqtt.node_status import NodeStatus, read_status

_SILENT_S = 6.0  # three missed statuses: the node hangs, and its will has not come yet
_LEASE_S = 5.0
_OVERDUE_S = 2.5
_ECHO_S = 1.5
_MOST_NODES = 1000
_MOST_BEATS = 100

Candidates: TypeAlias = tuple[str, ...]


class _Peer(NamedTuple):
    name: str
    heard: float
    status: NodeStatus
    retained: bool


class Share(NamedTuple):
    """The keys of one duty that a node may serve."""

    node: str
    claims: frozenset[Candidates]  # its own, as any other node may know them
    rivals: frozenset[tuple[str, Candidates]]

    def holds(self, key: str) -> bool:
        ours = all(_owner(each, key) == self.node for each in self.claims)
        return ours and not any(_owner(each, key) == name for name, each in self.rivals)


class Cluster:
    def __init__(self, node: str, steady: Callable[[], float] = time.monotonic) -> None:
        self.instance = secrets.token_hex(6)
        self._node = node
        self._steady = steady
        self._beat = 0
        self._peers: dict[tuple[str, str], _Peer] = {}
        self.forget()

    def forget(self) -> None:
        """The connection has ended or begun."""
        self._peers.clear()
        self._duties: dict[str, int] = {}
        self._claims: list[tuple[int, dict[str, Candidates]]] = [(0, {})]  # from which beat on
        self._sent: dict[int, float] = {}  # by beat
        self._echo, self._echo_sent = 0, 0.0
        self._first_announced = self._listening_since = self._waits_until = 0.0
        self._asked = False

    def hear(self, node: str, payload: bytes, *, retained: bool = False) -> NodeStatus:
        status, now = read_status(payload), self._steady()
        key = node, status.instance
        known = self._peers.get(key)
        if status.instance == self.instance:
            if status.online and status.beat > self._echo and status.beat in self._sent:
                self._hear_echo(status.beat)
        elif not status.online:
            if known and known.status.link <= status.link:  # not the will of an earlier connection
                del self._peers[key]
            if retained and node == self._node:  # it may hide the status of a namesake
                self._waits_until = now + _OVERDUE_S
        elif known and 0 < status.beat <= known.status.beat:
            pass  # a repeat
        elif known or len(self._peers) < _MOST_NODES:
            self._peers[key] = _Peer(node, now, status, retained)
            news = not known or known.status.claims != status.claims
            missed = now - self._sent.get(status.heard.get(self.instance, 0), 0.0) > _OVERDUE_S
            self._asked |= bool(status.instance and status.duties) and (news or missed)
        return status

    def _hear_echo(self, beat: int) -> None:
        if beat > self._echo + 1:
            self._listening_since = self._steady()
        self._echo, self._echo_sent = beat, self._sent[beat]
        if self._echo_sent - self._listening_since > _SILENT_S:
            self._drop_silent(self._echo_sent)

    def _drop_silent(self, now: float) -> None:
        self._peers = {k: peer for k, peer in self._peers.items() if now - peer.heard <= _SILENT_S}

    def announce(self, duties: dict[str, int]) -> dict[str, Any]:
        """The fields of the next status."""
        now, self._duties, self._asked = self._steady(), duties, False
        self._first_announced = self._first_announced or now
        self._beat += 1
        self._sent[self._beat] = now
        self._sent.pop(self._beat - _MOST_BEATS, None)
        heard = {key[1]: peer.status.beat for key, peer in self._peers.items() if key[1]}
        return {
            "instance": self.instance,
            "beat": self._beat,
            "duties": duties,
            "claims": self._claims[-1][1],
            "heard": heard,
        }

    @property
    def peers(self) -> list[NodeStatus]:
        return [peer.status for peer in self._peers.values()]

    @property
    def has_namesake(self) -> bool:
        return any(peer.name == self._node and not peer.retained for peer in self._peers.values())

    @property
    def unheard_s(self) -> float:
        """The age of the newest status that has come back, or else of the first one."""
        since = self._echo_sent or self._first_announced
        return self._steady() - since if since else 0.0

    @property
    def in_touch(self) -> bool:
        """A node that the broker does not let read statuses, not even its own, works alone."""
        if self._echo:
            return self.unheard_s <= _LEASE_S
        return self.unheard_s > _ECHO_S and not self._peers

    @property
    def is_unsettled(self) -> bool:
        """Whether a status ahead of its turn would help."""
        now = self._steady()
        heard = [self._echo_sent, *(peer.heard for peer in self._peers.values())]
        overdue = now - min(heard) > _OVERDUE_S
        return self._asked or (bool(self._echo) and (overdue or len(self._claims) > 1))

    def candidates(self, duty: str) -> Candidates:
        """The nodes that can do it best."""
        if not self._echo:
            self._drop_silent(self._steady())
        offers = [(peer.name, peer.status.duties) for peer in self._peers.values()]
        ranks = [
            (n, each[duty]) for n, each in [*offers, (self._node, self._duties)] if duty in each
        ]
        best = max((rank for _, rank in ranks), default=0)
        return tuple(sorted({name for name, rank in ranks if rank == best}))

    def claim(self, duties: dict[str, int]) -> bool:
        """Works out what this node should serve. Returns whether the others have to be told."""
        changed, self._duties = duties != self._duties, duties
        wanted = {duty: self.candidates(duty) for duty in duties if not self._gives_way(duty)}
        claims = {duty: names for duty, names in wanted.items() if self._node in names}
        if (self._echo or self.in_touch) and claims != self._claims[-1][1]:
            self._claims.append((self._beat + 1, claims))
            changed = True
        rivals = (each for each in self.peers if each.instance and each.duties.keys() & duties)
        heard = [each.heard.get(self.instance, 0) for each in rivals]
        known = min([self._echo or (self._beat if self.in_touch else 0), *heard])
        while len(self._claims) > 1 and self._claims[1][0] <= known:
            del self._claims[0]
        if len(self._claims) > _MOST_BEATS:
            self._claims = [(0, {}), self._claims[-1]]
        return changed

    def _gives_way(self, duty: str) -> bool:
        """To a node of the same name. One without an instance does not notice, and never would."""
        ours = self._duties[duty], self.instance
        return any(
            name == self._node
            and duty in status.duties
            and (not status.instance or (status.duties[duty], status.instance) > ours)
            for name, _, status, _ in self._peers.values()
        )

    def share(self, duty: str) -> Share:
        claims = frozenset(each.get(duty, ()) for _, each in self._claims)
        if not self.in_touch or self._steady() < self._waits_until:
            claims = frozenset([()])
        rivals = frozenset(
            (name, status.claims[duty])
            for name, _, status, _ in self._peers.values()
            if duty in status.claims and (name == self._node or status.claims[duty] not in claims)
        )
        return Share(self._node, claims, rivals)


def _owner(candidates: Candidates, key: str) -> str | None:
    def score(node: str) -> bytes:
        return hashlib.blake2b(f"{node}/{key}".encode(), digest_size=8).digest()

    return max(candidates, key=score, default=None)


def rank(*, simulated: bool, ready: bool, replayed: bool = False) -> int:
    """A demo or a replay never takes work from a live node, even one that has no corrections."""
    return (-2 if simulated else 0 if replayed else 2) + ready
