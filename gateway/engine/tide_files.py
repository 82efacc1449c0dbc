"""The files that tides need. Without them, none of the station model is loaded."""

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from transcoders.errors import about

if TYPE_CHECKING:
    from transcoders.gnss.tides import TideModels


def read_tides(blq: str | None, erp: str | None, *, as_keys: bool = False) -> "TideModels | None":
    """With `as_keys`, an error starts with the key of the configuration."""
    if not (blq or erp):
        return None
    from adapters.formats.blq import read_blq
    from adapters.formats.erp import read_erp
    from transcoders.gnss.tides import TideModels

    with about("ocean_loading") if as_keys else nullcontext():
        ocean = read_blq(Path(blq)) if blq else None
    with about("erp") if as_keys else nullcontext():
        return TideModels(ocean, read_erp(Path(erp)) if erp else None)


def uncovered(tides: "TideModels | None", first: int, last: int) -> list[str]:
    """A sentence if there is an ERP file, and it does not cover this period."""
    problem = tides.pole.problem(first, last) if tides and tides.pole and last else None
    return [problem] if problem else []
