"""What an input's name means."""

import os
import re
import stat
from enum import Enum, auto
from urllib.parse import unquote

from transcoders.errors import UserError


class InputKind(Enum):
    FILE = auto()
    PIPE = auto()  # standard input, unless a file is behind it
    TRANSPORT = auto()
    BROKER = auto()
    SOURCE = auto()  # pushes to the caster


def kind_of(uri: str) -> InputKind:
    if uri == "-":
        mode = os.fstat(0).st_mode
        return InputKind.PIPE if stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode) else InputKind.FILE
    scheme, separator, _ = uri.lower().partition("://")
    if not separator:
        return InputKind.FILE
    return {"mqtt": InputKind.BROKER, "mqtts": InputKind.BROKER, "source": InputKind.SOURCE}.get(
        scheme, InputKind.TRANSPORT
    )


def parse_source(uri: str) -> tuple[str, str]:
    """The mount and the password."""
    match = re.fullmatch(r"source://:(.+)@/([A-Za-z0-9_.-]{1,64})", uri, re.IGNORECASE)
    if not match:
        raise UserError("write a pushing source as source://:PASSWORD@/MOUNT")
    return match[2], unquote(match[1])
