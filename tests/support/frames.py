"""Real L6 frames, and receivers' wrappings of them, written apart from the product's code."""

import binascii
import struct
from typing import NamedTuple

from tests.support import needs
from transcoders.gnss import gpstime
from transcoders.l6.frame import Frame


class Hour(NamedTuple):
    l6: str
    nav: str
    day: str
    hour: int
    at: str

    @property
    def start(self):
        return gpstime.from_calendar(*map(int, self.day.split("-")), self.hour)

    @property
    def position(self):
        return tuple(map(float, self.at.split(",")))

    @property
    def nav_path(self):
        return needs.recording(self.nav)

    def frames(self, count=None):
        return read_frames(self.l6)[:count]


KANAGAWA = Hour(
    "clas/2021-078/2021078M.l6",
    "clas/2021-078/SEPT078M.21P",
    "2021-03-19",
    12,
    "35.3393,139.5222,65",
)
PILLAR = Hour(
    "clas/2021-265/2021265G.l6",
    "clas/2021-265/SEPT2650.21P",
    "2021-09-22",
    6,
    "35.326681977,139.466071920,46.486",
)
POOR_CAR = PILLAR._replace(at="35.34206,139.52199,47.6")
TSUKUBA = Hour(
    "clas/2019-239/2019239Q.l6",
    "clas/2019-239/sept_2019239.nav",
    "2019-08-27",
    16,
    "36.1036,140.0863,70",
)
HIGHLAND = Hour(
    "clas/2025-046/2025046R.l6", "clas/2025-046/046r_rnx.nav", "2025-02-15", 17, "36.11,137.62,1500"
)
ISHIGAKI = HIGHLAND._replace(at="24.42,124.20,50")
PATTERN_1 = Hour(
    "clas/2025-157/2025157U_ch1.l6", "clas/2025-157/0627157U.nav", "2025-06-06", 20, TSUKUBA.at
)
PATTERN_2 = PATTERN_1._replace(l6="clas/2025-157/2025157U_ch2.l6")
BOTH = Hour(
    "receivers/both-services-2023223.l6", "madoca/live-2023223.nav", "2023-08-11", 21, KANAGAWA.at
)


def split(data, size=250):
    return [data[i : i + size] for i in range(0, len(data), size)]


def read_frames(name):
    return split(needs.recording(name).read_bytes())


def altered(raw, *, prn=None, type_byte=None, alert=None, data=None):
    """The frame with other contents, and parity to match."""
    old = Frame.of(raw)
    return Frame.build(
        prn or old.prn,
        raw[5] if type_byte is None else type_byte,
        old.data if data is None else data,
        alert=old.alert if alert is None else alert,
    ).raw


def corrupted(raw, count, rng):
    data = bytearray(raw)
    for index in rng.sample(range(4, 250), count):
        data[index] ^= rng.randrange(1, 256)
    return bytes(data)


def sbf(raw, end, *, block=4069, revision=0, parity=1):
    week, seconds = divmod(end, gpstime.WEEK_S)
    words = struct.pack("<63I", *struct.unpack(">63I", raw + bytes(2)))
    body = struct.pack(
        "<HHIH6B", revision << 13 | block, 272, 1000 * seconds, week, 187, parity, 0, 0, 0, 1
    )
    return b"$@" + struct.pack("<H", binascii.crc_hqx(body + words, 0)) + body + words


def ubx(raw, end, *, status=1, l6e=False):
    channel = status << 12 | l6e << 10
    payload = (
        struct.pack("<BBHIBBH2x", 1, 7, 42 * 256, (1000 * end + 7) % 2**32, 0, 0, channel) + raw
    )
    body, a, b = b"\x02\x73\x08\x01" + payload, 0, 0
    for byte in body:
        a = (a + byte) % 256
        b = (b + a) % 256
    return b"\xb5\x62" + body + bytes([a, b])


def bare(raw, end):
    return raw


def wrapped(wrap, frames, start):
    """`frames` has one entry for each second from `start`; None where the frame is lost."""
    return b"".join(wrap(raw, start + i + 1) for i, raw in enumerate(frames) if raw)
