"""Big-endian bit fields."""

from transcoders.errors import DecodeError


class OutOfBitsError(DecodeError):
    """A field runs past the end of the data."""


class BitReader:
    """Reads fields from the top of an integer that is `length` bits long."""

    __slots__ = ("_value", "remaining")

    def __init__(self, value: int, length: int) -> None:
        self._value = value
        self.remaining = length

    @classmethod
    def of(cls, data: bytes) -> "BitReader":
        return cls(int.from_bytes(data), 8 * len(data))

    def unsigned(self, width: int) -> int:
        remaining = self.remaining - width
        if remaining < 0:
            raise OutOfBitsError("the message ends inside a field")
        self.remaining = remaining
        return self._value >> remaining & ((1 << width) - 1)

    def skip(self, width: int) -> None:
        if width > self.remaining:
            raise OutOfBitsError("the message ends inside a field")
        self.remaining -= width

    def signed(self, width: int) -> int:
        """Two's complement."""
        sign = 1 << width - 1
        return (self.unsigned(width) ^ sign) - sign

    def flag(self) -> bool:
        return bool(self.unsigned(1))


class BitWriter:
    """Appends fields to an integer. A value that does not fit raises OverflowError."""

    __slots__ = ("length", "value")

    def __init__(self) -> None:
        self.value = 0
        self.length = 0

    def unsigned(self, width: int, value: int) -> None:
        if value >> width:
            raise OverflowError(f"{value} does not fit {width} unsigned bits")
        self.value = self.value << width | value
        self.length += width

    def signed(self, width: int, value: int) -> None:
        """Two's complement."""
        if not -(1 << width - 1) <= value < 1 << width - 1:
            raise OverflowError(f"{value} does not fit {width} signed bits")
        self.unsigned(width, value & ((1 << width) - 1))

    def to_bytes(self) -> bytes:
        """The fields so far, filled with zeros to a whole byte."""
        return padded_bytes(self.value, self.length)


def padded_bytes(value: int, length: int) -> bytes:
    """The `length` bits of `value`, filled with zeros to a whole byte."""
    return (value << -length % 8).to_bytes((length + 7) // 8)
