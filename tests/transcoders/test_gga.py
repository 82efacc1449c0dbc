import functools
import operator

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import needs
from tests.support.caster import GGA, OSAKA, TOKYO
from transcoders.gga import GgaScanner, format_gga, parse_gga
from transcoders.gnss.geodesy import Position

seeded = settings(derandomize=True, deadline=None, database=None)
BARE = GGA.partition(b"*")[0]


@seeded
@given(st.floats(-90, 90), st.floats(0.001, 180), st.sampled_from([-1, 1]), st.floats(-500, 9999))
def test_round_trip(latitude_deg, longitude_deg, side, height_m):
    position = Position(latitude_deg, side * longitude_deg, height_m)
    parsed = parse_gga(format_gga(position))
    assert parsed[:2] == pytest.approx(position[:2], abs=1e-9)
    assert parsed.height_m == pytest.approx(height_m, abs=0.001)


def test_another_parser_agrees():
    sentence = format_gga(Position(-33.999999999999, -70.25, 12.5))
    parsed = needs.module("pynmeagps").NMEAReader.parse(sentence)
    assert (parsed.lat, parsed.lon, parsed.alt + parsed.sep) == (-34, -70.25, 12.5)


def test_the_checksum_of_a_long_sentence():
    body = BARE[1:].replace(b"40.000", b"40." + b"0" * 150 + b"123456789")
    assert parse_gga(b"$%b*%02x" % (body, functools.reduce(operator.xor, body))) == TOKYO


@pytest.mark.parametrize("line", [GGA.strip(), BARE, BARE.rstrip(b","), b"Ntrip-GGA: " + GGA])
def test_accepted_forms(line):
    assert parse_gga(line) == TOKYO


@pytest.mark.parametrize(
    "line",
    [
        b"",
        GGA.replace(b"3530", b"3531"),
        BARE.replace(b"3530", b"9130"),
        BARE.replace(b"13945", b"18145"),
        BARE.replace(b"40.000", b"nan"),
        BARE.replace(b"40.000", b"4.0.0"),
        BARE.replace(b"40.000", b"40,000"),
        BARE.replace(b"40.000", b"99999"),
        BARE.replace(b"3530", b"0000").replace(b"13945", b"00000"),
        BARE.replace(b"3530.", b"3530." + b"0" * 200),
    ],
)
def test_rejected_forms(line):
    assert parse_gga(line) is None


@seeded
@given(st.binary(max_size=600), st.integers(1, 100))
def test_the_scanner_finds_the_newest_fix_however_the_stream_is_cut(noise, size):
    no_fix = BARE.replace(b"E,1", b"E,0") + b"\r\n"
    stream, scanner = GGA + noise + format_gga(OSAKA) + no_fix + noise, GgaScanner()
    for start in range(0, len(stream), size):
        scanner.feed(stream[start : start + size])
    assert scanner.take() == OSAKA
    assert scanner.take() is None
