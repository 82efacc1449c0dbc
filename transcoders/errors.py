"""The two kinds of failure that the product expects."""


class UserError(Exception):
    """Something that the user can mend. The text is one line that names the cause."""


class DecodeError(ValueError):
    """Bits that are not a valid message. The sender is at fault; the stream goes on."""
