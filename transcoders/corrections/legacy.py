"""Legacy MADOCA, which is already RTCM SSR: it needs no pairing, only copies dropped."""

from typing import Any

from msgspec.structs import replace

from transcoders.gnss.signals import Satellite
from transcoders.l6.messages import SsrMessage

_PARTS = ("code_biases_m", "ura", "orbits", "clocks_m")
_VALIDITY_S = 60  # beyond the update interval, which is three hours for code biases


class LegacyStore:
    def __init__(self) -> None:
        self.newest = 0  # epoch of the latest clock
        self._latest: dict[tuple[str, Satellite], SsrMessage] = {}

    def add(self, message: SsrMessage) -> list[SsrMessage]:
        part = next(part for part in _PARTS if getattr(message, part) is not None)
        fresh: Any = {}
        for satellite, value in getattr(message, part).items():
            known = self._latest.get((part, satellite))
            if not known or known.epoch < message.epoch:
                fresh[satellite] = value
        news = replace(message, **{part: fresh})
        self._latest.update({(part, satellite): news for satellite in fresh})
        if message.clocks_m:
            self.newest = max(self.newest, message.epoch)
        return [news] if fresh else []

    def snapshot(self, now: int) -> list[SsrMessage]:
        distinct = {id(message): message for message in self._latest.values()}.values()
        valid = [each for each in distinct if now - each.epoch <= each.interval_s + _VALIDITY_S]
        return sorted(valid, key=lambda message: (message.clocks_m is not None, message.epoch))
