"""A CLAS network's biases and atmosphere, gathered into sets that belong together.

STEC is not absolute: it has a meaning only with the biases of the same cycle.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from transcoders.gnss.signals import Satellite, Signal
from transcoders.l6.cssr_layout import GRIDDED, GRIDDED_STEC_TECU, STEC
from transcoders.l6.messages import PhaseBias, SsrMessage, Stec, Troposphere

# A set lasts until its replacement is overdue. That is well short of the 60 s that the
# specification allows, in which an active ionosphere moves by several centimetres.
_OVERDUE_S = 10
_CYCLE_S = 30
VALIDITY_S = 60


@dataclass
class NetworkSet:
    bias_epoch: int
    expires: int = 0
    completed: int | None = None  # when its first satellite became usable
    troposphere: Troposphere | None = None
    phase_biases: dict[Satellite, Mapping[Signal, PhaseBias]] = field(default_factory=dict)
    code_biases_m: dict[Satellite, Mapping[Signal, float]] = field(default_factory=dict)
    polynomials: dict[Satellite, Stec] = field(default_factory=dict)  # from subtype 8
    stec: dict[Satellite, Stec] = field(default_factory=dict)  # complete


class NetworkCorrections:
    def __init__(self) -> None:
        self._sets: dict[int, NetworkSet] = {}  # by the biases' epoch

    def usable(self, now: int) -> list[NetworkSet]:
        """Complete sets that have not expired, the newest last."""
        sets = (self._sets[epoch] for epoch in sorted(self._sets))
        return [each for each in sets if each.completed is not None and now <= each.expires]

    def add_biases(
        self, message: SsrMessage, phase_biases: Mapping[Satellite, Mapping[Signal, PhaseBias]]
    ) -> None:
        found = self._sets.setdefault(message.epoch, NetworkSet(message.epoch))
        found.phase_biases.update(phase_biases)
        found.code_biases_m.update(message.code_biases_m or {})
        for epoch in sorted(self._sets)[:-3]:
            del self._sets[epoch]

    def add_atmosphere(self, message: SsrMessage, now: int) -> None:
        """The biases come first in a subframe. Without them the atmosphere is of no use."""
        epochs = [epoch for epoch in self._sets if 0 <= message.epoch - epoch < _CYCLE_S]
        if not epochs:
            return
        found = self._sets[max(epochs)]
        if message.subtype == STEC:
            found.polynomials.update(message.stec or {})
            return
        for satellite, stec in (message.stec or {}).items():
            whole = self._joined(found, satellite, stec) if message.subtype == GRIDDED else stec
            if whole:
                found.stec[satellite] = whole
        found.troposphere = message.troposphere or found.troposphere
        found.expires = message.epoch + min(message.interval_s + _OVERDUE_S, VALIDITY_S)
        if found.completed is None and found.troposphere and found.stec:
            found.completed = now

    def _joined(self, found: NetworkSet, satellite: Satellite, gridded: Stec) -> Stec | None:
        """Subtype 9 stands alone only in its wide form, in a network that sends no subtype 8."""
        if polynomial := found.polynomials.get(satellite):
            return polynomial._replace(residuals=gridded.residuals)
        wide = gridded.residuals and gridded.residuals.width == GRIDDED_STEC_TECU[1].width
        sends_polynomials = any(each.polynomials for each in self._sets.values())
        return gridded if wide and not sends_polynomials else None
