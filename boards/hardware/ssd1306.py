"""A 128 x 64 SSD1306 on I2C, which may be absent, or come and go with a loose wire."""

import time

from undula_core.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import I2C

_FIRST_ADDRESS = const(0x3C)  # a solder bridge on the module makes it 0x3D
_RETRY_MS = const(1000)

# The first byte of a transfer says what follows: 0x00 commands, 0x40 pixels.
_PIXELS = b"\x40"
_OFF = b"\x00\xae"
_ON = b"\x00\xaf"
_WHOLE_SCREEN = b"\x00\x21\x00\x7f\x22\x00\x07"
_SET_UP = (
    b"\x00\xae"  # dark until the first picture has arrived
    b"\xd5\x80\xa8\x3f\xd3\x00\x40"  # default clock, 64 rows, starting from the top
    b"\xa1\xc8\xda\x12"  # columns and rows as the usual modules wire them
    b"\x8d\x14\xd9\xf1\xdb\x30\x81\xff"  # own charge pump; full brightness, for daylight
    b"\x20\x00\xa4\xa6\x2e"  # horizontal addressing; show memory plainly, without scrolling
)


class Display:
    def __init__(self, bus: "I2C") -> None:
        self._bus = bus
        self._address = _FIRST_ADDRESS
        self._ready = False
        self._unsent: bytearray | None = None
        self._failed_at = 0
        self.switch_off()

    def show(self, buffer: bytearray) -> None:
        """Takes 24 ms at 400 kHz, while the receiver's bytes gather in the UART's buffer."""
        if self._unsent is None:
            self._send(buffer)
        else:
            self._unsent = buffer

    def retry(self) -> None:
        """Send a picture that did not arrive, so that an old height does not stay up."""
        if self._unsent and not 0 <= time.ticks_diff(time.ticks_ms(), self._failed_at) < _RETRY_MS:
            self._send(self._unsent)

    def switch_off(self) -> None:
        self._ready = False
        for address in (_FIRST_ADDRESS, _FIRST_ADDRESS + 1):
            try:
                self._bus.writeto(address, _OFF)
                self._address = address
                return
            except OSError:
                pass

    def _send(self, buffer: bytearray) -> None:
        bus = self._bus
        try:
            if not self._ready:
                self.switch_off()
                bus.writeto(self._address, _SET_UP)
            bus.writeto(self._address, _WHOLE_SCREEN)
            bus.writevto(self._address, (_PIXELS, buffer))
            if not self._ready:
                bus.writeto(self._address, _ON)
            self._ready = True
            self._unsent = None
        except OSError:
            self._ready = False
            self._unsent = buffer
            self._failed_at = time.ticks_ms()
