"""Pseudo-segmentation: assistance data as complete PDUs that each keep the size limit."""

import threading
from collections.abc import Iterable
from typing import Any

from transcoders.errors import UserError
from transcoders.rrlp.fields import Element

LARGEST_PDU_OCTETS = 242
COMMON = "common"  # what the GANSS systems share
MODERNIZED_GPS = "modernized GPS"  # every GPS signal but L1 C/A

_GANSS_IDS: dict[str, Element] = {"E": {}, MODERNIZED_GPS: {"ganssID": 1}, "J": {"ganssID": 2}}
_REFERENCE_NUMBERS = 7  # 1 to 7; 0 stands for an unknown one
_ENCODING = threading.Lock()  # pycrate holds the value in one object for the whole process


def _pdu_type() -> Any:  # noqa: ANN401
    try:
        from pycrate_asn1dir.RRLP import RRLP_messages
    except ImportError:
        raise UserError("RRLP needs the pycrate package: pip install '.[rrlp]'") from None
    return RRLP_messages.PDU


def require_encoder() -> None:
    """Raises UserError unless the optional ASN.1 encoder is installed."""
    _pdu_type()


def pseudo_segments(pieces: Iterable[Element]) -> list[bytes]:
    """Fills PDUs in order. A piece is never split, and is keyed by its system or by COMMON."""
    pdus: list[bytes] = []
    content: Element = {}
    for piece in pieces:
        grown = _merged(content, piece)
        if len(_encode(grown, len(pdus), last=False)) > LARGEST_PDU_OCTETS:
            pdus.append(_encode(content, len(pdus), last=False))
            grown = piece
        content = grown
    return [*pdus, _encode(content, len(pdus), last=True)] if content else []


def _merged(content: Element, piece: Element) -> Element:
    """Lists of satellites join; any other value that both have is the same in both."""
    merged = content | piece
    for name in content.keys() & piece.keys():
        if isinstance(piece[name], dict):
            merged[name] = _merged(content[name], piece[name])
        elif isinstance(piece[name], list):
            merged[name] = content[name] + piece[name]
    return merged


def _encode(content: Element, index: int, *, last: bool) -> bytes:
    data: Element = {"moreAssDataToBeSent": "noMoreMessages" if last else "moreMessagesOnTheWay"}
    if "G" in content:
        data["gps-AssistData"] = {"controlHeader": content["G"]}
    header: Element = {"ganssCommonAssistData": content[COMMON]} if COMMON in content else {}
    if systems := [ids | content[name] for name, ids in _GANSS_IDS.items() if name in content]:
        header["ganssGenericAssistDataList"] = systems
    if header:
        data["rel7-AssistanceData-Extension"] = {
            "ganss-AssistData": {"ganss-controlHeader": header}
        }
    pdu = _pdu_type()
    with _ENCODING:
        pdu.set_val(
            {
                "referenceNumber": index % _REFERENCE_NUMBERS + 1,
                "component": ("assistanceData", data),
            }
        )
        return bytes(pdu.to_uper())
