"""The file that keeps navigation data across a restart."""

from collections.abc import Iterable
from pathlib import Path

import msgspec

from adapters.atomic import atomic_write
from transcoders.errors import DecodeError, UserError, about
from transcoders.gnss.ephemeris import Glonass, Kepler, Klobuchar, Navigation, UtcModel
from transcoders.navigation.plausibility import checked

FORMAT_VERSION = 1
MAX_BYTES = 128 * 2**20  # more than a full store takes


class _Versioned(msgspec.Struct):
    version: int


class _Saved(_Versioned, forbid_unknown_fields=True):
    kepler: list[Kepler]
    glonass: list[Glonass]
    klobuchar: list[Klobuchar]
    utc: list[UtcModel]


def dumps(items: Iterable[Navigation]) -> bytes:
    items = list(items)
    saved = _Saved(
        version=FORMAT_VERSION,
        kepler=[item for item in items if isinstance(item, Kepler)],
        glonass=[item for item in items if isinstance(item, Glonass)],
        klobuchar=[item for item in items if isinstance(item, Klobuchar)],
        utc=[item for item in items if isinstance(item, UtcModel)],
    )
    return msgspec.json.encode(saved)


def loads(content: bytes) -> list[Navigation]:
    """The items, grouped by kind."""
    try:
        if (version := msgspec.json.decode(content, type=_Versioned).version) != FORMAT_VERSION:
            raise UserError(
                f"the saved ephemerides have format version {version}, "
                f"and this l6cast reads version {FORMAT_VERSION}"
            )
        saved = msgspec.json.decode(content, type=_Saved)
        items: list[Navigation] = [*saved.kepler, *saved.glonass, *saved.klobuchar, *saved.utc]
        return [checked(item) for item in items]
    except (msgspec.DecodeError, DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise UserError(f"the saved ephemerides are damaged: {error}") from None


def save(path: Path, items: Iterable[Navigation]) -> None:
    """Replace the file in one step. OSError if it cannot be written."""
    with atomic_write(path) as file:
        file.write(dumps(items))


def load(path: Path) -> list[Navigation]:
    """Nothing if there is no such file."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        return []
    except OSError as error:
        raise UserError(f"{path}: cannot read the saved ephemerides: {error.strerror}") from None
    if len(content) > MAX_BYTES:
        raise UserError(f"{path}: over {MAX_BYTES >> 20} MiB, too large to be saved ephemerides")
    with about(path):
        return loads(content)
