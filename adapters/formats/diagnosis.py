"""Says what an input without L6 frames is, and what to do about it."""

import re

from adapters.formats.rtcm3 import rtcm3_numbers
from adapters.formats.scanner import Scanner
from transcoders.l6.cssr_layout import MESSAGE_NUMBER

_SIGNATURES = (
    (rb"(?i)<!doctype html|<html|<head|<body", "it is a web page; download the file itself"),
    (rb"\Aversion https://git-lfs", "it is a Git LFS pointer; fetch the file itself"),
    (rb"\APK\x03\x04", "it is a ZIP archive; unpack it first"),
    (
        rb"\A(?:\x1f\x9d|\x1f\x8b|BZh|\xfd7zXZ|\x28\xb5\x2f\xfd)",
        "it is compressed; unpack it first",
    ),
    (rb"\A(?:7z\xbc\xaf|Rar!\x1a|..-lh\d-)", "it is a 7z, RAR or LHA archive; unpack it first"),
    (rb"OBSERVATION DATA.{0,60}RINEX VERS", "it is a RINEX observation file"),
    (rb"RINEX.{1,3}VERS", "it is a RINEX file; navigation files go after --nav"),
    (rb"\ASOURCETABLE|\AHTTP/", "it is a server's answer, not a stream"),
    (rb"\$G[A-Z]{4},", "it holds NMEA; turn on the receiver's L6 output"),
    (rb"\A\xd3[\x00-\x03]", "it holds RTCM 3"),
)
_COMPACT_SSR = (
    "it holds Compact SSR in RTCM 3 message 4073, which lacks the frames' alert flag, facility "
    "and pattern; give the L6 frames that it was made from, or RTCM 4050"
)
_MISSING_MESSAGE = {
    "UBX": "it holds UBX, but no RXM-QZSSL6; only a NEO-D9C sends that",
    "SBF": (
        "it holds SBF, but no QZSRawL6 blocks; add them to the SBF output, "
        "or wait until the receiver tracks L6"
    ),
    "RTCM 3": "it holds RTCM 3 ephemerides",
    "RTCM 3 observations": "it holds RTCM 3 observations",
    "RINEX observations": "it holds RINEX observations, which go after --monitor",
}


def why_no_l6(scanner: Scanner, *, serial: bool = True) -> str:
    """`serial` says whether the bytes may have come through a serial port."""
    if not scanner.bytes_read:
        return "it is empty"
    if rejected := scanner.context.counts["frames rejected"]:
        hint = "; on a NEO-D9C, try CFG-QZSS-L6_RSDECODER = 1" if scanner.packets["UBX"] else ""
        return f"all {rejected} frames fail their parity check{hint}"
    numbers = rtcm3_numbers(scanner.sample)
    if MESSAGE_NUMBER in numbers:
        return _COMPACT_SSR
    for name, reason in _MISSING_MESSAGE.items():
        if scanner.packets[name]:
            return reason
    if numbers:
        return f"it holds RTCM 3 ({', '.join(map(str, sorted(numbers)))})"
    for pattern, reason in _SIGNATURES:
        if re.search(pattern, scanner.sample):
            return reason
    hint = "if they come from a serial port, check the baud rate"
    if not serial:
        hint = "check that this is the stream of an L6 receiver"
    return f"its {scanner.bytes_read} bytes are not UBX, SBF, Allystar or L6; {hint}"
