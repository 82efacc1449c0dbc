"""What may go into a QR code."""

import pytest

from gateway.web.qr import mount_address

QUERY = {"host": "caster.example", "port": "2101", "mount": "CLAS_VRS"}


def test_an_ipv6_address_gets_its_brackets():
    query = QUERY | {"host": "2001:db8::1"}
    assert mount_address(query, ["CLAS_VRS"]) == "ntrip://[2001:db8::1]:2101/CLAS_VRS"


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("host", "me:secret@caster.example"),
        ("host", ""),
        ("host", "a" * 254),
        ("port", "65536"),
        ("port", "２１０１"),
        ("mount", "<b>"),
    ],
)
def test_a_bad_field_is_named(field, value):
    with pytest.raises(ValueError, match=field):
        mount_address(QUERY | {field: value}, ["CLAS_VRS"])
