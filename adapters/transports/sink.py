"""Where a transport delivers."""

from dataclasses import dataclass, field
from typing import Protocol


class Sink(Protocol):
    def opened(self) -> None:
        """A connection is up. Its bytes do not continue those of an earlier one."""

    def received(self, data: bytes) -> None:
        """Never blocks and never raises."""

    def closed(self, reason: str) -> None:
        """The connection ended or could not be made. The reason holds no password."""

    def warn(self, problem: str) -> None:
        """The connection works but needs attention, until it is next opened."""


@dataclass(frozen=True, slots=True)
class PushSource:
    """A receiver that sends to the caster with SOURCE or POST."""

    password: str = field(repr=False)
    sink: Sink
