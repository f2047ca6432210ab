"""A real board, put together from the pins that its `wiring` module names."""

import time

from machine import I2C, PWM, WDT, Pin

from undula_core.native import const

from .ports import Console, Uart
from .ssd1306 import Display

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_WATCHDOG_MS = const(8000)  # an RP2040 allows 8,388 at most
_BUZZER_HZ = const(2700)
_BAUDS = (115200, 38400, 9600, 230400, 460800, 57600, 19200, 4800, 921600)


class Board:
    def __init__(self, wiring: "Any", root: str) -> None:
        self.name = wiring.NAME
        self.root = root
        self.display = Display(I2C(0, sda=Pin(wiring.SDA), scl=Pin(wiring.SCL), freq=400000))
        self.receiver_bauds: tuple[int, ...] = _BAUDS
        self.receiver = self.nmea_out = Uart(
            wiring.UART, wiring.NMEA_OUT, wiring.RECEIVER, _BAUDS[0]
        )
        self.set_receiver_baud = self.receiver.set_baud
        self.link = Console()
        self.ticks_ms: Any = time.ticks_ms
        self._buttons = [Pin(number, Pin.IN, Pin.PULL_UP) for number in wiring.BUTTONS]
        self._buzzer = PWM(Pin(wiring.BUZZER), freq=_BUZZER_HZ, duty_u16=0)
        self._beep_ends = None
        self._watchdog = WDT(timeout=_WATCHDOG_MS)

    def buttons(self) -> int:
        up, down, ok, back = self._buttons
        return 15 ^ (up() | down() << 1 | ok() << 2 | back() << 3)

    def beep(self, milliseconds: int) -> None:
        self._beep_ends = time.ticks_add(time.ticks_ms(), milliseconds)
        self._buzzer.duty_u16(32768)

    def keep_alive(self) -> None:
        self._watchdog.feed()
        self.display.retry()
        if self._beep_ends is not None and time.ticks_diff(time.ticks_ms(), self._beep_ends) >= 0:
            self._silence()

    def halt(self) -> None:
        """With the firmware stopped, its last height must not stay on the screen."""
        self.display.switch_off()
        self._silence()

    def _silence(self) -> None:
        self._beep_ends = None
        self._buzzer.duty_u16(0)
