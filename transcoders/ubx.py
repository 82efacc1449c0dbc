"""u-blox UBX packets, and the layout of RXM-QZSSL6 (UBX-21031777 R02)."""

import struct
from itertools import accumulate

SYNC = b"\xb5\x62"
QZSSL6 = (0x02, 0x73)
# version, satellite, C/N0 in 1/256 dB-Hz, local time in ms, group delay, errors, channel, frame
QZSSL6_LAYOUT = struct.Struct("<BBHIBBH2x250s")


def checksum(body: bytes) -> bytes:
    return bytes((sum(body) & 0xFF, sum(accumulate(body)) & 0xFF))


def packet(message_class: int, message_id: int, payload: bytes) -> bytes:
    body = struct.pack("<BBH", message_class, message_id, len(payload)) + payload
    return SYNC + body + checksum(body)


def wrap_l6(frame: bytes, start_ms: int, cn0_dbhz: float) -> bytes:
    """A checked L6 frame as a NEO-D9C reports it: L6D on channel A, L6E on channel B."""
    is_l6e = frame[4] > 202
    satellite = (frame[4] - (202 if is_l6e else 192)) % 256
    parity_good = 1 << 12
    channel = parity_good | (1 << 14 | 1 << 10 | 1 << 8 if is_l6e else 0)
    cn0 = min(round(cn0_dbhz * 256), 0xFFFF)
    return packet(
        *QZSSL6, QZSSL6_LAYOUT.pack(1, satellite, cn0, start_ms % 2**32, 0, 0, channel, frame)
    )
