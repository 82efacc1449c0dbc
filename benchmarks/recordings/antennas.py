"""ANTEX files for the two antennas of the recordings.

The calibration of the Javad is the IGS's (IGS14, by Geo++). That of the Trimble is from the
Geospatial Information Authority of Japan.
"""

from pathlib import Path
from typing import NamedTuple

from benchmarks.recordings import keep


class _Calibration(NamedTuple):
    offset_mm: tuple[float, float, float]  # north, east and up
    pattern_mm: tuple[float, ...]  # every 5 degrees from the zenith to the horizon


JAVAD, TRIMBLE = "JAVRINGANT_DM   SCIS", "TRM159900.00    SCIS"
_CALIBRATIONS = {
    (JAVAD, "L1"): _Calibration((0.51, 0.83, 85.44), (
        0.0, -0.38, -1.46, -3.06, -4.94, -6.81, -8.45, -9.66, -10.31, -10.35,
        -9.77, -8.62, -6.97, -4.85, -2.22, 1.11, 5.45, 11.03, 17.84,
    )),
    (JAVAD, "L2"): _Calibration((0.24, 0.06, 115.05), (
        0.0, -0.16, -0.6, -1.26, -2.06, -2.91, -3.77, -4.57, -5.21, -5.54,
        -5.43, -4.81, -3.69, -2.21, -0.46, 1.58, 4.16, 7.7, 12.53,
    )),
    (TRIMBLE, "L1"): _Calibration((0.0, 0.6, 132.9), (
        0.0, 0.0, 0.3, 0.7, 1.1, 1.6, 2.0, 2.4, 2.6, 2.6,
        2.4, 2.2, 1.6, 0.9, 0.0, -1.1, -2.3, -3.8, -5.3,
    )),
    (TRIMBLE, "L2"): _Calibration((0.4, 1.1, 131.8), (
        0.0, 0.0, 0.1, 0.2, 0.3, 0.5, 0.6, 0.8, 1.0, 1.2,
        1.4, 1.3, 1.1, 0.9, 0.6, 0.5, 0.3, -0.5, -2.9,
    )),
}  # fmt: skip
_AS_CALIBRATED = {"G01": "L1", "G02": "L2"}
FILES = {
    "clas/2021-078/rover-antenna.atx": ((JAVAD,), _AS_CALIBRATED),
    "clas/2021-265/antennas.atx": ((JAVAD, TRIMBLE), _AS_CALIBRATED | {"G05": "L2"}),
}


def _record(content: str, label: str) -> str:
    return f"{content:<60}{label}\n"


def _antenna(name: str, bands: dict[str, str]) -> str:
    text = _record("", "START OF ANTENNA") + _record(name, "TYPE / SERIAL NO")
    text += _record(f"{0:8.1f}", "DAZI") + _record(
        f"{0:8.1f}{90:6.1f}{5:6.1f}", "ZEN1 / ZEN2 / DZEN"
    )
    text += _record(f"{len(bands):6d}", "# OF FREQUENCIES")
    for code, band in bands.items():
        offset_mm, pattern_mm = _CALIBRATIONS[name, band]
        text += _record(f"{code:>6}", "START OF FREQUENCY")
        text += _record("".join(f"{mm:10.2f}" for mm in offset_mm), "NORTH / EAST / UP")
        text += "   NOAZI" + "".join(f"{mm:8.2f}" for mm in pattern_mm) + "\n"
        text += _record(f"{code:>6}", "END OF FREQUENCY")
    return text + _record("", "END OF ANTENNA")


def write_antennas(cache: Path) -> None:
    header = _record(f"{1.4:8.1f}{'M':>13}", "ANTEX VERSION / SYST")
    header += _record("A", "PCV TYPE / REFANT") + _record("", "END OF HEADER")
    for file, (names, bands) in FILES.items():
        keep(cache / file, (header + "".join(_antenna(each, bands) for each in names)).encode())
