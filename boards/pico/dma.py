"""The receiver's UART on an RP2040, read by DMA.

MicroPython's driver reads in an interrupt, so it loses bytes whenever flash is being erased, and
it spends milliseconds on an epoch's bytes. DMA goes on regardless, and costs the core nothing.
"""

from array import array

from machine import mem32
from rp2 import DMA

from undula_core.native import const, micropython, ptr8

from .ports import RECEIVE_BYTES, Uart

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The RP2040 datasheet's registers of UART0 (4.2.8) and of a DMA channel (2.5.7).
_DATA = const(0x40034000)
_CLEAR_INTERRUPT_MASK = const(0x40037038)
_RECEIVE_INTERRUPTS = const(0x50)
_UART0_RECEIVE_REQUEST = const(21)
_WRITE_ADDRESS_AND_START = const(11)
_READ_MARK = const(0)
_LINE_END = const(10)


@micropython.viper
def _copy(source: ptr8, target: ptr8, count: int, start: int, to: int) -> int:
    # Only the first three variables are kept in registers.
    source = ptr8(int(source) + start)  # pyright: ignore[reportCallIssue]
    target = ptr8(int(target) + to)  # pyright: ignore[reportCallIssue]
    while count > 7:  # a loop's test costs more than a byte's copy
        target[0] = source[0]
        target[1] = source[1]
        target[2] = source[2]
        target[3] = source[3]
        target[4] = source[4]
        target[5] = source[5]
        target[6] = source[6]
        target[7] = source[7]
        source = ptr8(int(source) + 8)  # pyright: ignore[reportCallIssue]
        target = ptr8(int(target) + 8)  # pyright: ignore[reportCallIssue]
        count -= 8
    while count:
        count -= 1
        target[count] = source[count]
    return 0


class DmaUart(Uart):
    """One channel fills a ring of bytes, and a second starts it again at the ring's beginning."""

    receive_bytes = 32

    def __init__(self, number: int, transmit: int, receive: int) -> None:
        super().__init__(number, transmit, receive)
        self._ring = bytearray(RECEIVE_BYTES)
        self._beginning = array("I", (0,))
        self._at = 0
        self._filler: Any = DMA()  # the stubs lack its attributes
        self._restarter: Any = DMA()

    def open(self) -> None:
        first = not self._uart
        super().open()
        mem32[_CLEAR_INTERRUPT_MASK] = _RECEIVE_INTERRUPTS
        if first:
            filler, restarter = self._filler, self._restarter
            filler.config(write=self._ring)
            self._beginning[0] = filler.write
            restarter.config(
                read=self._beginning,
                write=filler.registers[_WRITE_ADDRESS_AND_START:],
                count=1,
                ctrl=restarter.pack_ctrl(inc_read=False, inc_write=False),
            )
            byte_by_byte = filler.pack_ctrl(
                size=0, inc_read=False, treq_sel=_UART0_RECEIVE_REQUEST, chain_to=restarter.channel
            )
            filler.config(read=_DATA, count=RECEIVE_BYTES, ctrl=byte_by_byte, trigger=True)

    def waiting(self) -> int:
        return (-self._filler.count - self._at) & (RECEIVE_BYTES - 1)

    @micropython.native
    def take(self, buffer: bytearray, count: int) -> int:
        ring, at = self._ring, self._at
        overtaken = ring[at - 1] != _READ_MARK
        first = count if at + count <= RECEIVE_BYTES else RECEIVE_BYTES - at
        _copy(ring, buffer, first, at, 0)
        if first < count:
            _copy(ring, buffer, count - first, 0, first)
        self._at = at = (at + count) & (RECEIVE_BYTES - 1)
        ring[at - 1] = _READ_MARK
        if overtaken:  # a ring's worth is lost, so half a sentence must not be joined to another
            buffer[0] = _LINE_END
        return count

    def close(self) -> None:
        """Left running, the channels would write into whatever takes the ring's place."""
        for channel in (self._restarter, self._filler):
            channel.ctrl = channel.pack_ctrl(enable=False)
            channel.active(False)
