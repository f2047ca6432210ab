# type: ignore
"""What the benchmarks put around the firmware on MicroPython: a bare board, and a Pico's parts."""

import gc
import io
import sys
import time


def heap_in_use() -> int:
    gc.collect()
    return gc.mem_alloc()


def microseconds(job: object) -> int:
    start = time.ticks_us()
    job()
    return time.ticks_diff(time.ticks_us(), start)


class BareBoard:
    """Ports in memory, and a clock and buttons that the script sets."""

    name, root, receiver_bauds, nmea_out = "bench", "data", (), None

    def __init__(self, display: bool) -> None:
        self.receiver = io.BytesIO()
        self.link = io.BytesIO()
        self.display = self if display else None
        self.now = self.held = 0

    def deliver(self, epoch: bytes) -> None:
        """Every epoch of a run has the same length."""
        self.receiver.seek(0)
        self.receiver.write(epoch)
        self.receiver.seek(0)

    def ticks_ms(self) -> int:
        return self.now

    def buttons(self) -> int:
        return self.held

    def keep_alive(self, *unused: object) -> None:
        pass

    beep = show = keep_alive


# A built-in that returns True costs about what the port's own C functions do.
_built_in = gc.isenabled


class _Pin:
    IN = PULL_UP = 0

    def __new__(cls, *arguments: object) -> object:
        return _built_in


class _Part:
    """The buzzer or the watchdog."""

    def __init__(self, *arguments: object, **keywords: object) -> None:
        self.feed = _built_in
        self.duty_u16 = abs


class _Uart:
    """The emulated UART0. Its buffers are taken from the heap, as on the official port."""

    def __init__(self, number: int, baud: int, *, rxbuf: int, txbuf: int, **pins: object) -> None:
        self.buffers = bytearray(rxbuf + txbuf)
        self.readinto = open("uart:%d" % rxbuf, "rb").readinto  # noqa: SIM115, UP031

    def any(self) -> int:
        return 1 << 16  # this stream never waits, so it may be asked for too much


class _Bus:
    """I2C blocks for nine clocks a byte."""

    def __init__(self, number: int, *, freq: int, **pins: object) -> None:
        self.khz = freq // 1000
        self.pictures = 0

    def writeto(self, address: int, data: bytes) -> None:
        time.sleep_us((len(data) + 1) * 9000 // self.khz)

    def writevto(self, address: int, parts: tuple) -> None:
        self.writeto(address, parts[0] + parts[1])
        self.pictures += 1


class _Machine:
    Pin = _Pin
    PWM = WDT = _Part
    UART = _Uart
    I2C = _Bus


def pico(root: str) -> object:
    """The Pico's own board code on these parts, with nothing on its USB port."""
    sys.modules["machine"] = sys.modules["select"] = _Machine
    from undula_board import board, loop, wiring  # noqa: F401

    board.Console = io.BytesIO
    return board.Board(wiring, root)
