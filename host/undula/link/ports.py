"""Find and open serial ports, and say why one cannot be opened."""

import errno
import os

import serial
from serial.tools import list_ports

from undula.errors import UndulaError

# USB vendors of the supported boards: Raspberry Pi, Espressif, and MicroPython's own.
_BOARD_VENDORS = {0x2E8A, 0x303A, 0xF055}


def find_port(port: str | None) -> str:
    """`port` itself, or the port of the only board that is plugged in."""
    if port:
        return port
    usb = [found for found in list_ports.comports() if found.vid is not None]
    likely = [found for found in usb if found.vid in _BOARD_VENDORS] or usb
    if not likely:
        raise UndulaError("no controller is plugged in; connect one, or name its port with --port")
    if len(likely) > 1:
        names = ", ".join(sorted(found.device for found in likely))
        raise UndulaError(f"several devices are plugged in ({names}); choose one with --port")
    return likely[0].device


def open_port(port: str, baud: int) -> serial.Serial:
    """Open `port`, a device name or a pyserial URL, for this program alone."""
    try:
        return serial.serial_for_url(
            port, baudrate=baud, timeout=0.02, write_timeout=5, exclusive=True
        )
    except (OSError, ValueError, OverflowError) as error:
        raise UndulaError(_why_not(error), port) from error


def _why_not(error: Exception) -> str:
    code, text = getattr(error, "errno", None), str(error)
    # On Windows pyserial gives only the text of the underlying exception.
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in text:
        others = ", ".join(sorted(found.device for found in list_ports.comports() if found.vid))
        return "no such port; " + (f"this computer has {others}" if others else "is it plugged in?")
    if code in (errno.EAGAIN, errno.EBUSY) or (os.name == "nt" and "PermissionError" in text):
        return "the port is busy; close the other program that has it open"
    if code == errno.EACCES:
        return "no permission to open the port; on Linux, join the 'dialout' group"
    return f"cannot be opened as a serial port: {text}"
