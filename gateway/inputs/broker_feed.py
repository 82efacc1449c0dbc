"""An edge node's input: the frames and ephemerides that ingest nodes publish."""

from adapters.formats.scanner import Scanner
from adapters.mqtt.subscription import Heard, Subscription
from gateway.engine.mounts.monitor_board import MonitorBoard
from gateway.engine.pipeline import Pipeline
from gateway.inputs.clock import LiveClock
from gateway.inputs.status import InputStatus
from transcoders.gnss.ephemeris import Navigation
from transcoders.monitor.results import REPORT_VALIDITY_S, MonitorEpoch, MonitorReport


class BrokerFeed:
    def __init__(self, url: str, pipeline: Pipeline, clock: LiveClock, board: MonitorBoard) -> None:
        scanner = Scanner()
        subscription = Subscription(url, scanner, self._take, self._take_navigation, self._changed)
        subscription.on_monitor = self._take_monitor
        self._board = board
        self._connection = subscription.connection
        self.run = self._connection.run
        self.status = InputStatus(self._connection.label, scanner)
        self._pipeline = pipeline
        self._clock = clock

    def _changed(self) -> None:
        self.status.change("up" if self._connection.connected else "down", self._connection.problem)

    def _take_navigation(self, item: Navigation) -> None:
        self.status.note(item)
        self._pipeline.add_navigation(item)

    def _take_monitor(self, node: str, name: str, result: MonitorReport | MonitorEpoch) -> None:
        now = self._pipeline.now
        if abs(result.time - now) <= REPORT_VALIDITY_S:
            self._pipeline.contain(
                self._board.name, lambda: self._board.hear(f"{node}/{name}", result, now)
            )

    def _take(self, frames: list[Heard]) -> None:
        node, live = frames[-1]
        self._clock.heard(f"feed {node}", live.time, exact=True, direct=live.replay)
        for node, (reception, time, _) in frames:
            self.status.note(reception)
            self._pipeline.receive(f"feed {node}", reception, time)
