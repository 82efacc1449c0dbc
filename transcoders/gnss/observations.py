"""What a real receiver measures."""

from collections.abc import Mapping
from typing import NamedTuple

from transcoders.gnss.signals import Satellite, Signal


class Measurement(NamedTuple):
    """Of one signal. Carriers have the sign and the quarter-cycle alignment of RINEX 3."""

    code_m: float | None
    phase_cycles: float | None
    lock_lost: bool = False  # since the last epoch that had this carrier
    half_cycle: bool = False  # the receiver cannot yet tell the carrier from its opposite
    cn0_dbhz: float | None = None


class ObservedEpoch(NamedTuple):
    """The time tag is `time + fraction_s` by the receiver's own clock, in GPS time."""

    time: int
    fraction_s: float  # from -0.5 to 0.5
    measurements: Mapping[tuple[Satellite, Signal], Measurement]  # GPS, Galileo and QZSS


class AntennaInfo(NamedTuple):
    """What a file's header, or a stream's station messages, say about the antenna."""

    name: str | None = None  # with its radome, in the 20 columns of the IGS
    rough_position_m: tuple[float, float, float] | None = None  # ECEF; it can be metres off
