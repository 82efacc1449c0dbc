"""Each satellite's part of an SSR message, from its number on."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from transcoders.gnss import gpstime
from transcoders.gnss.signals import Satellite, Signal, also_served, tracking_modes
from transcoders.l6 import ssr_layout as layout
from transcoders.l6.messages import Orbit, PhaseBias

Row: TypeAlias = tuple[int, int]  # bits and their count
Numbered: TypeAlias = Sequence[tuple[Satellite, int]]

_POSITION, _RATES = layout.ORBIT_FIELDS[:3], layout.ORBIT_FIELDS[3:]
_RATE_BITS = sum(width for width, _ in _RATES)
_ORBIT_BITS = sum(width for width, _ in layout.ORBIT_FIELDS)


class SsrRows(NamedTuple):
    """For the satellites of one system."""

    system: str
    igs: bool
    bias_sign: int
    integer_phase: bool
    shares_biases: bool

    @property
    def number_bits(self) -> int:
        return 6 if self.igs else layout.SYSTEMS[self.system].satellite_bits

    def orbits(
        self, satellites: Numbered, orbits: Mapping[Satellite, Orbit | None], epoch: int
    ) -> list[Row]:
        iod_bits = 8 if self.igs else layout.SYSTEMS[self.system].iod_bits
        rows, width = [], self.number_bits + iod_bits + _ORBIT_BITS
        for name, number in satellites:
            if (orbit := orbits[name]) is None:
                continue
            iod = _beidou_iod(orbit.iode, epoch) if self.system == "C" else orbit.iode
            if iod is not None:
                bits = (
                    _vector(_POSITION, orbit.radial_m, orbit.along_m, orbit.cross_m) << _RATE_BITS
                )
                if any(orbit.rates_m_s):
                    bits |= _vector(_RATES, *orbit.rates_m_s)
                start = number << iod_bits | iod & (1 << iod_bits) - 1
                rows.append((start << _ORBIT_BITS | bits, width))
        return rows

    def clocks(
        self, satellites: Numbered, clocks_m: Mapping[Satellite, float | None], epoch: int
    ) -> list[Row]:
        """C1 and C2 are zero."""
        step, width = layout.CLOCK_STEP_M, self.number_bits + 22 + 48
        return [
            ((number << 22 | round(clock_m / step) & 0x3FFFFF) << 48, width)
            for name, number in satellites
            if (clock_m := clocks_m[name]) is not None
        ]

    def ura(self, satellites: Numbered, ura: Mapping[Satellite, int], epoch: int) -> list[Row]:
        width = self.number_bits + 6
        return [(number << 6 | ura[name], width) for name, number in satellites]

    def code_biases(
        self, satellites: Numbered, biases_m: Mapping[Satellite, Mapping[Signal, float]], epoch: int
    ) -> list[Row]:
        rows = (_code_biases(self, number, *biases_m[name].items()) for name, number in satellites)
        return [row for row in rows if row]

    def phase_biases(
        self,
        satellites: Numbered,
        biases: Mapping[Satellite, Mapping[Signal, PhaseBias]],
        epoch: int,
    ) -> list[Row]:
        if self.system == "R":  # GLONASS has zeros that mean nothing
            return []
        rows, width = [], self.number_bits + 5 + 17
        step = self.bias_sign * layout.PHASE_BIAS_STEP_M
        for name, number in satellites:
            if not (fixed := _phase_layout(self, *biases[name])):
                continue
            count, bits, factors = fixed
            for signal, bias in biases[name].items():
                value = bias.discontinuity << 20 | round(bias.metres / step) & 0xFFFFF
                bits |= value * factors[signal]
            rows.append((number << 5 + 17 + 32 * count | bits, width + 32 * count))
        return rows


def _vector(fields: Sequence[tuple[int, float]], radial: float, along: float, cross: float) -> int:
    (radial_bits, radial_step), (width, step), _ = fields  # along and cross are alike
    bits, mask = round(radial / radial_step) & (1 << radial_bits) - 1, (1 << width) - 1
    return (bits << width | round(along / step) & mask) << width | round(cross / step) & mask


@lru_cache(maxsize=1024)
def _code_biases(rows: SsrRows, number: int, *items: tuple[Signal, float]) -> Row | None:
    """A satellite's code biases stay the same for hours."""
    biases, step = dict(items), rows.bias_sign * layout.CODE_BIAS_STEP_M
    labels = _labels(rows, tuple(biases))
    bits = number << 5 | len(labels)
    for label, signal in labels:
        bits = bits << 19 | label << 14 | round(biases[signal] / step) & 0x3FFF
    return (bits, rows.number_bits + 5 + 19 * len(labels)) if labels else None


@lru_cache(maxsize=256)
def _phase_layout(rows: SsrRows, *signals: Signal) -> tuple[int, int, dict[Signal, int]] | None:
    """The count of labels, the bits that are fixed, and a factor for each signal.

    The factor has a bit at each place where the signal's bias goes. Yaw and yaw rate are zero.
    """
    labels = _labels(rows, signals)
    flags = 0b110 << 24 if rows.integer_phase else 0  # integer, and wide-lane group 2
    bits, factors = len(labels) << 17 + 32 * len(labels), dict.fromkeys(signals, 0)
    for index, (label, signal) in enumerate(reversed(labels)):
        bits |= (label << 27 | flags) << 32 * index
        factors[signal] |= 1 << 32 * index
    return (len(labels), bits, factors) if labels else None


def _labels(rows: SsrRows, signals: tuple[Signal, ...]) -> list[tuple[int, Signal]]:
    """Signal IDs, each with the signal whose value it gets.

    A combined signal (2X) also goes out under its parts (2S, 2L), unless they have values
    of their own: IGS SSR has no other way, and receivers track the parts.
    """
    table = layout.SYSTEMS[rows.system]
    numbers = table.igs_signals if rows.igs else table.rtcm_signals
    others = also_served if rows.shares_biases else tracking_modes
    sources = {part: signal for signal in signals for part in others(rows.system, signal)}
    sources.update({signal: signal for signal in signals})
    return sorted((numbers[label], signal) for label, signal in sources.items() if label in numbers)


def _beidou_iod(compact: int, epoch: int) -> int | None:
    """L6 sends (toe mod 2048) / 8. SSR wants (toe mod 8192) / 8, then (toe / 720) mod 240.

    Toe is a whole hour of the week, so the recent hours can be tried.
    """
    this_hour = (epoch - gpstime.BEIDOU_LAG_S) // gpstime.HOUR_S
    for hours_back in range(-1, 5):
        toe = (this_hour - hours_back) * gpstime.HOUR_S % gpstime.WEEK_S
        if toe % 2048 // 8 == compact:
            return toe % 8192 // 8 << 8 | toe // 720 % 240
    return None
