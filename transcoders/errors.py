"""The two kinds of failure that the product expects."""

from collections.abc import Iterator
from contextlib import contextmanager


class UserError(Exception):
    """Something that the user can mend. The text is one line that names the cause."""


class DecodeError(ValueError):
    """Bits that are not a valid message. The sender is at fault; the stream goes on."""


@contextmanager
def about(subject: object) -> Iterator[None]:
    """Put the name of a key or file ahead of any complaint about its value."""
    try:
        yield
    except (UserError, ValueError) as error:
        raise UserError(f"{subject}: {error}") from None
