"""The tables of RTCM SSR (RTCM 10403.3 and its drafts) and of IGS SSR (message 4076)."""

from enum import IntEnum
from typing import NamedTuple

from transcoders.gnss.signals import Signal


class SsrKind(IntEnum):
    """The value is the offset from a system's first RTCM message number."""

    ORBIT = 0
    CLOCK = 1
    CODE_BIAS = 2
    URA = 4
    HIGH_RATE_CLOCK = 5
    PHASE_BIAS = 6  # numbered apart


IGS_MESSAGE = 4076
IGS_VERSION = 1
IGS_SUBTYPES = {
    SsrKind.ORBIT: 1,
    SsrKind.CLOCK: 2,
    SsrKind.CODE_BIAS: 5,
    SsrKind.PHASE_BIAS: 6,
    SsrKind.URA: 7,
}

# Width and step of radial, along and cross in metres, and of their rates in m/s.
ORBIT_FIELDS = ((22, 1e-4), (20, 4e-4), (20, 4e-4), (21, 1e-6), (19, 4e-6), (19, 4e-6))
CLOCK_STEP_M = PHASE_BIAS_STEP_M = 1e-4
CODE_BIAS_STEP_M = 0.01


def _ids(names: str) -> dict[Signal, int]:
    return {name: number for number, name in enumerate(names.split()) if name != "-"}


class SsrSystem(NamedTuple):
    first_message: int
    phase_bias_message: int
    igs_base: int
    satellite_bits: int
    iod_bits: int
    rtcm_signals: dict[Signal, int]
    igs_signals: dict[Signal, int]

    def message(self, kind: SsrKind) -> int:
        return self.phase_bias_message if kind is SsrKind.PHASE_BIAS else self.first_message + kind


SYSTEMS = {
    "G": SsrSystem(
        1057, 1265, 20, 6, 8,
        _ids("1C 1P 1W - - 2C 2D 2S 2L 2X 2P 2W - - 5I 5Q 5X 1S 1L 1X"),
        _ids("1C 1P 1W 1S 1L 2C 2D 2S 2L - 2P 2W - - 5I 5Q"),
    ),
    "R": SsrSystem(
        1063, 1266, 40, 5, 8,
        _ids("1C 1P 2C 2P 4A 4B 4X 6A 6B 6X 3I 3Q 3X"),
        _ids("1C 1P 2C 2P 4A 4B 6A 6B 3I 3Q"),
    ),
    "E": SsrSystem(
        1240, 1267, 60, 6, 10,
        _ids("1A 1B 1C 1X 1Z 5I 5Q 5X 7I 7Q 7X 8I 8Q 8X 6A 6B 6C 6X 6Z"),
        _ids("1A 1B 1C - - 5I 5Q - 7I 7Q - - - - 6A 6B 6C"),
    ),
    "J": SsrSystem(
        1246, 1268, 80, 4, 8,
        _ids("1C 1S 1L 2S 2L 2X 5I 5Q 5X 6S 6L 6X 1X - - - - 6E"),
        _ids("1C 1S 1L 2S 2L - 5I 5Q - 6S 6L - - - - - - 6E"),
    ),
    "C": SsrSystem(
        1258, 1270, 100, 6, 18,
        _ids("2I 2Q 2X 6I 6Q 6X 7I 7Q 7X 1D 1P 1X 5D 5P 5X"),
        _ids("2I 2Q - 6I 6Q - 7I 7Q - 1D 1P - 5D 5P"),
    ),
}  # fmt: skip
