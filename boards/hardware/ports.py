"""The UARTs and the link on USB, as streams that never wait."""

import select
import sys
from time import ticks_diff, ticks_ms

from machine import UART, Pin

from undula_core.native import const, micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# 178 ms of a saturated line at 230,400 baud.
RECEIVE_BYTES = const(4096)
_UNUSED_RECEIVE_BYTES = const(256)  # the least that every port accepts
_GATHER_MS = const(40)
_LINK_BYTES_A_TURN = const(64)


class Sender:
    """A UART's transmitter. It is set up by the first write, so an unused one takes no memory."""

    receive_bytes, send_bytes = _UNUSED_RECEIVE_BYTES, 2048

    def __init__(self, number: int, transmit: int, receive: int) -> None:
        self._wiring = (number, transmit, receive)
        self._uart: UART = None  # pyright: ignore[reportAttributeAccessIssue]
        self._baud = self._room = self._counted_at = 0

    def set_baud(self, baud: int) -> None:
        self._baud = baud
        if self._uart:
            self.open()

    def open(self) -> None:
        # Some ports forget the buffer sizes unless they are given again.
        if self._uart:  # a new UART would take new buffers
            self._uart.init(self._baud, rxbuf=self.receive_bytes, txbuf=self.send_bytes)
        else:
            number, transmit, receive = self._wiring
            self._uart = UART(
                number,
                self._baud,
                tx=Pin(transmit),
                rx=Pin(receive, Pin.IN, Pin.PULL_UP),
                rxbuf=self.receive_bytes,
                txbuf=self.send_bytes,
            )
            self._room = self.send_bytes * 1000

    def write(self, data: "bytes | bytearray | memoryview") -> int:
        """Take as many bytes as the buffer has room for, and return their count."""
        if not self._uart:
            self.open()
        # A UART waits if it is given more, and does not tell its room, so the clock has to. The
        # room is in thousandths of a byte, and the line is taken to be 2% slower than it is.
        now = ticks_ms()
        elapsed = ticks_diff(now, self._counted_at)
        drained = (elapsed if 0 <= elapsed < 5000 else 5000) * (self._baud * 10 // 102)
        room = min(self._room + drained, self.send_bytes * 1000)
        if room < 1000 * len(data):
            data = memoryview(data)[: room // 1000]
        count = self._uart.write(data) or 0
        self._room = room - 1000 * count
        self._counted_at = now
        return count


class Uart(Sender):
    """It receives from the receiver and sends NMEA out, so both run at the same rate."""

    receive_bytes = RECEIVE_BYTES
    send_bytes = 1024  # an idle turn's worth at 921,600 baud; NMEA out keeps the rest
    _seen = _first_at = 0

    @micropython.native
    def readinto(self, buffer: bytearray) -> "int | None":
        """Bytes gather while more keep coming, since each small lot costs the reader dearly."""
        waiting = self.waiting()
        if not waiting:
            return None
        if waiting != self._seen and waiting < len(buffer):
            if not self._seen:
                self._first_at = ticks_ms()
            if ticks_diff(ticks_ms(), self._first_at) < _GATHER_MS:
                self._seen = waiting
                return None
        self._seen = 0
        return self.take(buffer, waiting if waiting < len(buffer) else len(buffer))

    def waiting(self) -> int:
        return self._uart.any()

    def take(self, buffer: bytearray, count: int) -> "int | None":
        return self._uart.readinto(buffer, count)

    def close(self) -> None:
        """MicroPython's own driver needs no closing."""


class Console:
    """The port that the REPL uses. Ctrl-C keeps its meaning, as the link never sends it."""

    def __init__(self) -> None:
        self._input: Any = sys.stdin.buffer
        poll = select.poll()
        poll.register(self._input, select.POLLIN)
        self.wait = poll.ipoll  # returns after so many milliseconds, or when a byte comes
        self._byte = bytearray(1)
        self.write = sys.stdout.buffer.write

    def readinto(self, buffer: bytearray) -> int:
        for _ in self.wait(0):
            return self._read(buffer)
        return 0

    def _read(self, buffer: bytearray) -> int:
        # Standard input tells only whether there is a byte, and blocks if asked for more.
        ready, read, byte = self.wait, self._input.readinto, self._byte
        for at in range(_LINK_BYTES_A_TURN):
            read(byte)
            buffer[at] = byte[0]
            for _ in ready(0):
                break
            else:
                return at + 1
        return _LINK_BYTES_A_TURN
