"""The width and scale of every broadcast field. RTCM 3 uses the same ones.

Names are the attributes of the ephemeris classes. The sources are IS-GPS-200 tables 20-I,
20-III, 20-IX and 20-X, the Galileo OS SIS ICD 5.1, the BeiDou B1I ICD 5.2.4 and the GLONASS
ICD table 4.5.
"""

from collections.abc import Iterable, Mapping
from enum import Enum, auto
from math import pi
from typing import NamedTuple, TypeAlias

from transcoders.bits import BitReader

# The accuracy that each Galileo SISA index stands for.
SISA_CM = (*range(50), *range(50, 100, 2), *range(100, 200, 4), *range(200, 601, 16))


class Coding(Enum):
    UNSIGNED = auto()
    SIGNED = auto()  # two's complement
    ANGLE = auto()  # two's complement that spans one turn, and so wraps
    MAGNITUDE = auto()  # sign and magnitude


class NavigationField(NamedTuple):
    width: int
    scale: float = 1  # an integer scale gives integer values
    coding: Coding = Coding.UNSIGNED

    def value(self, bits: int) -> float:
        top = 1 << self.width - 1
        if bits & top and self.coding is not Coding.UNSIGNED:
            bits = top - bits if self.coding is Coding.MAGNITUDE else bits - 2 * top
        return bits * self.scale

    def holds(self, value: float) -> bool:
        """False also for infinity and for not-a-number."""
        top = 1 << self.width - 1
        if self.coding is Coding.UNSIGNED:
            low, high = 0, 2 * top - 1
        elif self.coding is Coding.ANGLE:
            low, high = -2 * top, 2 * top
        else:
            low, high = (self.coding is Coding.MAGNITUDE) - top, top - 1
        return abs(value) < 1e12 and low <= round(value / self.scale) <= high

    def bits(self, value: float) -> int:
        """The nearest bit pattern to a value that the field holds."""
        steps = round(value / self.scale)
        if steps < 0 and self.coding is Coding.MAGNITUDE:
            return 1 << self.width - 1 | -steps
        return steps % (1 << self.width)


def _signed(width: int, scale: float) -> NavigationField:
    return NavigationField(width, scale, Coding.SIGNED)


def _magnitude(width: int, scale: float) -> NavigationField:
    return NavigationField(width, scale, Coding.MAGNITUDE)


def _harmonics(width: int, angle_scale: float, radius_scale: float) -> dict[str, NavigationField]:
    angles = ("latitude_cos_rad", "latitude_sin_rad", "inclination_cos_rad", "inclination_sin_rad")
    return {
        **dict.fromkeys(angles, _signed(width, angle_scale)),
        **dict.fromkeys(("radius_cos_m", "radius_sin_m"), _signed(width, radius_scale)),
    }


_ANGLE = NavigationField(32, pi * 2**-31, Coding.ANGLE)
_ELEMENTS = {
    "sqrt_semi_major_axis": NavigationField(32, 2**-19),
    "eccentricity": NavigationField(32, 2**-33),
    "inclination_rad": _ANGLE,
    "ascending_node_rad": _ANGLE,
    "perigee_rad": _ANGLE,
    "mean_anomaly_rad": _ANGLE,
    "mean_motion_difference_rad_s": _signed(16, pi * 2**-43),
    "inclination_rate_rad_s": _signed(14, pi * 2**-43),
    "ascending_node_rate_rad_s": _signed(24, pi * 2**-43),
}
_LNAV = {
    **_ELEMENTS,
    **_harmonics(16, 2**-29, 2**-5),
    "toe": NavigationField(16, 16),  # toe and toc count seconds of the system's week
    "toc": NavigationField(16, 16),
    "iode": NavigationField(8),
    "iodc": NavigationField(10),
    "health": NavigationField(6),
    "accuracy": NavigationField(4),
    "clock_bias_s": _signed(22, 2**-31),
    "clock_drift_s_s": _signed(16, 2**-43),
    "clock_drift_rate_s_s2": _signed(8, 2**-55),
    "group_delay_s": _signed(8, 2**-31),
    "l2_codes": NavigationField(2),
    "l2p_data_flag": NavigationField(1),
    "fit_interval_flag": NavigationField(1),
}
_INAV = {
    **_ELEMENTS,
    **_harmonics(16, 2**-29, 2**-5),
    "toe": NavigationField(14, 60),
    "toc": NavigationField(14, 60),
    "iode": NavigationField(10),
    "health": NavigationField(9),
    "accuracy": NavigationField(8),
    "clock_bias_s": _signed(31, 2**-34),
    "clock_drift_s_s": _signed(21, 2**-46),
    "clock_drift_rate_s_s2": _signed(6, 2**-59),
    "group_delay_s": _signed(10, 2**-32),
    "group_delay2_s": _signed(10, 2**-32),
}
_BEIDOU = {
    **_ELEMENTS,
    **_harmonics(18, 2**-31, 2**-6),
    "toe": NavigationField(17, 8),
    "toc": NavigationField(17, 8),
    "iode": NavigationField(5),
    "iodc": NavigationField(5),
    "health": NavigationField(1),
    "accuracy": NavigationField(4),
    "clock_bias_s": _signed(24, 2**-33),
    "clock_drift_s_s": _signed(22, 2**-50),
    "clock_drift_rate_s_s2": _signed(11, 2**-66),
    "group_delay_s": _signed(10, 1e-10),
    "group_delay2_s": _signed(10, 1e-10),
}
_GLONASS = {
    **{f"{axis}_m": _magnitude(27, 1000 * 2**-11) for axis in "xyz"},
    **{f"{axis}_velocity_m_s": _magnitude(24, 1000 * 2**-20) for axis in "xyz"},
    **{f"{axis}_acceleration_m_s2": _magnitude(5, 1000 * 2**-30) for axis in "xyz"},
    "iode": NavigationField(7),
    "health": NavigationField(1),
    "accuracy": NavigationField(4),
    "age_days": NavigationField(5),
    "clock_bias_s": _magnitude(22, -(2**-30)),  # tau n has the opposite sign
    "clock_drift_s_s": _magnitude(11, 2**-40),
    "group_delay_s": _magnitude(5, 2**-30),
}
FIELDS = {"G": _LNAV, "J": _LNAV, "E": _INAV, "C": _BEIDOU, "R": _GLONASS}

# Alpha 0 to 3, then beta 0 to 3.
KLOBUCHAR_FIELDS = tuple(_signed(8, 2.0**power) for power in (-30, -27, -24, -24, 11, 14, 16, 16))
UTC_FIELDS = {
    "drift_s_s": _signed(24, 2**-50),
    "bias_s": _signed(32, 2**-30),
    "leap_seconds": _signed(8, 1),
    "leap_week": NavigationField(8),
    "leap_day": NavigationField(8),
    "future_leap_seconds": _signed(8, 1),
}

# An entry is the name of a whole field, a name and a width, or a number of bits to skip.
Layout: TypeAlias = tuple[str | tuple[str, int] | int, ...]


def unpack(
    fields: Mapping[str, NavigationField], parts: Iterable[tuple[Layout, BitReader]]
) -> dict[str, float]:
    """The values in a message's parts, by name.

    Entries that share a name are pieces of one field, the most significant first. A name that
    is not among `fields` gives a plain unsigned number.
    """
    found: dict[str, int] = {}
    for layout, reader in parts:
        for entry in layout:
            if isinstance(entry, int):
                reader.unsigned(entry)
                continue
            name, width = (entry, fields[entry].width) if isinstance(entry, str) else entry
            found[name] = found.get(name, 0) << width | reader.unsigned(width)
    return {
        name: fields[name].value(bits) if name in fields else bits for name, bits in found.items()
    }
