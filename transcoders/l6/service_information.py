"""Service information packets, joined from the pieces in subtype 10 (IS-QZSS-L6 4.1.2.2.11)."""

from typing import NamedTuple

from msgspec import Struct

from transcoders.l6.decoder import Delivery
from transcoders.l6.masks import Lane, lane_of
from transcoders.l6.messages import SsrMessage

_LONGEST_PAUSE_S = 60  # after more, a piece may be of a packet whose start was not heard


class ServicePacket(NamedTuple):
    """The specification leaves all but the first seven bits undefined."""

    type: int
    iod: int
    data: bytes  # with those seven bits


class _Partial(Struct):
    pieces: dict[int, bytes] = {}  # by counter
    count: int = 0  # known once the last piece has come
    latest: tuple[int, int] | None = None  # counter and time, while a round is being followed


class PacketAssembler:
    """A lost piece is taken from the next round that has the same type and IOD."""

    def __init__(self) -> None:
        self._partial: dict[Lane, _Partial] = {}

    def add(self, delivery: Delivery) -> ServicePacket | None:
        """The packet that this message completes, if any."""
        message, frame = delivery
        if not (isinstance(message, SsrMessage) and message.service_information):
            return None
        (counter, data), lane = message.service_information, lane_of(frame)
        partial = self._partial.setdefault(lane, _Partial())
        if counter == 0 and partial.pieces.get(0) != data:
            partial = self._partial[lane] = _Partial()
        latest, partial.latest = partial.latest, None
        follows = latest and latest[0] < counter and message.epoch - latest[1] <= _LONGEST_PAUSE_S
        if counter and not follows:
            return None
        partial.pieces[counter] = data
        if message.more_follows:
            partial.latest = counter, message.epoch
        else:
            partial.count = counter + 1
        if not partial.count or partial.pieces.keys() != set(range(partial.count)):
            return None
        del self._partial[lane]
        whole = b"".join(partial.pieces[each] for each in range(partial.count))
        return ServicePacket(whole[0] >> 4, whole[0] >> 1 & 7, whole)
