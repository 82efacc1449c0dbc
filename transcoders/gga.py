"""The NMEA 0183 GGA sentence, in which a rover reports its position."""

import re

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
    scanner = GgaScanner()
    scanner.feed(line[: 2 * MAX_SENTENCE_BYTES] + b"\n")
    return scanner.take()


def _checksum(body: bytes) -> int:
    """The XOR of up to 256 bytes, by folding: half the time that a loop takes."""
    bits = int.from_bytes(body)
    bits ^= bits >> 1024
    bits ^= bits >> 512
    bits ^= bits >> 256
    bits ^= bits >> 128
    bits ^= bits >> 64
    bits ^= bits >> 32
    bits ^= bits >> 16
    return (bits ^ bits >> 8) & 0xFF


def _position(fields: tuple[bytes, ...]) -> Position | None:
    body, lat_deg, lat_min, north, lon_deg, lon_min, east, altitude, geoid, check = fields
    if check and int(check, 16) != _checksum(body):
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
    return b"$%b*%02X\r\n" % (body, _checksum(body))


def _angle(angle_deg: float, width: int, hemispheres: str) -> str:
    scale = 10**_MINUTE_DECIMALS
    minutes, fraction = divmod(round(abs(angle_deg) * 60 * scale), scale)
    digits = f"{minutes // 60:0{width}}{minutes % 60:02}.{fraction:0{_MINUTE_DECIMALS}}"
    return f"{digits},{hemispheres[angle_deg < 0]}"


class GgaScanner:
    """Keeps the newest GGA with a fix from a stream that may hold anything, and no more."""

    __slots__ = ("_newest", "_unfinished")

    def __init__(self) -> None:
        self._newest: tuple[bytes, ...] = ()
        self._unfinished = b""

    @property
    def has_sentence(self) -> bool:
        return bool(self._newest)

    def feed(self, data: bytes) -> bool:
        """Whether a sentence is waiting to be taken."""
        data, end = self._unfinished + data, 0
        while (start := data.find(b"$", end)) >= 0 and (match := _SENTENCE.search(data, start)):
            start, end = match.span()
            if end - start <= MAX_SENTENCE_BYTES:
                self._newest = match.groups()
        if start >= 0:
            start = data.rfind(b"$", max(start, len(data) - MAX_SENTENCE_BYTES))
        self._unfinished = data[start:] if start >= 0 else b""
        return bool(self._newest)

    def take(self) -> Position | None:
        fields, self._newest = self._newest, ()
        return _position(fields) if fields else None
