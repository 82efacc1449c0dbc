"""The tally of a rover's GGA readings."""

import pytest

from transcoders.fixes import CURRENT_S, FixTally
from transcoders.gga import GgaReading, read_gga


def reading(quality: int) -> GgaReading:
    return read_gga(b"$GNGGA,010203,3540.8,N,13946.2,E,%d,14,0.8,3.0,M,37.0,M,1.2,0001" % quality)


def test_a_rover_that_fixes_and_loses_its_fix() -> None:
    tally = FixTally(100.0)
    assert (tally.fix(100), tally.share_fixed, tally.first_fix_s) == (None, None, None)
    seen = []
    for second, quality in enumerate((0, 1, 2, 5, 4, 4, 5, 4), 101):
        tally.add(reading(quality), second)
        seen.append(tally.fix(second))
    assert seen == [None, "single", "dgps", "float", "fixed", "fixed", "float", "fixed"]
    assert (tally.first_fix_s, tally.share_fixed) == (5, 3 / 8)


@pytest.mark.parametrize("quality", [6, 7, 8])
def test_an_estimated_typed_or_simulated_position_is_no_fix(quality: int) -> None:
    tally = FixTally(0)
    tally.add(reading(quality), 1)
    assert (tally.fix(1), tally.share_fixed) == (None, 0)


def test_a_damaged_sentence_does_not_count_and_an_old_one_expires() -> None:
    tally = FixTally(0)
    tally.add(reading(4), 1)
    tally.add(read_gga(b"$GPGGA,broken"), 50)
    assert (tally.fix(1 + CURRENT_S), tally.share_fixed) == ("fixed", 1)
    assert tally.fix(2 + CURRENT_S) is None
