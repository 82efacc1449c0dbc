"""Formats many observations at once. Python's own formatting would take most of the run."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from transcoders.gnss.vectors import Floats

FIELD_WIDTH = 16  # F14.3 and two flags
_POINT = 10

Characters: TypeAlias = NDArray[np.uint8]


def as_fields(values: Floats) -> Characters:
    """With one more dimension, for the characters. Values are below a thousand million."""
    left = np.rint(np.abs(values) * 1000).astype(np.int64)
    sign_due = (values < 0) & (left > 0)
    fields = np.full((FIELD_WIDTH, *values.shape), ord(" "), dtype=np.uint8)
    fields[_POINT] = ord(".")
    for column in (*range(_POINT + 3, _POINT, -1), *range(_POINT - 1, -1, -1)):
        is_digit = (left > 0) | (column >= _POINT - 1)
        rest = left // 10
        fields[column] = np.where(is_digit, ord("0") + left - 10 * rest, fields[column])
        fields[column][sign_due & ~is_digit] = ord("-")
        left, sign_due = rest, sign_due & is_digit
    return np.moveaxis(fields, 0, -1)
