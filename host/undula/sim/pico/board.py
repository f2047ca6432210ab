"""A Raspberry Pi Pico on rp2040py, wired as `boards/pico` says."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from undula import extras
from undula.errors import UndulaError
from undula.sim.pico.display import Display
from undula.sim.pico.flash import Flash
from undula.sim.pico.line import ReceiverLine
from undula.sim.pico.memory import Memory

_CYCLES_A_SECOND = 125e6
_FIRST_BUTTON_PIN = 10
_WATCHDOG_WINDOW, _WATCHDOG_LOAD = 0x40058, 4
_UART_BUSY = 8
_USB_QUEUE_BYTES = 512
_USB_FRAME_NANOS = 1e6
# The emulator adds up the time of so many instructions, or up to its next event, at once.
_INSTRUCTIONS_A_TICK = 64


class Turn(NamedTuple):
    """One turn of the main loop, from one feeding of the watchdog to the next, in seconds.

    `busy` leaves out the time that the core slept or waited for the flash.
    """

    start: float
    seconds: float
    busy: float
    wrote_flash: bool


class Pico:
    """The board with a .uf2 file on it, and otherwise blank flash. Its time passes only in `run`.

    `usb_in` holds the host's bytes until the board takes them. `usb_out`, `nmea_out` and
    `to_receiver` gather what it sends, and `restarts` counts those that it caused itself.
    It counts cycles at 125 MHz but has no flash cache to miss, so a real board is slower.
    """

    def __init__(self, uf2: Path, *, display: str | None = "ssd1306") -> None:
        emulators = extras.require("rp2040py.simulator", "pico", "the emulated Pico")
        from rp2040py.usb.cdc import USBCDC
        from rp2040py.utils.logging import ConsoleLogger, LogLevel

        os.environ.setdefault("RP2040PY_CORE1", "0")
        self._emulator = emulators.Simulator()
        self.chip = chip = self._emulator.rp2040
        chip.logger = ConsoleLogger(LogLevel.ERROR)
        self.flash = Flash(chip, self._lose_power)
        self.flash.install(uf2)
        self.display = Display(chip)
        self.display.plug_in(display)
        self.receiver = ReceiverLine(chip)
        self.memory = Memory(chip)
        self.usb_in, self.usb_out = bytearray(), bytearray()
        self.nmea_out, self.to_receiver = bytearray(), bytearray()
        self.on_turn: Callable[[Turn], None] | None = None
        self.restarts = 0
        self._usb = USBCDC(chip.usb_ctrl)
        self._usb.on_serial_data = self.usb_out.extend
        self._usb.on_device_connected = lambda: setattr(self, "_usb_connected", True)
        self._usb_frame = chip.clock.create_alarm(self._send_usb)
        self._pause = chip.clock.create_alarm(self.pause)
        chip.uart[0].on_byte = self.nmea_out.append
        chip.uart[1].on_byte = self.to_receiver.append
        chip.watchdog.on_watchdog_trigger = self._restart_itself
        chip.peripherals[_WATCHDOG_WINDOW] = _WatchedWatchdog(chip.watchdog, self._end_turn)
        self._held = 0
        self.power_on()

    @property
    def seconds(self) -> float:
        """The emulated time."""
        return self.chip.clock.nanos / 1e9

    @property
    def lines_idle(self) -> bool:
        """Nothing is on its way to the board, or leaving its UARTs."""
        sending = any(uart.flags & _UART_BUSY for uart in self.chip.uart)
        return not (sending or self.receiver.waiting or self.usb_in or self._usb.tx_fifo.item_count)

    def power_on(self) -> None:
        """Start afresh, as after a power cut: only the flash is kept."""
        self._reset("POWER_ON")
        self.chip.sram[:] = bytes(len(self.chip.sram))
        self.memory.paint_stack()
        self.display.plug_in(self.display.kind)
        self.powered = True

    def hold(self, buttons: int) -> None:
        """Keep these down, and no others: 1 up, 2 down, 4 OK, 8 back."""
        self._held = buttons
        for bit in range(4):
            self.chip.gpio[_FIRST_BUTTON_PIN + bit].set_input_value(not buttons >> bit & 1)

    def run(self, seconds: float) -> None:
        """Let this much time pass, or less if something calls `pause` or the power is cut."""
        from rp2040py.execute_batch import execute_batch

        if not self.powered:
            raise UndulaError("the emulated Pico has lost its power")
        self._send_usb()
        self._emulator.stopped = False
        self._pause.schedule(seconds * 1e9)
        while not self._emulator.stopped:
            execute_batch(self._emulator, _INSTRUCTIONS_A_TICK)

    def pause(self) -> None:
        self._emulator.stopped = True

    def _reset(self, cause: str) -> None:
        from rp2040py.reset_cause import ResetCause

        self.chip.enter_reset(cause=ResetCause[cause])
        self.chip.leave_reset()
        self.hold(self._held)
        self._usb_connected = False
        self.usb_in.clear()
        self._turn_began = None

    def _restart_itself(self) -> None:
        self.restarts += 1
        self._reset("WATCHDOG")

    def _lose_power(self) -> None:
        self.powered = False
        self.pause()

    def _send_usb(self) -> None:
        if self._usb_connected:
            room = _USB_QUEUE_BYTES - self._usb.tx_fifo.item_count
            for value in self.usb_in[:room]:
                self._usb.send_serial_byte(value)
            del self.usb_in[:room]
        if self.usb_in:
            self._usb_frame.schedule(_USB_FRAME_NANOS)

    def _end_turn(self) -> None:
        now = (self.seconds, self.chip.core.cycles, self.flash.writes)
        before, self._turn_began = self._turn_began, now
        if before and self.on_turn:
            busy = (now[1] - before[1]) / _CYCLES_A_SECOND
            self.on_turn(Turn(before[0], now[0] - before[0], busy, now[2] != before[2]))


class _WatchedWatchdog:
    """Stands between the bus and the watchdog, to tell of each feeding."""

    def __init__(self, watchdog: Any, on_feed: Callable[[], None]) -> None:
        self._watchdog = watchdog
        self._on_feed = on_feed

    def __getattr__(self, name: str) -> Any:
        return getattr(self._watchdog, name)

    def write_uint32_atomic(self, offset: int, value: int, kind: int) -> None:
        self._watchdog.write_uint32_atomic(offset, value, kind)
        if offset == _WATCHDOG_LOAD:
            self._on_feed()
