"""Rewrites single fields of real CLAS frames, to stage faults that no recording holds."""

from tests.support.frames import altered
from transcoders.bits import BitReader
from transcoders.l6 import cssr
from transcoders.l6.frame import DATA_BITS, Frame
from transcoders.l6.messages import Mask


def edited(frames, start, edit):
    """`edit(message, bits, mask)` returns a message's new bits, as text of 0 and 1."""
    output, mask = [], Mask(())
    for first in range(0, len(frames), 5):
        parts = frames[first : first + 5]
        bits = "".join(format(Frame.of(raw).data, f"0{DATA_BITS}b") for raw in parts)
        reader, rewritten = BitReader(int(bits, 2), len(bits)), ""
        while "1" in bits[(begin := len(bits) - reader.remaining) :]:
            message = cssr.read_body(reader, cssr.read_header(reader, start + first), mask)
            mask = message.mask or mask
            rewritten += edit(message, bits[begin : len(bits) - reader.remaining], mask)
        rewritten = rewritten.ljust(len(bits), "0")
        for index, raw in enumerate(parts):
            output.append(altered(raw, data=int(rewritten[index * DATA_BITS :][:DATA_BITS], 2)))
    return output


def with_field(bits, offset, width, change):
    value = change(int(bits[offset : offset + width], 2)) % 2**width
    return bits[:offset] + format(value, f"0{width}b") + bits[offset + width :]


def first_bias_offset(mask):
    """Of the first phase bias in a subtype 6 that holds phase biases for one network."""
    return 37 + 3 + 5 + len(mask.satellites)
