"""Encodes corrections as RTCM SSR or IGS SSR."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias, TypeVar

from transcoders.bits import padded_bytes
from transcoders.gnss import gpstime
from transcoders.gnss.signals import (
    Satellite,
    Signal,
    also_served,
    satellite_number,
    tracking_modes,
)
from transcoders.l6 import ssr_layout as layout
from transcoders.l6.cssr_layout import ATMOSPHERE
from transcoders.l6.messages import UPDATE_INTERVALS_S, Orbit, PhaseBias, SsrMessage
from transcoders.l6.ssr_layout import SsrKind
from transcoders.rtcm3.frame import frame

_Value = TypeVar("_Value")
_Rows: TypeAlias = list[tuple[int, _Value]]  # by satellite number
_Packed: TypeAlias = tuple[int, int, int]  # satellite number, bits and their count
_Packer: TypeAlias = Callable[[str, _Rows[Any], int], Iterable[_Packed]]
_ORBIT_BITS = sum(width for width, _ in layout.ORBIT_FIELDS)
_RATE_BITS = sum(width for width, _ in layout.ORBIT_FIELDS[3:])
_BODY_BITS = 8 * 700  # keeps a frame under the 720 bytes that MAVLink can carry
_MOST_SATELLITES = 63


class SsrEncoder(NamedTuple):
    igs: bool
    bias_sign: int = 1  # RTCM adds biases to the observation; CLAS subtracts them
    integer_phase: bool = False  # whether the phase biases alone keep ambiguities whole
    shares_biases: bool = False  # among signals, as MADOCA-PPP does

    def encode(self, message: SsrMessage) -> bytes:
        """Whole frames: one for each kind and system, more where the satellites do not fit."""
        if message.subtype > ATMOSPHERE and self.shares_biases:  # legacy MADOCA does not
            return self._replace(shares_biases=False).encode(message)
        parts: tuple[tuple[SsrKind, Any, _Packer], ...] = (
            (SsrKind.ORBIT, message.orbits, self._orbits),
            (SsrKind.CLOCK, message.clocks_m, self._clocks),
            (SsrKind.CODE_BIAS, message.code_biases_m, self._code_biases),
            (SsrKind.PHASE_BIAS, message.phase_biases, self._phase_biases),
            (SsrKind.URA, message.ura, self._ura),
        )
        frames: list[bytes] = []
        for kind, values, pack in parts:
            for system, names in _by_system(tuple(values)) if values else ():
                rows = [
                    (number, value) for name, number in names if (value := values[name]) is not None
                ]
                frames += self._frames(message, system, kind, pack(system, rows, message.epoch))
        return b"".join(frames)

    def _frames(
        self, message: SsrMessage, system: str, kind: SsrKind, rows: Iterable[_Packed]
    ) -> list[bytes]:
        id_bits = 6 if self.igs else layout.SYSTEMS[system].satellite_bits
        bodies, body, length, count = [], 0, 0, 0
        for number, bits, width in rows:
            if length + id_bits + width > _BODY_BITS or count == _MOST_SATELLITES:
                bodies.append((body, length, count))
                body = length = count = 0
            body = body << id_bits + width | (number << width | bits)
            length += id_bits + width
            count += 1
        bodies += [(body, length, count)] if count else []
        frames = []
        header, header_length = self._header(message, system, kind)
        more_bit = 1 << 24 + (kind is SsrKind.ORBIT) + 2 * (kind is SsrKind.PHASE_BIAS)
        for index, (body, length, count) in enumerate(bodies, 1):
            start = (header | more_bit * (index < len(bodies))) << 6 | count
            frames.append(frame(padded_bytes(start << length | body, header_length + 6 + length)))
        return frames

    def _header(self, message: SsrMessage, system: str, kind: SsrKind) -> tuple[int, int]:
        """All ahead of the satellite count, with the multiple-message bit clear."""
        table, epoch, epoch_bits = layout.SYSTEMS[system], message.epoch % gpstime.WEEK_S, 20
        if self.igs:
            subtype = table.igs_base + layout.IGS_SUBTYPES[kind]
            bits, length = (layout.IGS_MESSAGE << 3 | layout.IGS_VERSION) << 8 | subtype, 23
        else:
            bits, length = table.message(kind), 12
            if system == "R":
                epoch, epoch_bits = gpstime.glonass_time_of_day(message.epoch), 17
            elif system == "C":
                epoch = (epoch - gpstime.BEIDOU_LAG_S) % gpstime.WEEK_S
        datum = kind is SsrKind.ORBIT  # a zero bit for ITRF, which IGS SSR puts last
        for width, value in (
            (epoch_bits, epoch),
            (4, UPDATE_INTERVALS_S.index(message.interval_s)),
            (5 + (datum and not self.igs), message.iod_ssr),
            (20 + (datum and self.igs), 0),  # provider and solution
            (2, self.integer_phase) if kind is SsrKind.PHASE_BIAS else (0, 0),  # Melbourne-Wübbena
        ):
            bits, length = bits << width | value, length + width
        return bits, length

    def _orbits(self, system: str, rows: _Rows[Orbit], epoch: int) -> Iterator[_Packed]:
        iod_bits = 8 if self.igs else layout.SYSTEMS[system].iod_bits
        for number, orbit in rows:
            iod = _beidou_iod(orbit.iode, epoch) if system == "C" else orbit.iode
            if iod is not None:
                bits = iod & (1 << iod_bits) - 1
                values = orbit[1:4] + orbit.rates_m_s if any(orbit.rates_m_s) else orbit[1:4]
                for (width, step), value in zip(layout.ORBIT_FIELDS, values, strict=False):
                    bits = bits << width | round(value / step) & (1 << width) - 1
                yield number, bits << _RATE_BITS * (len(values) == 3), iod_bits + _ORBIT_BITS

    def _clocks(self, system: str, rows: _Rows[float], epoch: int) -> list[_Packed]:
        step = layout.CLOCK_STEP_M
        return [
            (number, (round(m / step) & 0x3FFFFF) << 48, 22 + 48) for number, m in rows
        ]  # C1 = C2 = 0

    def _ura(self, system: str, rows: _Rows[int], epoch: int) -> list[_Packed]:
        return [(number, ura, 6) for number, ura in rows]

    def _code_biases(
        self, system: str, rows: _Rows[Mapping[Signal, float]], epoch: int
    ) -> list[_Packed]:
        packed = [(number, *_code_biases(self, system, *each.items())) for number, each in rows]
        return [row for row in packed if row[1]]

    def _phase_biases(
        self, system: str, rows: _Rows[Mapping[Signal, PhaseBias]], epoch: int
    ) -> Iterator[_Packed]:
        step = self.bias_sign * layout.PHASE_BIAS_STEP_M
        flags = 0b110 << 24 if self.integer_phase else 0  # integer, and wide-lane group 2
        for number, biases in () if system == "R" else rows:  # GLONASS has zeros that mean nothing
            if labels := _labels(self, system, tuple(biases)):
                bits = len(labels) << 17  # yaw and yaw rate are zero
                for label, signal in labels:
                    metres, discontinuity = biases[signal]
                    value = flags | discontinuity << 20 | round(metres / step) & 0xFFFFF
                    bits = bits << 32 | (label << 27 | value)
                yield number, bits, 22 + 32 * len(labels)


@lru_cache(maxsize=1024)
def _code_biases(encoder: SsrEncoder, system: str, *items: tuple[Signal, float]) -> tuple[int, int]:
    """One satellite's bits and their count. Its code biases stay the same for hours."""
    biases, step = dict(items), encoder.bias_sign * layout.CODE_BIAS_STEP_M
    labels = _labels(encoder, system, tuple(biases))
    bits = len(labels)
    for label, signal in labels:
        bits = bits << 19 | label << 14 | round(biases[signal] / step) & 0x3FFF
    return bits, 5 + 19 * len(labels)


@lru_cache(maxsize=64)
def _by_system(satellites: tuple[Satellite, ...]) -> list[tuple[str, list[tuple[Satellite, int]]]]:
    """Names and numbers in order. SBAS is left out: L6 does not give the IOD that SSR needs."""
    groups = itertools.groupby(sorted(satellites), key=lambda name: name[0])
    return [
        (system, [(name, satellite_number(name)) for name in names])
        for system, names in groups
        if system in layout.SYSTEMS
    ]


@lru_cache(maxsize=256)
def _labels(
    encoder: SsrEncoder, system: str, signals: tuple[Signal, ...]
) -> list[tuple[int, Signal]]:
    """Signal IDs, each with the signal whose value it gets.

    A combined signal (2X) also goes out under its parts (2S, 2L), unless they have values
    of their own: IGS SSR has no other way, and receivers track the parts.
    """
    table = layout.SYSTEMS[system]
    numbers = table.igs_signals if encoder.igs else table.rtcm_signals
    others = also_served if encoder.shares_biases else tracking_modes
    sources = {part: signal for signal in signals for part in others(system, signal)}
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
