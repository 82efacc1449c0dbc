"""Which ephemerides a stream carries, and when it repeats them."""

from gateway.pipeline import Pipeline
from transcoders.gnss.ephemeris import Ephemeris
from transcoders.rtcm3.ephemeris import encode

_REPEAT_S = 30


class EphemerisCycle:
    """Each satellite's current ephemeris, and the one that its corrections name if that differs."""

    def __init__(self, pipeline: Pipeline, systems: str = "GREJC") -> None:
        self._pipeline = pipeline
        self._systems = systems
        self._frames: dict[Ephemeris, bytes] = {}

    def everything(self) -> bytes:
        return b"".join(self._frames.values())

    def due(self, now: int) -> bytes:
        """The new ones, and a share of the rest, so that no epoch carries them all."""
        known, self._frames = self._frames, {}
        for ephemeris in self._wanted(now):
            self._frames[ephemeris] = known.get(ephemeris) or encode(ephemeris)
        return b"".join(
            frame
            for turn, (ephemeris, frame) in enumerate(self._frames.items())
            if ephemeris not in known or (turn - now) % _REPEAT_S == 0
        )

    def _wanted(self, now: int) -> list[Ephemeris]:
        store = self._pipeline.ephemerides
        books = [state.book for state in self._pipeline.services.values() if state.book]
        named = [
            store.find(satellite, history[-1].orbit.iode, now)
            for book in books
            for satellite, history in book.scopes[0].history.items()
            if now - history[-1].epoch <= book.clock_validity_s
        ]
        wanted = {*store.current(now), *filter(None, named)}
        wanted = {each for each in wanted if each.satellite[0] in self._systems}
        return sorted(wanted, key=lambda each: (each.satellite, each.toe))
