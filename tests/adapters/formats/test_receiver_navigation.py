import random
import struct
from contextlib import suppress

import pytest

from adapters.formats.sbf_navigation import SbfNavigation
from adapters.formats.ubx_navigation import UbxNavigation
from tests.support.navigation_logs import (
    NOT_IN_RINEX,
    by_issue,
    differences,
    expected,
    from_sbf,
    from_ubx,
    rtcm_payloads,
    sbf_blocks,
    sfrbx_payloads,
)
from transcoders.errors import DecodeError
from transcoders.gnss.ephemeris import Klobuchar, UtcModel
from transcoders.gnss.gpstime import DAY_S, WEEK_S, from_calendar
from transcoders.rtcm3.ephemeris import decode, encode

F9P = "f9p-20230919"
F9P_TIME = from_calendar(2023, 9, 19, 11, 44)
RAW_BLOCKS = (4017, 4066, 4023, 4026, 4047)


def patched(data, at, new):
    return data[:at] + bytes(new) + data[at + len(new) :]


def of_signal(gnss, number, signal, name=F9P):
    return [each for each in sfrbx_payloads(name) if each[:3] == bytes((gnss, number, signal))]


def flipped(payload, word, bit):
    (value,) = struct.unpack_from("<I", payload, 8 + 4 * word)
    return patched(payload, 8 + 4 * word, struct.pack("<I", value ^ 1 << bit))


def lnav_subframes():
    by_number = {each[13] & 7: each for each in of_signal(0, 26, 0)}
    return [by_number[number] for number in (1, 2, 3)]


def assert_equals_rtklib(items, name, more):
    found, reference = by_issue(items), expected(name)
    assert {satellite for satellite, _ in found.keys() - reference.keys()} == set(more.split())
    for key, ephemeris in reference.items():
        assert not differences(found[key], ephemeris, NOT_IN_RINEX[key[0][0]])


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize(
    ("name", "more"), [(F9P, "E02"), ("x20p-20260306", "E07 E08 E26"), ("ubx-obsnav", "")]
)
def test_ubx_logs_equal_rtklib_and_raise_nothing(name, more, timed):
    near = min(toe for _, toe in expected(name)) if timed else None
    assert_equals_rtklib(from_ubx(sfrbx_payloads(name), near), name, more)


@pytest.mark.parametrize(
    ("name", "more"), [("sbf-nav-and-raw", "C34 C37 C38 C43 C49 C58"), ("sbf-rawnav-qzs", "G26")]
)
def test_sbf_logs_equal_rtklib_and_raise_nothing(name, more):
    assert_equals_rtklib(from_sbf(sbf_blocks(name)), name, more)


def test_raw_blocks_equal_the_receivers_own_decoding():
    blocks = sbf_blocks("sbf-nav-and-raw")
    raw = by_issue(from_sbf(each for each in blocks if each[0] in RAW_BLOCKS))
    decoded = by_issue(from_sbf(each for each in blocks if each[0] not in RAW_BLOCKS))
    assert len(raw) == 9
    assert not any(differences(raw[key], decoded[key]) for key in raw)


def test_ionosphere_and_utc_come_from_subframe_4():
    items = from_ubx(sfrbx_payloads("ubx-obsnav"))
    [ionosphere] = {item for item in items if isinstance(item, Klobuchar)}
    utc = next(item for item in items if isinstance(item, UtcModel))
    assert ionosphere.alpha == (17 * 2**-30, 2 * 2**-27, -2 * 2**-24, -2 * 2**-24)
    assert ionosphere.beta == (106_496, 65_536, -196_608, -196_608)
    assert (utc.leap_seconds, utc.leap_week, utc.leap_day) == (18, 1929 % 256, 7)
    assert 0 < utc.reference_time - from_calendar(2026, 4, 13) < 4 * DAY_S


def test_qzss_l1cb_gives_the_same_ephemeris():
    l1ca = of_signal(5, 2, 0)
    assert from_ubx(patched(each, 2, [12]) for each in l1ca) == from_ubx(l1ca) != []


def test_svid_188_is_j08():
    blocks = [
        each for each in sbf_blocks("sbf-rawnav-qzs") if (each[0], each[1][14]) == (4066, 187)
    ]
    found = from_sbf((number, patched(block, 14, [188])) for number, block in blocks)
    assert {each.satellite for each in found} == {"J08"}


@pytest.mark.parametrize("health", [1, 16])
def test_a_qzsnav_block_with_one_l1_signal_off_is_healthy(health):
    block = next(block for number, block in sbf_blocks("sbf-nav-and-raw") if number == 5891)
    block = patched(patched(patched(block, 14, [184]), 20, [health]), 80, struct.pack("<d", 6493.5))
    [found] = from_sbf([(4095, block)])
    assert (found.satellite, found.health, found.healthy) == ("J04", health, True)


def test_blocks_that_failed_their_check_and_other_blocks_give_nothing():
    blocks = sbf_blocks("sbf-rawnav-qzs")
    assert from_sbf((number, patched(block, 15, [0])) for number, block in blocks) == []
    assert from_sbf([(4069, b"")]) == []


def test_lnav_subframes_come_in_any_order():
    assert from_ubx(lnav_subframes()[::-1]) == from_ubx(lnav_subframes()) != []


def test_lnav_subframes_of_two_issues_are_not_joined():
    first, second, third = lnav_subframes()
    assert from_ubx([first, flipped(second, 2, 25), third]) == []


def test_lnav_subframes_an_hour_apart_are_not_joined():
    first, second, third = lnav_subframes()
    (handover,) = struct.unpack_from("<I", third, 12)
    assert (
        from_ubx([first, second, patched(third, 12, struct.pack("<I", handover + (600 << 13)))])
        == []
    )


@pytest.mark.parametrize("signal", [(0, 26, 0), (2, 3, 1), (3, 22, 0), (6, 16, 0)])
def test_parts_a_week_apart_are_not_joined(signal):
    payloads = of_signal(*signal)
    assert from_ubx(payloads, F9P_TIME)
    decoder = UbxNavigation()
    assert not any(decoder.feed(each, F9P_TIME + n * WEEK_S) for n, each in enumerate(payloads))


def test_galileo_words_from_before_a_gap_are_not_joined():
    def kind(payload):
        return payload[11] & 0x3F

    payloads = of_signal(2, 9, 1)
    other_day = [each for each in of_signal(2, 9, 1, "ubx-obsnav") if kind(each) == 5]
    assert from_ubx(payloads)
    assert from_ubx([each for each in payloads if kind(each) != 5] + other_day) == []


def test_beidou_subframes_of_two_frames_are_not_joined():
    payloads = of_signal(3, 30, 0, "ubx-obsnav")
    first, second, third = ([each for each in payloads if each[9] >> 4 & 7 == n] for n in (1, 2, 3))
    assert from_ubx([first[1], second[1], third[1]])
    assert from_ubx([first[0], second[1], third[1]]) == []


def test_glonass_strings_of_two_frames_are_not_joined():
    payloads = of_signal(6, 16, 0)
    shifted = [flipped(each, 3, 17) if each[11] >> 3 == 3 else each for each in payloads]
    assert from_ubx(shifted, F9P_TIME) == []


@pytest.mark.parametrize(("signal", "cause"), [((2, 3, 1), "CRC"), ((6, 16, 0), "Hamming")])
def test_a_wrong_bit_is_caught(signal, cause):
    for bit in range(32):
        with pytest.raises(DecodeError, match=cause):
            from_ubx([flipped(of_signal(*signal)[0], 1, bit)])


@pytest.mark.parametrize(("signal", "other"), [((2, 3, 1), 4), ((6, 16, 0), 12)])
def test_data_of_another_satellite_is_rejected(signal, other):
    with pytest.raises(DecodeError, match="another satellite"):
        from_ubx(patched(each, 1, [other]) for each in of_signal(*signal))


def damaged(data, chance):
    if chance.random() < 0.05:
        return data[: chance.randrange(len(data))]
    if chance.random() < 0.5:
        return patched(
            data, chance.randrange(len(data)), chance.choice((b"\xff\xff", chance.randbytes(1)))
        )[: len(data)]
    return data


@pytest.mark.parametrize("seed", range(3))
def test_damage_raises_only_decode_errors_and_what_passes_can_be_encoded(seed):
    chance, ubx, sbf = random.Random(seed), UbxNavigation(), SbfNavigation()
    items = []
    for payload in sfrbx_payloads(F9P) + sfrbx_payloads("ubx-obsnav"):
        with suppress(DecodeError):
            items += ubx.feed(damaged(payload, chance), F9P_TIME)
    for number, block in sbf_blocks("sbf-nav-and-raw") * 3 + sbf_blocks("sbf-rawnav-qzs"):
        with suppress(DecodeError):
            items += sbf.feed(number, damaged(block, chance))
    for payload in rtcm_payloads():
        with suppress(DecodeError):
            items.append(decode(damaged(payload, chance), from_calendar(2022, 12, 13)))
    assert len([encode(each) for each in items if hasattr(each, "toe")]) > 100
