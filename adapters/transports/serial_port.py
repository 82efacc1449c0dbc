"""Opening a serial port."""

import asyncio
import errno
import os
import stat
from contextlib import suppress
from pathlib import Path

from transcoders.errors import UserError


def check_port(device: str) -> None:
    """Raise UserError if the port cannot be opened. Opening it to see would toggle its lines."""
    try:
        mode = Path(device).stat().st_mode
    except FileNotFoundError:
        raise UserError(f"the serial port {device} does not exist; is it plugged in?") from None
    except OSError as error:
        raise UserError(f"cannot open the serial port {device}: {error.strerror}") from None
    if not stat.S_ISCHR(mode):
        raise UserError(f"{device} is not a serial port; give a file as a plain path")
    if not os.access(device, os.R_OK | os.W_OK):
        raise UserError(f"no permission to open {device}; join its group, which is often dialout")


async def open_port(device: str, baud: int) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
    """Open and lock the port: two readers would each get half of the bytes."""
    from serial_asyncio_fast import open_serial_connection  # a network input needs no termios

    check_port(device)
    try:
        return await open_serial_connection(url=device, baudrate=baud, exclusive=True)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EBUSY):
            raise UserError(f"the serial port {device} is in use by another program") from None
        raise


def explain_loss(device: str, reason: str) -> str:
    """Why an open port failed. The lock binds only programs that ask for it; others take bytes."""
    was_robbed = "multiple access" in reason  # pyserial's guess when a ready port gives nothing
    if not (was_robbed or reason.startswith("no data")):
        return reason
    if not Path(device).exists():
        return f"the serial port {device} is gone; is it plugged in?"
    names = ", ".join(_other_holders(device))
    if was_robbed:
        who = f" ({names})" if names else ", or it was unplugged"
        return f"another program is reading the serial port {device}{who}"
    return f"{reason}; another program ({names}) has the port open" if names else reason


def _other_holders(device: str) -> list[str]:
    """The programs that have the port open, as far as Linux shows them to this user."""
    target, names = Path(device).resolve(), set()
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if int(process.name) != os.getpid() and _holds(process, target):
                name = (process / "comm").read_text(errors="replace")
                names.add("".join(filter(str.isprintable, name)))
    return sorted(names)


def _holds(process: Path, target: Path) -> bool:
    for link in (process / "fd").iterdir():
        with suppress(OSError):
            if link.readlink() == target:
                return True
    return False
