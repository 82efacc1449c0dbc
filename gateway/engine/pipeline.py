"""From frames and ephemerides to corrections, and on to the products. Time is handed in."""

import logging
from collections import Counter
from collections.abc import Callable

from msgspec import Struct

from transcoders.corrections.service import CLOCK_VALIDITY_S, ServiceState
from transcoders.gnss.ephemeris import Navigation
from transcoders.l6.decoder import Delivery, L6Decoder
from transcoders.l6.frame import SERVICE_OF, Content, Service
from transcoders.l6.masks import lane_of
from transcoders.l6.messages import SsrMessage
from transcoders.l6.reception import Reception, is_repeat, seconds_between
from transcoders.navigation.store import EphemerisStore
from transcoders.navigation.supplements import Supplements

log = logging.getLogger(__name__)

JUMP_S = 120  # time that moves by more has jumped: nothing from before is valid after
_FUTURE_S = 15  # MADOCA-PPP is sent 5 s ahead of its epoch
_LATE_S = 10
_VALIDITY_S = 60
_TAKEOVER_S = 3
_PRUNE_EVERY_S = 600
# They start at zero: a metric that first appears with its first event shows no increase.
_EVENTS = (
    *("messages", "ephemerides", "missed epochs", "contained failures"),
    *("late frames", "frames from the future", "duplicate frames", "frames under alert"),
)


class Product:
    """Hears what the pipeline learns. Nothing that is stale, or a copy, gets this far."""

    name = ""

    def on_frame(self, reception: Reception, time: int | None) -> None:
        """One stream of frames for each PRN, whichever input has it."""

    def on_messages(self, deliveries: list[Delivery]) -> None:
        """Decoded messages, as broadcast."""

    def on_corrections(self, service: Service, messages: list[SsrMessage]) -> None:
        """Corrections that have become usable and hold everywhere."""

    def on_navigation(self, item: Navigation) -> None:
        """An ephemeris or model that was not known before."""

    def on_epoch_ahead(self, time: int) -> None:
        """Just before a live epoch: slow work that is done now does not delay it."""

    def on_epoch(self, now: int) -> None:
        """Each second of GPS time, after the frames that were complete by then."""


class _Passed(Struct, frozen=True):
    source: str
    reception: Reception
    time: int


class Pipeline:
    def __init__(self, *, contain_failures: bool = False) -> None:
        self.now = 0  # the latest epoch; 0 until the time is known
        self.prepared = 0  # the latest epoch that was computed ahead of its time
        self.doubt: str | None = None  # why no station may be stamped with `now`
        self.is_date_confirmed = True  # by more than the host's word; else nothing is deleted
        self.simulated = False
        self.ephemerides = EphemerisStore()
        self.supplements = Supplements()
        self.services = {service: ServiceState(service) for service in Service}
        self.decoder = L6Decoder()
        self.products: list[Product] = []
        self.frames: Counter[Content] = Counter()
        self.counts: Counter[str] = Counter(dict.fromkeys(_EVENTS, 0))
        self.failures: dict[str, tuple[int, str]] = {}  # by product: when it last failed, and how
        self._contain_failures = contain_failures
        self._passed: dict[int, _Passed] = {}  # by PRN
        self._recent: dict[object, None] = {}

    def add_navigation(self, item: Navigation) -> None:
        if self.ephemerides.add(item):
            self.counts["ephemerides"] += 1
            self._tell(lambda product: product.on_navigation(item))

    def navigation(self, ahead_s: int = 0) -> list[Navigation]:
        """What another process needs to go on from here; nothing while the time is unknown."""
        store = self.ephemerides
        valid = dict.fromkeys([*store.valid(self.now), *store.valid(self.now + ahead_s)])
        models = [model for model in (store.klobuchar, store.utc) if model]
        return [*valid, *models] if valid else []

    def receive(
        self, source: str, reception: Reception, time: int | None, arrival_s: float | None = None
    ) -> None:
        """`time` is when the frame ended, if that is known; it may be a second after `now`."""
        frame = reception.frame
        self.frames[frame.content] += 1
        if time is not None and self.now and time > self.now + _FUTURE_S:
            self.counts["frames from the future"] += 1
            return
        heard = time or self.now
        late = self.now - heard > _LATE_S
        if late:
            self.counts["late frames"] += 1
        if self.now - heard > JUMP_S:
            return
        if service := SERVICE_OF.get(frame.content):
            if frame.alert:
                self.counts["frames under alert"] += 1
            self.services[service].hear(frame, heard)
        if (
            not late
            and frame.content is not Content.NULL
            and self._passes(source, reception, heard)
        ):
            self._tell(lambda product: product.on_frame(reception, time))
        if time and (deliveries := self.decoder.feed(source, reception, time, arrival_s)):
            self._deliver(deliveries, heard)

    def flush(self, source: str) -> None:
        """An input has ended or gone quiet."""
        self._deliver(self.decoder.flush(source), self.now)

    def advance(self, time: int, *, catch_up: bool = True) -> None:
        """Run the epochs up to `time`. A live service does not catch up: late ones are useless."""
        if time < self.now - JUMP_S:
            self.rewind()
        if catch_up and self.now and time > self.now + 1:
            for epoch in range(self.now + 1, min(time, self.now + JUMP_S)):
                self._run_epoch(epoch)
        elif self.now and 1 < time - self.now <= JUMP_S:
            self.counts["missed epochs"] += time - self.now - 1
        if time > self.now:
            self._run_epoch(time)

    def rewind(self) -> None:
        """Time has gone back: forget all that bears a time, but for the ephemerides."""
        for state in self.services.values():
            state.forget()
        self.decoder.forget()
        self._passed.clear()
        self._recent.clear()
        self.now = self.prepared = 0

    def prepare(self, time: int) -> None:
        self.prepared = time
        self._tell(lambda product: product.on_epoch_ahead(time))

    def is_date_certain(self) -> bool:
        """Whether what is old by `now` may be thrown away."""
        if self.doubt or all(state.problem(self.now) for state in self.services.values()):
            return False
        return self.is_date_confirmed or bool(self.ephemerides.current(self.now))

    def _run_epoch(self, now: int) -> None:
        self.now = now
        self._tell(lambda product: product.on_epoch(now))
        if now % _PRUNE_EVERY_S == 0 and self.is_date_certain():
            self.ephemerides.prune(now)

    def _passes(self, source: str, reception: Reception, time: int) -> bool:
        """A PRN's frames come from one input, until another has one that this input lacks."""
        last = self._passed.get(reception.frame.prn)
        if last is None:
            fresh = True
        elif last.source == source:
            gap_s = seconds_between(last.reception.tag_ms, reception.tag_ms)
            fresh = not is_repeat(reception.frame, last.reception.frame, gap_s)
        else:
            tagged = None not in (last.reception.tag_ms, reception.tag_ms)
            fresh = time - last.time >= (1 if tagged else _TAKEOVER_S)
        if fresh:
            self._passed[reception.frame.prn] = _Passed(source, reception, time)
        else:
            self.counts["duplicate frames"] += 1
        return fresh

    def _deliver(self, deliveries: list[Delivery], heard: int) -> None:
        now = max(self.now, heard)
        news: dict[Service, list[SsrMessage]] = {}
        unseen = []
        for delivery in deliveries:
            message, frame = delivery
            service = SERVICE_OF[frame.content]
            if message.epoch > now + _FUTURE_S or self.services[service].alert:
                continue
            self.counts["messages"] += 1
            corrections = self.services[service].add(message, frame, heard)
            news.setdefault(service, []).extend(
                each for each in corrections if not _has_expired(each, service, now)
            )
            if now - heard <= _LATE_S and self._is_unseen(delivery):
                unseen.append(delivery)
        if unseen:
            self._tell(lambda product: product.on_messages(unseen))
        for service, messages in news.items():
            if messages:
                self._tell_corrections(service, messages)

    def _tell_corrections(self, service: Service, messages: list[SsrMessage]) -> None:
        self._tell(lambda product: product.on_corrections(service, messages))

    def _is_unseen(self, delivery: Delivery) -> bool:
        message, frame = delivery
        bits = message.encoded if isinstance(message, SsrMessage) else b""
        key = lane_of(frame), message.epoch, bits or repr(message)
        if key in self._recent:
            return False
        self._recent[key] = None
        if len(self._recent) > 512:
            del self._recent[next(iter(self._recent))]
        return True

    def _tell(self, call: Callable[[Product], None]) -> None:
        for product in self.products:
            try:
                call(product)
            except Exception as error:
                if not self._contain_failures:
                    raise
                self.note_failure(product.name, error)

    def contain(self, name: str, call: Callable[[], None]) -> None:
        try:
            call()
        except Exception as error:
            self.note_failure(name, error)

    def note_failure(self, name: str, error: Exception) -> None:
        """Count a fault of ours that was contained, and log it unless it keeps repeating."""
        self.counts["contained failures"] += 1
        if name not in self.failures or self.now - self.failures[name][0] > JUMP_S:
            log.error("%s failed; the rest goes on", name, exc_info=error)
        self.failures[name] = self.now, type(error).__name__


def _has_expired(message: SsrMessage, service: Service, now: int) -> bool:
    if message.clocks_m:
        return now - message.epoch > CLOCK_VALIDITY_S[service]
    return now - message.epoch > max(_VALIDITY_S, 2 * message.interval_s)
