import pytest

from tests.support import needs
from tests.support.legacy_decoders import MARK, ROVER_START, tshark_fields
from tests.support.rrlp import pycrate_values
from tests.support.satellites import in_view
from transcoders.errors import UserError
from transcoders.rrlp.assistance import encode_assistance
from transcoders.rrlp.choice import parse_choice

needs.module("pycrate_asn1dir.RRLP")

MARKS = ("gpsWeek", "threeDLocation", "pseudoRangeCor", "keplerE", "doppler0", "badSVID")


def encoded(elements, layout=None, unhealthy=("E14",)):
    choice = parse_choice(elements, layout)
    return encode_assistance(ROVER_START, MARK, in_view(), unhealthy, None, None, choice=choice)


def test_only_the_chosen_elements_are_sent_and_integrity_always():
    expected = {
        "corrections": {"pseudoRangeCor"},
        "navigation, time": {"keplerE", "gpsWeek"},
        "measurements": {"doppler0", "gpsWeek", "threeDLocation"},
    }
    for elements, marks in expected.items():
        units = tshark_fields(encoded(elements), *(f"rrlp.{name}" for name in MARKS))
        found = {name[5:] for unit in units for name, values in unit.items() if values}
        assert found == marks | {"badSVID"}


def test_elements_without_data_give_no_units():
    assert encoded("ionosphere,utc", unhealthy=()) == []


@pytest.mark.parametrize(
    ("elements", "layout", "cause"),
    [
        ("time,almanach", None, "'almanach' is no RRLP element; choose from default, all, time"),
        ("", None, "'' is no RRLP element"),
        (None, "12", "earlier or later, not '12'"),
    ],
)
def test_an_unknown_name_is_refused(elements, layout, cause):
    with pytest.raises(UserError, match=cause):
        parse_choice(elements, layout)


def test_pycrate_reads_the_later_galileo_clock():
    clocks = pycrate_values(encoded("navigation", "later"), "standardClockModelList")
    for [clock], each in zip(clocks, in_view("E"), strict=True):
        assert clock["stanClockAF0"] == round(each.ephemeris.clock_bias_s * 2**34)
        assert clock["stanClockAF1"] == round(each.ephemeris.clock_drift_s_s * 2**46)
        assert clock["stanClockAF2"] == round(each.ephemeris.clock_drift_rate_s_s2 * 2**59)
