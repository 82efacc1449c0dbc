"""The lines of a RINEX 2 navigation file, rewritten as version 3 has them.

Versions 2.10 and 2.11 define GPS, GLONASS and SBAS files. Writers have extended them to Galileo
and QZSS in several ways, so the system may be in the file's type, in its system column, or in
the satellite's letter or number.
"""

import re

from transcoders.errors import DecodeError

_SYSTEM_OF_TYPE = {"G": "R", "R": "R", "L": "E", "E": "E", "J": "J", "Q": "J", "H": "S", "C": "C"}
_SYSTEM_OF_LETTER = {"Q": "J", **{letter: letter for letter in "GREJCSI"}}
_QZSS_OFFSETS = {range(93, 100): 92, range(193, 203): 192}
_START = re.compile(
    r"([A-Z]?) {0,2}(\d{1,3}) +(\d{4}|\d\d?)((?: +\d\d?){4}) +(\d\d?(?:\.0)?|\.0)(?=[ +-])",
    re.ASCII,
)
_FULL_LINE = 80


def system_of(first_line: str) -> str | None:
    """The system of satellites that have no letter. None if the type is not one of navigation."""
    kind = first_line[20:21].upper()
    if kind == "N":
        return _SYSTEM_OF_LETTER.get(first_line[40:41].upper(), "G")
    if first_line[20:].upper().startswith("GAL"):
        return "E"
    return _SYSTEM_OF_TYPE.get(kind)


def header_line(line: str) -> str:
    label = line[60:]
    if label in ("ION ALPHA", "ION BETA"):
        return f"GPS{label[4]} {line[2:50]:55}IONOSPHERIC CORR"
    return line


def record(lines: list[str], system: str) -> list[str]:
    start = _START.match(lines[0])
    if not start:
        raise DecodeError("this is not the start of a record")
    system, number, year = (
        _SYSTEM_OF_LETTER.get(start[1], start[1] or system),
        int(start[2]),
        int(start[3]),
    )
    for numbers, offset in _QZSS_OFFSETS.items():
        if system in "GJ" and number in numbers:
            system, number = "J", number - offset
    if year < 100:
        year += 2000 if year < 80 else 1900
    time = " ".join(f"{int(float(each)):02}" for each in (*start[4].split(), start[5]))
    first = f"{system}{min(number, 99):02} {year} {time}{lines[0][start.end() :]}"
    # The second line is always full, so it shows whether numbers start in column 4 or 5.
    indent = " " * (len(lines) > 1 and len(lines[1]) < _FULL_LINE)
    return [first, *(indent + line for line in lines[1:])]
