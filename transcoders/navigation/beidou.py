"""BeiDou D1, and D2 from the geostationary satellites (B1I ICD 5.2.3 and 5.3.2)."""

from collections.abc import Sequence

from transcoders.bits import BitReader
from transcoders.errors import DecodeError
from transcoders.gnss.ephemeris import Navigation
from transcoders.gnss.gpstime import WEEK_S
from transcoders.gnss.signals import Satellite, satellite_number
from transcoders.navigation.fields import Layout, unpack
from transcoders.navigation.parts import MessagePart, MessageParts, joined
from transcoders.navigation.plausibility import checked_kepler
from transcoders.navigation.weeks import week_start

_PREAMBLE = 0b11100010010
_SUBFRAME_BITS = 224  # without parity
_D1_SATELLITES = range(6, 59)
_D1_SUBFRAME_S, _D2_FRAME_S = 6, 3

# fmt: off
_HEADER: Layout = (("preamble", 11), 4, ("subframe", 3), ("time_of_week", 20), ("d2_page", 4))
_CLOCK: Layout = ("health", "iodc", "accuracy", ("week", 13), "toc", "group_delay_s",
                  "group_delay2_s")
_D1_SUBFRAMES: dict[int, Layout] = {
    1: (18, ("time_of_week", 20), *_CLOCK, 64, "clock_drift_rate_s_s2", "clock_bias_s",
        "clock_drift_s_s", "iode"),
    2: (38, "mean_motion_difference_rad_s", "latitude_cos_rad", "mean_anomaly_rad", "eccentricity",
        "latitude_sin_rad", "radius_cos_m", "radius_sin_m", "sqrt_semi_major_axis", ("toe", 2)),
    3: (38, ("toe", 15), "inclination_rad", "inclination_cos_rad", "ascending_node_rate_rad_s",
        "inclination_sin_rad", "inclination_rate_rad_s", "ascending_node_rad", "perigee_rad"),
}
# The pages of subframe 1. Page 2 holds the ionosphere model.
_D2_PAGES: dict[int, Layout] = {
    1: (18, ("time_of_week", 20), 4, *_CLOCK),
    3: (80, "clock_bias_s", ("clock_drift_s_s", 4)),
    4: (42, ("clock_drift_s_s", 18), "clock_drift_rate_s_s2", "iode",
        "mean_motion_difference_rad_s", ("latitude_cos_rad", 14)),
    5: (42, ("latitude_cos_rad", 4), "mean_anomaly_rad", "latitude_sin_rad", ("eccentricity", 10)),
    6: (42, ("eccentricity", 22), "sqrt_semi_major_axis", ("inclination_cos_rad", 10)),
    7: (42, ("inclination_cos_rad", 8), "inclination_sin_rad", "toe", ("inclination_rad", 21)),
    8: (42, ("inclination_rad", 11), "radius_cos_m", "radius_sin_m",
        ("ascending_node_rate_rad_s", 19)),
    9: (42, ("ascending_node_rate_rad_s", 5), "ascending_node_rad", ("perigee_rad", 27)),
    10: (42, ("perigee_rad", 5), "inclination_rate_rad_s"),
}
# fmt: on


class BeidouDecoder:
    """The parts carry no issue number, so only those of one 30-second cycle are put together."""

    def __init__(self) -> None:
        self._parts = MessageParts(_SUBFRAME_BITS, spread_s=0)

    def feed(
        self, satellite: Satellite, words: Sequence[int], near: int | None
    ) -> list[Navigation]:
        """Take a subframe: ten de-interleaved 30-bit words that have passed their parity check."""
        bits = (words[0] >> 4 & 0x3FFFFFF) << 9 * 22 | joined((word >> 8 for word in words[1:]), 22)
        header = unpack({}, [(_HEADER, BitReader(bits, _SUBFRAME_BITS))])
        if header["preamble"] != _PREAMBLE or header["time_of_week"] >= WEEK_S:
            raise DecodeError("this is not a BeiDou subframe")
        if satellite_number(satellite) in _D1_SATELLITES:
            layouts, number, step_s = _D1_SUBFRAMES, int(header["subframe"]), _D1_SUBFRAME_S
        elif header["subframe"] == 1:
            layouts, number, step_s = _D2_PAGES, int(header["d2_page"]), _D2_FRAME_S
        else:
            return []
        if number not in layouts:
            return []
        cycle_start = int(header["time_of_week"]) - (number - 1) * step_s
        self._parts.add(satellite, number, MessagePart(bits, cycle_start, near))
        if not (values := self._parts.values(satellite, layouts)):
            return []
        self._parts.clear(satellite)
        if values["toe"] != values["toc"]:
            raise DecodeError(f"the clock and the orbit of {satellite} are of different issues")
        sent = week_start("C", int(values["week"]), None) + int(values["time_of_week"])
        return [checked_kepler(satellite, values, sent)]
