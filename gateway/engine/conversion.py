"""Runs a replay into one product, and explains an empty result."""

from collections import Counter
from collections.abc import Callable
from typing import BinaryIO

import msgspec

from gateway.engine.mounts.broadcast import FrameMount
from gateway.engine.mounts.factory import MountFactory
from gateway.engine.mounts.settings import MountSettings
from gateway.engine.pipeline import Pipeline, Product
from gateway.engine.replay import Replay
from transcoders.errors import UserError
from transcoders.gnss import gpstime
from transcoders.l6.decoder import Delivery
from transcoders.l6.frame import SERVICE_OF, Content, Service
from transcoders.l6.reception import Reception
from transcoders.l6.records import record

STATION_PRODUCTS = ("vrs", "dgps", "rrlp")
_ANY_SERVICE = ("l6", "ubx", "json", "ephemeris")
_ASSISTANCE_EVERY_S = 30  # the step of the DGANSS reference time


class Conversion(Product):
    """The listener of the product's mount, and itself the maker of JSON and RRLP."""

    def __init__(
        self,
        product: str,
        settings: MountSettings,
        service: Service | None,
        ocean_loading: str | None,
        output: BinaryIO,
    ) -> None:
        self.pipeline = Pipeline()
        self._product = product
        self._settings = settings
        self._chosen = self._service = service
        self._factory = MountFactory(self.pipeline, ocean_loading)
        self._output = output
        self._written = 0
        self._week_known = False
        self._epochs: Counter[str | None] = Counter()  # by the reason for no service
        self._station_problem: Callable[[], str | None] | None = None
        self.pipeline.products.append(self)
        if product == "rrlp":
            from transcoders.rrlp.assistance import require_encoder

            require_encoder()
        if product in _ANY_SERVICE or service:
            self._start(service)

    def run(self, replay: Replay, tick: Callable[[], None]) -> None:
        self._week_known = not replay.week_problem
        if self._product != "ephemeris":
            replay.require_l6()
        needs_week = self._product in STATION_PRODUCTS or self._settings.ephemerides
        if needs_week and replay.week_problem:
            raise UserError(replay.week_problem + self._navigation_hint())
        second = None
        for event in replay.run():
            if event.time != second:
                second = event.time
                self._output.flush()  # a reader at the other end of a pipe is waiting
                tick()
            if isinstance(event.item, Reception):
                self._note_service(event.item.frame.content)
        if not (self._epochs[None] if self._product in STATION_PRODUCTS else self._written):
            raise UserError(f"nothing to write: {self._why_empty()}")

    def report(self) -> str:
        text = f"{self._written:,} bytes of {self._product}"
        if self._epochs:
            gaps = [f"{n} with {why!r}" for why, n in self._epochs.most_common(4) if why]
            text += f" ({self._epochs[None]:,} epochs{'; none in ' * bool(gaps)}{', '.join(gaps)})"
        return text

    def send(self, data: bytes) -> None:
        self._written += self._output.write(data)

    def on_messages(self, deliveries: list[Delivery]) -> None:
        for delivery in deliveries if self._product == "json" else ():
            if self._chosen in (None, SERVICE_OF[delivery.frame.content]):
                self.send(
                    msgspec.json.encode(record(delivery, week_known=self._week_known)) + b"\n"
                )

    def on_epoch(self, now: int) -> None:
        if self._station_problem and (self._product != "rrlp" or now % _ASSISTANCE_EVERY_S == 0):
            self._epochs[self._station_problem()] += 1

    def _note_service(self, content: Content) -> None:
        service = SERVICE_OF.get(content)
        if self._chosen or self._product in _ANY_SERVICE or service in (None, self._service):
            return
        if content is Content.MADOCA_IONOSPHERE:  # it shares L6D with CLAS, and is no use alone
            return
        if self._service:
            raise UserError("the input holds both CLAS and MADOCA; give --service clas or madoca")
        self._service = service
        self._start(service)

    def _start(self, service: Service | None) -> None:
        settings = msgspec.structs.replace(self._settings, service=service or Service.CLAS)
        if self._product == "rrlp":
            self._station_problem = lambda: self._assist(settings)
        elif self._product != "json":
            mount = self._factory.make(settings)
            if isinstance(mount, FrameMount) and service is None:
                mount.services = set(Service)
            mount.tap(self)
            self.pipeline.products.insert(0, mount)
            if self._product in STATION_PRODUCTS:
                self._station_problem = lambda: mount.problem_of(self)

    def _assist(self, settings: MountSettings) -> str | None:
        from gateway.engine.mounts.assistance import assistance
        from transcoders.gnss.geodesy import Position
        from transcoders.osr.terms import NoServiceError

        assert settings.at
        context = self._factory.context(settings.service, predict=settings.predict)
        try:
            self.send(assistance(self.pipeline, context, Position(*settings.at))())
        except NoServiceError as reason:
            return str(reason)
        return None

    def _why_empty(self) -> str:
        if self._product == "ephemeris":
            return "the input holds no ephemerides; L6 carries none"
        state = self.pipeline.services[self._service] if self._service else None
        if state and state.heard is None:
            return f"the input holds no {state.name} corrections"
        if self._epochs:
            return f"{self._epochs.most_common(1)[0][0]}{self._navigation_hint()}"
        if self.pipeline.counts["frames under alert"]:
            return "the frames are under alert"
        held = ", ".join(f"{count} {content}" for content, count in self.pipeline.frames.items())
        return f"no complete set of corrections in the frames ({held}); a cycle takes 30 s"

    def _navigation_hint(self) -> str:
        store, now = self.pipeline.ephemerides, self.pipeline.now
        span = store.span()
        if span is None:
            return "; L6 carries no ephemerides, so give --nav FILE"
        if not now or store.valid(now):
            return ""
        first, last, recorded = (f"{gpstime.to_calendar(t):%Y-%m-%d %H:%M}" for t in (*span, now))
        return f"; the navigation data runs from {first} to {last}, the recording to {recorded}"
