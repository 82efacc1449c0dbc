"""RRLP as pycrate reads it."""

from tests.support import needs


def pycrate_values(units, name):
    """Every value of this name in the units, at any depth."""
    pdu = needs.module("pycrate_asn1dir.RRLP").RRLP_messages.PDU
    found = []
    for unit in units:
        assert len(unit) <= 242
        pdu.from_uper(unit)
        found += within(pdu.get_val(), name)
    return found


def within(value, name):
    if isinstance(value, tuple) and isinstance(value[0], str):  # a CHOICE
        value = dict([value])
    if isinstance(value, dict):
        return [
            each
            for key, part in value.items()
            for each in ([part] if key == name else within(part, name))
        ]
    return (
        [each for part in value for each in within(part, name)] if isinstance(value, list) else []
    )
