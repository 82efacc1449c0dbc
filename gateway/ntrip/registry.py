"""All open connections: their counts and limits, and the one sweep that keeps their time."""

import logging
import resource
import time
from collections import Counter, OrderedDict, deque
from typing import Protocol

from gateway.accounts.window_counter import Tally
from gateway.ntrip.answers import Refusal
from gateway.ntrip.policy import Policy

log = logging.getLogger(__name__)

_SPARE_FILES = 64  # for the inputs, the recorder and HTTP
_LOG_PAUSE_S = 60.0


class Supervised(Protocol):
    """What the registry needs of a client's socket."""

    origin: bytes
    audit_at: float
    closed: bool

    def watch(self, now: float) -> bool: ...

    def audit(self, now: float) -> None: ...

    def drop(self, cause: str) -> None: ...

    def abort(self) -> None: ...

    def fail(self) -> None: ...


class Registry:
    def __init__(self, policy: Policy) -> None:
        self.counters: Counter[str] = Counter(accepted=0, closed=0)
        self.open: set[Supervised] = set()
        self.watched: set[Supervised] = (
            set()
        )  # those that wait for something; a flowing one does not
        self.unproven: OrderedDict[Supervised, None] = (
            OrderedDict()
        )  # those that are not being served
        self._audits: deque[Supervised] = deque()  # in the order in which they are due
        self._by_origin: Counter[bytes] = Counter()
        self._connects = Tally()
        self._logged_at: dict[str, float] = {}
        self.configure(policy)

    def configure(self, policy: Policy) -> None:
        self.policy = policy
        self.limits = policy.settings.limits
        self._audit_period_s = self.limits.backlog_s / 2
        self.uplink_bytes_per_audit = int(self.limits.uplink_bytes_per_s * self._audit_period_s)
        files = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
        self._capacity = self.limits.connections
        if files != resource.RLIM_INFINITY:
            self._capacity = min(self._capacity, files - _SPARE_FILES)

    def add(self, link: Supervised) -> None:
        self.counters["accepted"] += 1
        self.open.add(link)
        self.watched.add(link)

    def remove(self, link: Supervised) -> None:
        self.counters["closed"] += 1
        self.open.remove(link)
        self.watched.discard(link)
        self.unproven.pop(link, None)
        if link.origin:
            self._by_origin[link.origin] -= 1
            if not self._by_origin[link.origin]:
                del self._by_origin[link.origin]

    def admit_origin(self, link: Supervised, origin: bytes) -> Refusal | None:
        if self._by_origin[origin] >= self.limits.connections_per_address:
            return Refusal.ADDRESS_CONNECTIONS
        if self._connects[origin] >= self.limits.connects_per_address:
            return Refusal.CONNECT_RATE
        self._connects.add(origin)
        self._by_origin[origin] += 1
        link.origin = origin
        return None

    def make_room(self, link: Supervised) -> Refusal | None:
        """A full caster gives up its oldest idle connection, so that those cannot fill it."""
        if len(self.open) > self._capacity:
            if not self.unproven:
                return Refusal.CONNECTIONS
            self.unproven.popitem(last=False)[0].drop("displaced")
        self.unproven[link] = None
        return None

    def schedule_audit(self, link: Supervised, now: float) -> None:
        link.audit_at = now + self._audit_period_s
        self._audits.append(link)

    def sweep(self, now: float) -> None:
        self._connects.expire(now, self.limits.window_s)
        for link in list(self.watched):
            try:
                if not link.closed and not link.watch(now):
                    self.watched.discard(link)
            except Exception:
                link.fail()
        while self._audits and self._audits[0].audit_at <= now:
            link = self._audits.popleft()
            if not link.closed:
                self.schedule_audit(link, now)
                try:
                    link.audit(now)
                except Exception:
                    link.fail()

    def note(self, event: str, address: str, detail: str = "") -> None:
        """Count an event. Each kind reaches the ordinary log once a minute at most."""
        self.counters[event] += 1
        level = logging.INFO if self._is_news(event) else logging.DEBUG
        words, count = event.replace("_", " ", 1), self.counters[event]
        log.log(level, "%s: %s%s (%d so far)", address, words, detail and f", {detail}", count)

    def note_exception(self, counter: str) -> None:
        """Count the exception that is being handled."""
        self.counters[counter] += 1
        level = logging.ERROR if self._is_news(counter) else logging.DEBUG
        log.log(level, "%s: %d so far", counter, self.counters[counter], exc_info=True)

    def _is_news(self, event: str) -> bool:
        now = time.monotonic()
        if now < self._logged_at.get(event, -_LOG_PAUSE_S) + _LOG_PAUSE_S:
            return False
        self._logged_at[event] = now
        return True
