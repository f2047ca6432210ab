"""The receiver's UART and the link on USB, as streams that never wait for input."""

import select
import sys

from machine import UART, Pin

from undula_core.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# 89 ms of a saturated line at 460,800 baud. Drawing a screen and sending it takes about 40.
_RECEIVE_BYTES = const(4096)
# NMEA out is held back until an epoch ends, and then written all at once.
_SEND_BYTES = const(2048)


class Uart:
    """It receives from the receiver and sends NMEA out, so both run at the same rate."""

    def __init__(self, number: int, transmit: int, receive: int, baud: int) -> None:
        self._number = number
        self._pins = (Pin(transmit), Pin(receive))
        self.set_baud(baud)

    def set_baud(self, baud: int) -> None:
        # Some ports forget the buffer sizes unless they are given again.
        transmit, receive = self._pins
        self._uart = UART(
            self._number, baud, tx=transmit, rx=receive, rxbuf=_RECEIVE_BYTES, txbuf=_SEND_BYTES
        )

    def readinto(self, buffer: bytearray) -> "int | None":
        # Asked for more than it holds, a UART waits for as long as bytes keep coming.
        waiting = self._uart.any()
        return self._uart.readinto(buffer, min(waiting, len(buffer))) if waiting else None

    def write(self, data: bytes) -> None:
        self._uart.write(data)


class Console:
    """The port that the REPL uses. Ctrl-C keeps its meaning, as the link never sends it."""

    def __init__(self) -> None:
        self._input: Any = sys.stdin.buffer
        self._poll = select.poll()
        self._poll.register(self._input, select.POLLIN)
        self._byte = bytearray(1)
        self.write = sys.stdout.buffer.write

    def readinto(self, buffer: bytearray) -> int:
        # Standard input tells only whether there is a byte, and blocks if asked for more.
        byte = self._byte
        count = 0
        while count < len(buffer):
            for _ in self._poll.ipoll(0):
                self._input.readinto(byte)
                buffer[count] = byte[0]
                count += 1
                break
            else:
                break
        return count
