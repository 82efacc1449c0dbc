"""One entry of the health report's problems."""

from typing import NamedTuple


class Problem(NamedTuple):
    code: str
    message: str
    action: str
