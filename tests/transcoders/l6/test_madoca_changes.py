"""Renumbered BeiDou satellites, and an alert on one of the ionosphere's two PRNs."""

import pytest

from tests.support import frames
from tests.support.rig import Rig
from transcoders.bits import BitReader
from transcoders.gnss.gpstime import from_calendar
from transcoders.l6 import cssr
from transcoders.l6.frame import Service
from transcoders.l6.messages import Mask

OLD, NEW = (0, 3, 6), (0, 3, 6, 13, 14)


def signals(number, bits, month, day):
    mask = f"{1:04b}{3:04b}{1 << 40 - number:040b}{sum(1 << 15 - bit for bit in bits):016b}0"
    header = cssr.CssrHeader(1, from_calendar(2026, month, day), 30, False, 0)
    message = cssr.read_body(BitReader(int(mask, 2), len(mask)), header, Mask(()))
    assert len(message.mask.satellites[0].signals) == len(bits)
    return " ".join(message.mask.signals[f"C{number:02d}"])


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ((11, NEW, 6, 1), "2I 6I 7D 5P 5X"),
        ((9, NEW, 6, 1), "2I 6I 7I"),
        ((11, OLD, 4, 1), "2I 6I 7I"),
        ((11, OLD, 4, 15), "2I 6I"),
        ((11, NEW, 4, 1), "2I 6I"),
    ],
)
def test_beidou_signals_follow_the_generation(case, expected):
    assert signals(*case) == expected


def test_an_alert_voids_only_the_regions_of_its_prn():
    first, second = (
        frames.read_frames(f"madoca/l6d-2025091A.{prn}.first300.l6") for prn in (200, 201)
    )
    rig = Rig(from_calendar(2025, 4, 1))

    def regions():
        areas = rig.pipeline.services[Service.MADOCA].ionosphere.areas(rig.time)
        return {area.key[0] for area in areas}

    rig.play(frames.bare, first[:90], second[:90])
    before = regions()
    rig.play(frames.bare, first[90:93], [frames.altered(raw, alert=True) for raw in second[90:93]])
    assert before & {2, 5}
    assert regions() == before - {2, 5} != set()
