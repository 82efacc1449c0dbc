"""Reed-Solomon, and finding frames in each receiver's stream."""

import itertools
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyubx2 import UBXReader

from adapters.formats.scanner import Scanner
from tests.support import needs
from tests.support.frames import KANAGAWA, bare, corrupted, read_frames, sbf, split, ubx
from tests.support.rig import convert
from transcoders.l6.frame import DATA_BITS, Frame, check
from transcoders.l6.reception import Reception

frames = st.builds(
    Frame.build, st.integers(193, 212), st.integers(0, 255), st.integers(0, 2**DATA_BITS - 1)
)
WRAPPINGS = [bare, sbf, ubx, lambda raw, _: raw.hex().encode() + b"\r\n"]


def scan(*chunks):
    scanner = Scanner()
    items = [item for chunk in chunks for item in scanner.feed(chunk)] + scanner.finish()
    return [item for item in items if isinstance(item, Reception)], scanner.context.counts


def test_parity_equals_that_of_the_satellites():
    for raw in KANAGAWA.frames(200):
        frame = Frame.of(raw)
        assert Frame.build(frame.prn, raw[5], frame.data).raw == raw


@given(frames, st.integers(0, 16), st.randoms(use_true_random=False))
def test_up_to_16_wrong_bytes_are_repaired(frame, count, rng):
    assert check(corrupted(frame.raw, count, rng)) == (frame, count)


def test_more_wrong_bytes_are_refused():
    rng = random.Random(1)
    assert not any(
        check(corrupted(raw, rng.randrange(17, 60), rng)) for raw in KANAGAWA.frames(100)
    )


def test_padding_without_parity_is_not_repaired_to_zeros():
    padding = read_frames("madoca/mdc003-2025091A.204.l6")[3]
    found, counts = scan(padding)
    assert [each.frame.raw for each in found] == [padding]
    assert counts["frames without parity"] == 1


def test_zeroed_parity_among_frames_that_have_it_is_damage():
    first, second, third = KANAGAWA.frames(3)
    found, _ = scan(first + second[:200] + bytes(50) + third)
    assert [each.frame.raw for each in found] == [first, third]


def test_a_frame_without_parity_that_was_cut_short_is_dropped():
    _, data, _, padding = read_frames("madoca/mdc003-2025091A.204.l6")[:4]
    assert [each.frame.raw for each in scan(data[:100] + padding)[0]] == [padding]


@pytest.mark.parametrize("index", range(4))
def test_a_wrong_byte_in_the_preamble_is_repaired(index):
    [raw] = KANAGAWA.frames(1)
    assert scan(raw[:index] + b"\x55" + raw[index + 1 :])[0][0].frame.raw == raw


@pytest.mark.parametrize("name", ["20230819-082130clas", "20230819-085030mdc-ppp"])
def test_sbf_logs_give_the_expected_frames(name):
    expected = needs.recording(f"receivers/expected/{name}.l6").read_bytes()
    assert convert(needs.recording(f"receivers/{name}.sbf"), "l6") == expected


def test_damaged_allystar_frames_are_repaired_to_what_other_satellites_sent():
    repaired = 0
    for name in ("20220326-231200clas", "20220326-231200mdc", "20221130-125237mdc-ppp"):
        found, counts = scan(needs.recording(f"receivers/{name}.alst").read_bytes())
        clean = {(each.tag_ms, each.frame.payload) for each in found if not each.repaired_bytes}
        assert all((each.tag_ms, each.frame.payload) in clean for each in found)
        assert counts["frames repaired"] == counts["frames flagged by the receiver"]
        repaired += counts["frames repaired"]
    assert repaired == 51


def test_ubx_output_is_read_by_pyubx2_and_by_us():
    log = needs.recording("receivers/20230819-082130clas.sbf")
    data, expected = convert(log, "ubx"), convert(log, "l6")
    parsed = [UBXReader.parse(packet) for packet in split(data, 272)]
    assert [bytes(each.msgBytes) for each in parsed] == split(expected)
    assert {each.svId for each in parsed} == {expected[4] - 192}
    assert {b.timeTag - a.timeTag for a, b in itertools.pairwise(parsed)} == {1000}
    assert convert(data, "l6") == expected


def test_frames_without_parity_get_it_on_the_way_out():
    archive = read_frames("madoca/mdc004-2025091A.204.l6")[:60]
    written = split(convert(b"".join(archive), "l6"))
    assert [raw[:218] for raw in written] == [raw[:218] for raw in archive]
    assert all(check(raw, repair=False) for raw in written)


pieces = st.one_of(
    st.builds(
        lambda frame, wrap: wrap(frame.raw, 1_400_000_000), frames, st.sampled_from(WRAPPINGS)
    ),
    st.binary(max_size=80),
    st.sampled_from(
        [b"\x1a\xcf\xfc\x1d", b"\xb5\x62\x02\x73\x08\x01", b"$@..\xe5\x0f\x10\x01", b"1ACFFC1D"]
    ),
)


@settings(max_examples=60)
@given(st.lists(pieces, max_size=8), st.data())
def test_any_split_into_chunks_gives_the_same_result(parts, data):
    stream = b"".join(parts)
    cuts = sorted(data.draw(st.lists(st.integers(0, len(stream)), max_size=30)))
    chunks = [stream[a:b] for a, b in zip([0, *cuts], [*cuts, len(stream)], strict=True)]
    assert scan(*chunks) == scan(stream)


@pytest.mark.parametrize("wrap", WRAPPINGS)
def test_framers_recover_after_garbage_and_cut_packets(wrap):
    rng, real, stream = random.Random(2), KANAGAWA.frames(40), b""
    for raw in real:
        packet = wrap(raw, 1_400_000_000)
        stream += rng.randbytes(rng.randrange(300)) + packet[: rng.randrange(150)] + packet
    assert [each.frame.raw for each in scan(*split(stream, 7))[0]] == real
