"""The NMEA 0183 GGA sentence, in which a rover reports its position."""

import re
from functools import reduce
from operator import xor

from transcoders.gnss.geodesy import Position, checked_position

MAX_SENTENCE_BYTES = 256
_SENTENCE = re.compile(
    rb"""\$(?P<body>
        [A-Z]{2}GGA,[\d.]*+,
        (\d{1,2})([0-5]\d(?:\.\d*+)?),([NS]),
        (\d{1,3})([0-5]\d(?:\.\d*+)?),([EW]),
        0?[1-9],\d*+,[\d.]*+,                  # a fix, the satellites and HDOP
        ([-+]?[\d.]*+),[Mm]?,([-+]?[\d.]*+)    # altitude and geoid separation
        (?:,[Mm]?(?:,[-\w. ]*+){0,3})?
    )(?:\*(?P<checksum>[\dA-Fa-f]{2}|[\dA-Fa-f](?=[\r\n]))|(?=[\r\n]))""",
    re.VERBOSE,
)
_MINUTE_DECIMALS = 7  # 0.2 mm


def parse_gga(line: bytes) -> Position | None:
    """The position, or None if there is no fix, a bad field or a wrong checksum.

    Text around the sentence is skipped, and the checksum may be absent.
    """
    return _position(_SENTENCE.search(line[: 2 * MAX_SENTENCE_BYTES] + b"\n"))


def _position(match: re.Match[bytes] | None) -> Position | None:
    if not match or match.end() - match.start() > MAX_SENTENCE_BYTES:
        return None
    body, lat_deg, lat_min, north, lon_deg, lon_min, east, altitude, geoid, check = match.groups()
    if check and int(check, 16) != reduce(xor, body):
        return None
    latitude_deg = int(lat_deg) + float(lat_min) / 60
    longitude_deg = int(lon_deg) + float(lon_min) / 60
    if not (latitude_deg or longitude_deg):  # what apps send before they know where they are
        return None
    try:
        return checked_position(
            latitude_deg if north == b"N" else -latitude_deg,
            longitude_deg if east == b"E" else -longitude_deg,
            float(altitude or 0) + float(geoid or 0),
        )
    except ValueError:
        return None


def format_gga(position: Position) -> bytes:
    """A sentence with CRLF, dated midnight, whose altitude is the ellipsoidal height."""
    latitude, longitude = _angle(position[0], 2, "NS"), _angle(position[1], 3, "EW")
    body = f"GPGGA,000000.00,{latitude},{longitude},1,12,1.0,{position[2]:.3f},M,0.0,M,,".encode()
    return b"$%b*%02X\r\n" % (body, reduce(xor, body))


def _angle(angle_deg: float, width: int, hemispheres: str) -> str:
    scale = 10**_MINUTE_DECIMALS
    minutes, fraction = divmod(round(abs(angle_deg) * 60 * scale), scale)
    digits = f"{minutes // 60:0{width}}{minutes % 60:02}.{fraction:0{_MINUTE_DECIMALS}}"
    return f"{digits},{hemispheres[angle_deg < 0]}"


class GgaScanner:
    """Keeps the newest GGA with a fix from a stream that may hold anything, and no more."""

    __slots__ = ("_newest", "_unfinished")

    def __init__(self) -> None:
        self._newest = b""
        self._unfinished = b""

    @property
    def has_sentence(self) -> bool:
        return bool(self._newest)

    def feed(self, data: bytes) -> bool:
        """Whether a sentence is waiting to be taken."""
        data, end = self._unfinished + data, 0
        for match in _SENTENCE.finditer(data):
            if match.end() - match.start() <= MAX_SENTENCE_BYTES:
                self._newest, end = match[0], match.end()
        start = data.rfind(b"$", max(end, len(data) - MAX_SENTENCE_BYTES))
        self._unfinished = data[start:] if start >= 0 else b""
        return bool(self._newest)

    def take(self) -> Position | None:
        sentence, self._newest = self._newest, b""
        return parse_gga(sentence)
