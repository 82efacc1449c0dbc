"""RINEX 3.04 and 2.11 navigation files for GPS, Galileo and QZSS."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import NamedTuple

from transcoders.errors import UserError
from transcoders.gnss.ephemeris import Kepler, Klobuchar
from transcoders.gnss.gpstime import LEAP_SECONDS, WEEK_S, to_calendar
from transcoders.gnss.signals import satellite_number
from transcoders.navigation.fields import SISA_CM
from transcoders.rinex.header import line, opening


class _File(NamedTuple):
    suffix: str
    systems: str
    kind: str
    system_label: str


# Version 2.11 defines no file for Galileo or QZSS. Theirs are RTKLIB's extension of it.
_FILES = {
    "3.04": (_File("nav", "GEJ", "N: GNSS NAV DATA", "M: MIXED"),),
    "2.11": (
        _File("nav", "G", "N: GPS NAV DATA", ""),
        _File("lnav", "E", "N: GNSS NAV DATA", "E: GALILEO"),
        _File("qnav", "J", "N: GNSS NAV DATA", "J: QZSS"),
    ),
}
_IONOSPHERE_LINES = {
    "3.04": (("GPSA ", "IONOSPHERIC CORR"), ("GPSB ", "IONOSPHERIC CORR")),
    "2.11": (("  ", "ION ALPHA"), ("  ", "ION BETA")),
}
_EXPONENT = {"3.04": "E", "2.11": "D"}

# The columns of each line. The first line starts with the satellite and the clock's time.
_ORBIT = (
    ("clock_bias_s", "clock_drift_s_s", "clock_drift_rate_s_s2"),
    ("iode", "radius_sin_m", "mean_motion_difference_rad_s", "mean_anomaly_rad"),
    ("latitude_cos_rad", "eccentricity", "latitude_sin_rad", "sqrt_semi_major_axis"),
    ("toe_of_week_s", "inclination_cos_rad", "ascending_node_rad", "inclination_sin_rad"),
    ("inclination_rad", "radius_cos_m", "perigee_rad", "ascending_node_rate_rad_s"),
)
_LNAV = (
    *_ORBIT,
    ("inclination_rate_rad_s", "l2_codes", "week", "l2p_data_flag"),
    ("ura_m", "health", "group_delay_s", "iodc"),
    ("transmission_s", "fit_interval"),
)
_INAV = (
    *_ORBIT,
    ("inclination_rate_rad_s", "sources", "week", "spare"),
    ("sisa_m", "health", "group_delay_s", "group_delay2_s"),
    ("transmission_s",),
)
_LAYOUTS = {"G": _LNAV, "J": _LNAV, "E": _INAV}
_URA_M = dict(enumerate((2.0, 2.8, 4.0, 5.7, 8.0, 11.3, *(2.0**n for n in range(4, 14)))))
_INAV_SOURCES = 0b10_0000_0101  # read from E1-B or E5b, with the clock for that pair
_UNKNOWN_TIME_S = 0.9999e9


def navigation_files(
    ephemerides: Iterable[Kepler], klobuchar: Klobuchar | None, version: str, created: datetime
) -> dict[str, str]:
    """The text of each file by its suffix: always "nav", and the others if they have records."""
    if version not in _FILES:
        raise UserError(f"RINEX {version} cannot be written; choose {' or '.join(_FILES)}")
    ordered = sorted(dict.fromkeys(ephemerides), key=lambda each: (each.toc, each.satellite))
    files = {}
    for file in _FILES[version]:
        chosen = [each for each in ordered if each.satellite[0] in file.systems]
        if chosen or file.suffix == "nav":
            lines = list(_header(file, klobuchar, version, created))
            lines += (row for each in chosen for row in _record(each, version))
            files[file.suffix] = "\n".join(lines) + "\n"
    return files


def _header(
    file: _File, klobuchar: Klobuchar | None, version: str, created: datetime
) -> Iterator[str]:
    yield from opening(version, file.kind, file.system_label, created)
    if klobuchar and "G" in file.systems:
        halves = (klobuchar.alpha, klobuchar.beta)
        for (start, label), values in zip(_IONOSPHERE_LINES[version], halves, strict=True):
            yield line(start + _numbers(values, "12.4E", version), label)
    yield line(f"{LEAP_SECONDS:6}", "LEAP SECONDS")
    yield line("", "END OF HEADER")


def _record(ephemeris: Kepler, version: str) -> Iterator[str]:
    derived, start = _derived(ephemeris), _start(ephemeris, version)
    indent = " " * (len(start) - 19)  # the time stands in the first column of numbers
    for names in _LAYOUTS[ephemeris.satellite[0]]:
        values = (derived[name] if name in derived else getattr(ephemeris, name) for name in names)
        yield start + _numbers(values, "19.12E", version)
        start = indent


def _start(ephemeris: Kepler, version: str) -> str:
    satellite, toc = ephemeris.satellite, to_calendar(ephemeris.toc)
    if version != "2.11":
        return f"{satellite} {toc:%Y %m %d %H %M %S}"
    name = f"{satellite_number(satellite):2}" if satellite[0] == "G" else satellite
    return f"{name} {toc:%y}{toc.month:3}{toc.day:3}{toc.hour:3}{toc.minute:3}{toc.second:5.1f}"


def _derived(ephemeris: Kepler) -> dict[str, float]:
    week, toe_of_week_s = divmod(ephemeris.toe, WEEK_S)  # Galileo's is counted as that of GPS
    index, long_fit = ephemeris.accuracy, ephemeris.fit_interval_flag
    return {
        "week": week,
        "toe_of_week_s": toe_of_week_s,
        "ura_m": _URA_M.get(index, -1.0),
        "sisa_m": SISA_CM[index] / 100 if index < len(SISA_CM) else -1.0,
        # GPS gives hours, and six is the least that the flag can mean. QZSS gives the flag.
        "fit_interval": (6 if long_fit else 4) if ephemeris.satellite[0] == "G" else long_fit,
        "sources": _INAV_SOURCES,
        "transmission_s": _UNKNOWN_TIME_S,
        "spare": 0,
    }


def _numbers(values: Iterable[float], form: str, version: str) -> str:
    return "".join(format(value, form) for value in values).replace("E", _EXPONENT[version])
