import subprocess

import pytest
from hypothesis import given

from adapters.formats.rinex import read_navigation
from tests.support import needs
from tests.support.ephemerides import NOON, ephemerides, glonass, kepler, seeded
from tests.support.navigation_logs import (
    NOT_IN_RINEX,
    by_issue,
    differences,
    expected,
    rtcm_payloads,
)
from transcoders.errors import DecodeError
from transcoders.gnss.gpstime import DAY_S, WEEK_S, from_calendar
from transcoders.rtcm3.ephemeris import decode, encode

RECORDED = from_calendar(2022, 12, 13, 1, 9)
SUNDAY = NOON - NOON % WEEK_S


def payload_of(ephemeris):
    return encode(ephemeris)[3:-3]


def assert_equal_in_rinex(found, reference):
    assert found.keys() == reference.keys()
    for key, ephemeris in found.items():
        assert not differences(ephemeris, reference[key], NOT_IN_RINEX[key[0][0]])


def test_a_receivers_stream_equals_rtklib():
    found = by_issue(decode(payload, RECORDED) for payload in rtcm_payloads())
    assert_equal_in_rinex(found, expected("oem729-20221213"))


def test_keplerian_messages_are_encoded_as_the_receiver_did():
    decoded = [(payload, decode(payload, None)) for payload in rtcm_payloads()]
    same = [payload_of(ephemeris) == payload for payload, ephemeris in decoded if ephemeris]
    assert same == [True] * 114


def test_rtklib_reads_what_is_encoded(tmp_path):
    sent = expected("oem729-20221213")
    (tmp_path / "in.rtcm3").write_bytes(b"".join(map(encode, sent.values())))
    options = [
        "-r",
        "rtcm3",
        "-v",
        "3.04",
        "-tr",
        "2022/12/13",
        "01:09:00",
        "-n",
        "out.nav",
        "in.rtcm3",
    ]
    command = [needs.program("convbin"), *options]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert_equal_in_rinex(by_issue(read_navigation((tmp_path / "out.nav").read_text()).items), sent)


@seeded
@given(ephemerides())
def test_round_trip(ephemeris):
    assert not differences(decode(payload_of(ephemeris), ephemeris.toe + DAY_S), ephemeris)


def test_ten_bit_weeks():
    late = kepler(toe=NOON + 1024 * WEEK_S)
    assert decode(payload_of(late), late.toe - 300 * WEEK_S).toe == late.toe
    assert decode(payload_of(late), None).toe == NOON


@pytest.mark.parametrize(
    ("satellite", "toe", "weeks"), [("G05", SUNDAY, -1), ("E05", SUNDAY - 600, 1)]
)
def test_the_week_may_be_that_of_toe_or_of_transmission(satellite, toe, weeks):
    for stated in (toe, toe + weeks * WEEK_S):
        payload = payload_of(kepler(satellite, toe=stated))
        assert decode(payload, SUNDAY).toe == toe
        assert decode(payload, None) is None
        assert decode(payload, SUNDAY + 9 * WEEK_S) is None


def test_glonass_is_never_moved_to_the_wrong_date():
    payload = payload_of(glonass())
    assert decode(payload, None).toe == decode(payload, NOON + 2 * DAY_S).toe == glonass().toe
    assert decode(payload, NOON + 100 * DAY_S) is None


@pytest.mark.parametrize("payload", [b"", b"\x3f", (1045 << 4).to_bytes(2) + bytes(60)])
def test_other_messages_give_nothing(payload):
    assert decode(payload, NOON) is None


@pytest.mark.parametrize(
    "payload", [payload_of(kepler())[:-1], (1019 << 4).to_bytes(2) + bytes(59)]
)
def test_a_short_or_empty_message_is_an_error(payload):
    with pytest.raises(DecodeError):
        decode(payload, 0)


def test_a_toe_between_steps_is_not_rounded():
    with pytest.raises(DecodeError, match="reference time"):
        encode(kepler(toe=NOON + 5))
