"""Opening a serial port."""

import asyncio
import errno
import os
import stat
from pathlib import Path

from serial_asyncio_fast import open_serial_connection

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
    check_port(device)
    try:
        return await open_serial_connection(url=device, baudrate=baud, exclusive=True)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EBUSY):
            raise UserError(f"the serial port {device} is in use by another program") from None
        raise
