"""Galileo's almanac as it stood up to Release 11, for pycrate, which has the later one.

The two differ in length, so no choice of numbers makes one write the other's bits.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_NAME = "keplerianAlmanacSet"
# Table A.54, model 1: each field's bits, and whether it is signed.
_FIELDS = {
    "svID": (6, False),
    "kepAlmanacE": (11, False),
    "kepAlmanacDeltaI": (11, True),
    "kepAlmanacOmegaDot": (11, True),
    "kepSVHealth": (4, False),
    "kepAlmanacAPowerHalf": (17, True),
    "kepAlmanacOmega0": (16, True),
    "kepAlmanacW": (16, True),
    "kepAlmanacM0": (16, True),
    "kepAlmanacAF0": (14, True),
    "kepAlmanacAF1": (11, True),
}


@contextmanager
def earlier_almanac() -> Iterator[None]:
    """Changes pycrate's type for the whole process meanwhile, so hold the lock on it."""
    from pycrate_asn1dir.RRLP import RRLP_Components

    alternatives = RRLP_Components.GANSSAlmanacElement._cont
    later, alternatives[_NAME] = alternatives[_NAME], _earlier_type()
    try:
        yield
    finally:
        alternatives[_NAME] = later


@cache
def _earlier_type() -> Any:  # noqa: ANN401
    from pycrate_asn1dir.RRLP import INT, SEQ, ASN1Dict, ASN1RangeInt, ASN1Set

    sequence = SEQ(name=_NAME)
    sequence._cont, sequence._ext = ASN1Dict(), None
    sequence._root, sequence._root_mand, sequence._root_opt = list(_FIELDS), list(_FIELDS), []
    for name, (width, signed) in _FIELDS.items():
        lowest = -signed << width - 1
        field = sequence._cont[name] = INT(name=name)
        field._const_val = ASN1Set(rr=[ASN1RangeInt(lb=lowest, ub=lowest + (1 << width) - 1)])
        field._const_val._set_root_bnd()
    return sequence
