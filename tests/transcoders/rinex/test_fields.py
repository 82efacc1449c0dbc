import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from transcoders.rinex.fields import as_fields


@given(st.lists(st.integers(-(10**12) + 1, 10**12 - 1) | st.integers(-2000, 2000), min_size=1))
def test_fields_are_what_python_would_format(thousandths):
    values = np.array(thousandths) / 1000
    assert as_fields(values).tobytes().decode() == "".join(f"{v:14.3f}  " for v in values)
