"""The last day in figures, for the page's charts."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

from gateway.engine.networks import EVERY_S, QUIET_SECOND
from gateway.engine.pipeline import Product
from gateway.service.census import fixes_by_network, share_fixed
from gateway.service.health import corrected_satellites
from gateway.service.monitor_health import monitor_reports
from gateway.service.overview import main_service, serving
from gateway.service.parts import GatewayParts
from transcoders.gnss import gpstime

STEP_S = 300
STEPS = gpstime.DAY_S // STEP_S
_CENSUS_S = 60  # it visits every rover


class DayHistory:
    """The mean of each series in each step, for one day and no longer."""

    def __init__(self) -> None:
        self._steps: dict[int, dict[str, tuple[float, int]]] = {}  # sums and counts

    def add(self, now: int, values: Mapping[str, float | None]) -> None:
        step = now // STEP_S
        if step != next(reversed(self._steps), None):  # time may also have jumped, either way
            self._steps = {n: sums for n, sums in self._steps.items() if 0 <= step - n < STEPS}
        sums = self._steps.setdefault(step, {})
        for name, value in values.items():
            if value is not None:
                total, count = sums.get(name, (0.0, 0))
                sums[name] = total + value, count + 1

    def report(self) -> dict[str, Any]:
        """Every series has a value, or None, for each step from the first to the present one."""
        first, last = min(self._steps, default=0), max(self._steps, default=0)
        series: dict[str, list[float | None]] = defaultdict(lambda: [None] * (last - first + 1))
        for step, sums in self._steps.items():
            for name, (total, count) in sums.items():
                series[name][step - first] = round(total / count, 3)
        start_s = gpstime.to_unix(first * STEP_S) if self._steps else None
        return {"start_unix_s": start_s, "step_s": STEP_S, "series": dict(series)}


class Chronicler(Product):
    name = "history"

    def __init__(self, parts: GatewayParts) -> None:
        self.history = DayHistory()
        self._parts = parts

    def on_epoch(self, now: int) -> None:
        if now % EVERY_S == QUIET_SECOND:  # the networks have just been checked
            self.history.add(now, self._figures(now))
        if now % _CENSUS_S == QUIET_SECOND:
            fixes = sum(fixes_by_network(self._parts).values(), Counter[str]())
            self.history.add(now, {"fixed": share_fixed(fixes)})

    def _figures(self, now: int) -> dict[str, float | None]:
        parts = self._parts
        residuals_m = [each.rms_m for each in monitor_reports(parts).values() if each.rms_m]
        return {
            "served": serving(parts) == "yes",
            "satellites": corrected_satellites(parts.pipeline.services[main_service(parts)], now),
            "residual_cm": 100 * max(residuals_m) if residuals_m else None,
            **{f"restlessness_cm_{n}": cm for n, cm in parts.networks.restlessness_cm.items()},
        }
