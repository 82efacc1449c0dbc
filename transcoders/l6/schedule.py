"""When subframes are sent, as the specifications plan and the recordings confirm.

Decoding does not depend on this. It dates frames that come without a time, and tells
whether such frames are all there.
"""

from msgspec import Struct

from transcoders.l6.frame import Content

SUBFRAME_EPOCH_STEP_S = 5


class Slot(Struct, frozen=True):
    start: int  # GPS time at which the first frame begins
    frames: int


def slot_of(content: Content, epoch: int) -> Slot:
    """The slot of the subframe whose first message has this epoch."""
    if content is Content.CLAS:
        return Slot(epoch, 5)
    # MADOCA-PPP is sent ahead of its epoch, and leaves two frames in ten to QZNMA.
    return Slot(epoch - 5, 5) if epoch % 10 else Slot(epoch - 3, 3)
