"""Encodes corrections as RTCM SSR or IGS SSR."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple, TypeAlias, TypeVar

from transcoders.bits import BitWriter, padded_bytes
from transcoders.gnss import gpstime
from transcoders.gnss.signals import Satellite, Signal, tracking_modes
from transcoders.l6.messages import UPDATE_INTERVALS_S, Message, Orbit, PhaseBias
from transcoders.rtcm3 import ssr_layout as layout
from transcoders.rtcm3.frame import frame
from transcoders.rtcm3.ssr_layout import Kind

_Value = TypeVar("_Value")
_Bits: TypeAlias = tuple[int, int]  # value and length
_BODY_BITS = 8 * 700  # keeps a frame under the 720 bytes that MAVLink can carry
_MOST_SATELLITES = 63


class SsrEncoder(NamedTuple):
    igs: bool
    bias_sign: int = 1  # RTCM adds biases to the observation; CLAS subtracts them
    integer_phase: bool = False  # whether the phase biases alone keep ambiguities whole

    def encode(self, message: Message) -> bytes:
        """Whole frames: one for each kind and system, more where the satellites do not fit."""
        return b"".join(
            [
                *self._frames(message, Kind.ORBIT, message.orbits, self._orbit),
                *self._frames(message, Kind.CLOCK, message.clocks_m, self._clock),
                *self._frames(message, Kind.CODE_BIAS, message.code_biases_m, self._code),
                *self._frames(message, Kind.PHASE_BIAS, message.phase_biases, self._phase),
                *self._frames(message, Kind.URA, message.ura, self._ura),
            ]
        )

    def _frames(
        self,
        message: Message,
        kind: Kind,
        values: Mapping[Satellite, _Value | None] | None,
        pack: Callable[[str, _Value, int], _Bits | None],
    ) -> Iterator[bytes]:
        bodies: dict[str, list[list[int]]] = defaultdict(list)  # [value, length, count] by system
        for satellite, value in sorted(values.items()) if values else ():
            system = satellite[0]
            if value is None or system not in layout.SYSTEMS:
                continue
            if not (packed := pack(system, value, message.epoch)):
                continue
            id_bits = 6 if self.igs else layout.SYSTEMS[system].satellite_bits
            length, parts = id_bits + packed[1], bodies[system]
            if not parts or parts[-1][1] + length > _BODY_BITS or parts[-1][2] == _MOST_SATELLITES:
                parts.append([0, 0, 0])
            body = parts[-1]
            body[0] = (body[0] << id_bits | int(satellite[1:])) << packed[1] | packed[0]
            body[1] += length
            body[2] += 1
        for system, parts in bodies.items():
            for body in parts:
                header = self._header(message, system, kind, more=body is not parts[-1])
                header.unsigned(6, body[2])
                yield frame(
                    padded_bytes(header.value << body[1] | body[0], header.length + body[1])
                )

    def _header(self, message: Message, system: str, kind: Kind, *, more: bool) -> BitWriter:
        header, table = BitWriter(), layout.SYSTEMS[system]
        if self.igs:
            header.unsigned(12, layout.IGS_MESSAGE)
            header.unsigned(3, layout.IGS_VERSION)
            header.unsigned(8, table.igs_base + layout.IGS_SUBTYPES[kind])
        else:
            header.unsigned(12, table.message(kind))
        if system == "R" and not self.igs:
            header.unsigned(17, gpstime.glonass_time_of_day(message.epoch))
        else:
            lag_s = gpstime.BEIDOU_LAG_S if system == "C" and not self.igs else 0
            header.unsigned(20, (message.epoch - lag_s) % gpstime.WEEK_S)
        header.unsigned(4, UPDATE_INTERVALS_S.index(message.interval_s))
        header.unsigned(1, more)
        datum_bits = kind is Kind.ORBIT  # always 0, ITRF
        header.unsigned(4 + (datum_bits and not self.igs), message.iod_ssr)
        header.unsigned(20 + (datum_bits and self.igs), 0)  # provider and solution
        if kind is Kind.PHASE_BIAS:
            header.unsigned(2, self.integer_phase)  # not dispersive; Melbourne-Wübbena consistent
        return header

    def _orbit(self, system: str, orbit: Orbit, epoch: int) -> _Bits | None:
        iod = _beidou_iod(orbit.iode, epoch) if system == "C" else orbit.iode
        if iod is None:
            return None
        length = 8 if self.igs else layout.SYSTEMS[system].iod_bits
        bits = iod & (1 << length) - 1
        values = (orbit.radial_m, orbit.along_m, orbit.cross_m, *orbit.rates_m_s)
        for (width, step), value in zip(layout.ORBIT_FIELDS, values, strict=True):
            bits = bits << width | round(value / step) & (1 << width) - 1
            length += width
        return bits, length

    def _clock(self, system: str, clock_m: float, epoch: int) -> _Bits:
        return (round(clock_m / layout.CLOCK_STEP_M) & 0x3FFFFF) << 48, 22 + 48  # C1 = C2 = 0

    def _ura(self, system: str, ura: int, epoch: int) -> _Bits:
        return ura, 6

    def _code(self, system: str, biases: Mapping[Signal, float], epoch: int) -> _Bits | None:
        labels = _labels(system, tuple(biases), self.igs)
        bits = len(labels)
        for number, signal in labels:
            steps = round(self.bias_sign * biases[signal] / layout.CODE_BIAS_STEP_M)
            bits = bits << 19 | number << 14 | steps & 0x3FFF
        return (bits, 5 + 19 * len(labels)) if labels else None

    def _phase(self, system: str, biases: Mapping[Signal, PhaseBias], epoch: int) -> _Bits | None:
        if system == "R":  # sent as zeros that mean nothing
            return None
        labels = _labels(system, tuple(biases), self.igs)
        flags = 0b110 if self.integer_phase else 0  # integer, and wide-lane group 2
        bits = len(labels) << 17  # yaw and yaw rate are zero
        for number, signal in labels:
            metres, discontinuity = biases[signal]
            steps = round(self.bias_sign * metres / layout.PHASE_BIAS_STEP_M)
            bits = bits << 32 | number << 27 | flags << 24 | discontinuity << 20 | steps & 0xFFFFF
        return (bits, 22 + 32 * len(labels)) if labels else None


@lru_cache(maxsize=256)
def _labels(system: str, signals: tuple[Signal, ...], igs: bool) -> list[tuple[int, Signal]]:
    """Signal IDs, each with the signal whose value it gets.

    A combined signal (2X) also goes out under its parts (2S, 2L), unless they have values
    of their own: IGS SSR has no other way, and receivers track the parts.
    """
    table = layout.SYSTEMS[system]
    numbers = table.igs_signals if igs else table.rtcm_signals
    sources = {part: signal for signal in signals for part in tracking_modes(system, signal)}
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
