"""The RTCM 3 transport layer: preamble, length, payload and CRC-24Q."""

from collections.abc import Iterator

from transcoders.crc import crc24q

PREAMBLE = 0xD3
MAX_PAYLOAD_BYTES = 1023


def frame(payload: bytes) -> bytes:
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise OverflowError(f"an RTCM 3 payload cannot have {len(payload)} bytes")
    body = (PREAMBLE << 16 | len(payload)).to_bytes(3) + payload
    return body + crc24q(body).to_bytes(3)


def split_frames(frames: bytes) -> Iterator[bytes]:
    """Cut apart whole frames that were made by `frame`."""
    start = 0
    while start < len(frames):
        end = start + 6 + int.from_bytes(frames[start + 1 : start + 3])
        yield frames[start:end]
        start = end


def message_number(whole_frame: bytes) -> int:
    return int.from_bytes(whole_frame[3:5]) >> 4
