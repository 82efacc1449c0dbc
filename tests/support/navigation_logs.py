"""The receiver logs, and what RTKLIB makes of them."""

import binascii
import functools
import struct

from adapters.formats.rinex import read_navigation
from adapters.formats.sbf_navigation import SbfNavigation
from adapters.formats.ubx_navigation import UbxNavigation
from tests.support import needs
from transcoders.crc import crc24q
from transcoders.gnss.ephemeris import Glonass, Kepler
from transcoders.navigation.fields import FIELDS

# RINEX 3.04 has no column for these, or RTKLIB rewrites them.
NOT_IN_RINEX = {
    "G": {"fit_interval_flag"},
    "J": {"fit_interval_flag", "l2p_data_flag"},
    "E": set(),
    "C": {"iode"},
    "R": {"accuracy", "group_delay_s"},
}


def _packets(name, sync, size_of):
    data = needs.recording(f"ephemerides/{name}").read_bytes()
    start = 0
    while (start := data.find(sync, start)) >= 0:
        size = size_of(data[start : start + 4096])
        if size:
            yield data[start : start + size]
        start += size or 1


@functools.cache
def sfrbx_payloads(name):
    packets = _packets(f"{name}.ubx", b"\xb5\x62\x02\x13", lambda head: 8 + head[4] + 256 * head[5])
    return [packet[6:-2] for packet in packets]


@functools.cache
def sbf_blocks(name):
    def size_of(head):
        crc, _, size = struct.unpack_from("<3H", head, 2)
        return size if binascii.crc_hqx(head[4:size], 0) == crc else 0

    blocks = _packets(f"{name}.sbf", b"$@", size_of)
    return [(int.from_bytes(block[4:6], "little") & 0x1FFF, block) for block in blocks]


@functools.cache
def rtcm_payloads():
    def size_of(head):
        size = 6 + int.from_bytes(head[1:3])
        return 0 if crc24q(head[:size]) else size

    return [packet[3:-3] for packet in _packets("oem729-20221213.rtcm3", b"\xd3", size_of)]


@functools.cache
def rinex(name):
    return read_navigation(needs.recording(name).read_text())


def expected(name):
    """By satellite and toe, from every version of RTKLIB that can read the log."""
    files = sorted(needs.recording("ephemerides/expected").glob(f"{name}.*.nav"), reverse=True)
    return by_issue(
        item for file in files for item in rinex(f"ephemerides/expected/{file.name}").items
    )


def by_issue(items):
    return {
        (item.satellite, item.toe): item for item in items if isinstance(item, Kepler | Glonass)
    }


def from_ubx(payloads, near=None):
    decoder = UbxNavigation()
    return [item for payload in payloads for item in decoder.feed(payload, near)]


def from_sbf(blocks):
    decoder = SbfNavigation()
    return [item for number, block in blocks for item in decoder.feed(number, block)]


def differences(one, other, ignored=()):
    """The fields that would be broadcast differently."""
    names = [
        name
        for name, field in FIELDS[one.satellite[0]].items()
        if field.bits(getattr(one, name)) != field.bits(getattr(other, name))
    ]
    exact = ("satellite", "toe", "toc", "frequency_channel")
    names += [name for name in exact if getattr(one, name, 0) != getattr(other, name, 0)]
    return set(names) - set(ignored)
