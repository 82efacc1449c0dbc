"""Values as ASN.1 integers."""

import math
from typing import Any, TypeAlias

from transcoders.gnss.signals import Satellite, satellite_number
from transcoders.navigation.fields import NavigationField

Element: TypeAlias = dict[str, Any]  # an ASN.1 SEQUENCE, as pycrate takes it


def count(field: NavigationField, value: float, largest: float = math.inf) -> int:
    """`value` in steps of the field, whose range may stop at `largest` steps either way.

    OverflowError when it does not fit.
    """
    if field.holds(value):
        steps = int(field._replace(scale=1).value(field.bits(value)))
        if abs(steps) <= largest:
            return steps
    raise OverflowError(f"{value} does not fit {field}")


def satellite_id(satellite: Satellite) -> int:
    """G01, E01 and J01 (PRN 193) are all 0."""
    return count(NavigationField(6), satellite_number(satellite) - 1)
