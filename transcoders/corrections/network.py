"""A CLAS network's biases and atmosphere, gathered into sets that belong together.

STEC is not absolute: it has a meaning only with the biases of the same cycle.
"""

from collections.abc import Mapping

from msgspec import Struct

from transcoders.gnss.signals import Satellite, Signal
from transcoders.l6.cssr_layout import GRIDDED, GRIDDED_STEC_TECU, STEC
from transcoders.l6.messages import PhaseBias, SsrMessage, Stec, Troposphere

CYCLE_S = 30
VALIDITY_S = 60  # IS-QZSS-L6 table 4.1.1-2. It carries a network across one lost update.
# The two transmit patterns deliver their shares of an update up to two seconds apart.
# An update that lacks satellites waits this long for them, so that all are of one age.
PATTERN_WAIT_S = 3


class NetworkSet(Struct):
    bias_epoch: int
    atmosphere_epoch: int = 0
    revision: int = 0  # counts the messages that have added to it
    completed: int | None = None  # when its first satellite became usable
    troposphere: Troposphere | None = None
    phase_biases: dict[Satellite, Mapping[Signal, PhaseBias]] = {}
    code_biases_m: dict[Satellite, Mapping[Signal, float]] = {}
    polynomials: dict[Satellite, Stec] = {}  # from subtype 8
    stec: dict[Satellite, Stec] = {}  # complete


class NetworkCorrections:
    def __init__(self) -> None:
        self._sets: dict[int, NetworkSet] = {}  # by the biases' epoch, in order

    def complete(self) -> list[NetworkSet]:
        """The newest last."""
        return [each for each in self._sets.values() if each.completed is not None]

    def usable(self, now: int) -> list[NetworkSet]:
        """The complete sets that have not expired."""
        return [each for each in self.complete() if now - each.atmosphere_epoch <= VALIDITY_S]

    def add_biases(
        self, message: SsrMessage, phase_biases: Mapping[Satellite, Mapping[Signal, PhaseBias]]
    ) -> None:
        found = self._sets.setdefault(message.epoch, NetworkSet(message.epoch))
        found.phase_biases.update(phase_biases)
        found.code_biases_m.update(message.code_biases_m or {})
        found.revision += 1
        self._sets = {epoch: self._sets[epoch] for epoch in sorted(self._sets)[-3:]}

    def add_atmosphere(self, message: SsrMessage, now: int) -> None:
        """The biases come first in a subframe. Without them the atmosphere is of no use."""
        epochs = [epoch for epoch in self._sets if 0 <= message.epoch - epoch < CYCLE_S]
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
        found.atmosphere_epoch = message.epoch
        found.revision += 1
        if found.completed is None and found.troposphere and found.stec:
            found.completed = now

    def _joined(self, found: NetworkSet, satellite: Satellite, gridded: Stec) -> Stec | None:
        """Subtype 9 stands alone only in its wide form, in a network that sends no subtype 8."""
        if polynomial := found.polynomials.get(satellite):
            return polynomial._replace(residuals=gridded.residuals)
        wide = gridded.residuals and gridded.residuals.width == GRIDDED_STEC_TECU[1].width
        sends_polynomials = any(each.polynomials for each in self._sets.values())
        return gridded if wide and not sends_polynomials else None
