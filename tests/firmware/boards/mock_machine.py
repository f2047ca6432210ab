"""A `machine` module for MicroPython on a desktop, strict where the real ports are.

Tests reach in through `pressed`, `line`, `screen`, `buzzer` and `watchdog`.
"""

import time

pressed = set()
on_feed = None
on_reset = None


class Line:
    """The wires of the UART. Bytes sent at another rate than the UART's arrive as noise."""

    baud = 115200
    incoming = b""
    outgoing = b""
    uart = None


class Screen:
    """An SSD1306 as its datasheet describes it."""

    # The commands that take no argument, one, and two.
    COMMANDS = (
        (0x2E, 0x40, 0xA1, 0xA4, 0xA6, 0xAE, 0xAF, 0xC8),
        (0x20, 0x81, 0x8D, 0xA8, 0xD3, 0xD5, 0xD9, 0xDA, 0xDB),
        (0x21, 0x22),
    )

    def __init__(self, address=0x3C):
        self.address = address
        self.memory = bytes(1024)
        self.settings = {}
        self.on = False

    def take(self, data):
        if data[0] == 0x40:
            assert self.settings[0x20] == b"\x00", "not in horizontal addressing"
            assert (self.settings[0x21], self.settings[0x22]) == (b"\x00\x7f", b"\x00\x07")
            assert len(data) == 1025
            self.memory = data[1:]
            return
        assert data[0] == 0x00
        data = data[1:]
        while data:
            count = [data[0] in group for group in self.COMMANDS].index(True)
            assert len(data) > count
            self.settings[data[0]] = data[1 : 1 + count]
            self.on = {0xAE: False, 0xAF: True}.get(data[0], self.on)
            data = data[1 + count :]

    def visible(self):
        pumped = self.settings.get(0x8D) == b"\x14"
        return self.memory if self.on and pumped else None


class Watchdog:
    timeout = None
    running = False


line = Line()
screen = Screen()
watchdog = Watchdog()
buzzer = []  # the time and the duty of each change
pins = {}  # the role of each pin in use


def _claim(pin, role):
    assert pins.setdefault(pin.number, role) == role, "a pin has two roles"


class Pin:
    IN = 0
    PULL_UP = 1

    def __init__(self, number, mode=None, pull=None):
        self.number = number
        if mode is not None:
            assert (mode, pull) == (self.IN, self.PULL_UP)
            _claim(self, "button")

    def __call__(self):
        return int(self.number not in pressed)


class UART:
    def __init__(self, number, baudrate, *, tx, rx, rxbuf, txbuf):
        _claim(tx, "tx")
        _claim(rx, "rx")
        self.baud = baudrate
        line.uart = self

    def any(self):
        return len(line.incoming)

    def readinto(self, buffer, count):
        assert 0 < count <= min(len(line.incoming), len(buffer)), "a real UART would wait"
        buffer[:count] = line.incoming[:count] if self.baud == line.baud else b"\xf8" * count
        line.incoming = line.incoming[count:]
        return count

    def write(self, data):
        line.outgoing += data


class I2C:
    def __init__(self, number, *, sda, scl, freq):
        assert freq <= 400000
        _claim(sda, "sda")
        _claim(scl, "scl")

    def writeto(self, address, data):
        if screen is None or address != screen.address:
            raise OSError(5)
        screen.take(bytes(data))

    def writevto(self, address, parts):
        self.writeto(address, b"".join(bytes(part) for part in parts))


class PWM:
    def __init__(self, pin, *, freq, duty_u16):
        _claim(pin, "buzzer")
        self.duty_u16(duty_u16)

    def duty_u16(self, duty):
        buzzer.append((time.ticks_ms(), duty))


class WDT:
    def __init__(self, *, timeout):
        watchdog.timeout = timeout
        watchdog.running = True

    def feed(self):
        if on_feed and watchdog.timeout < 10000:
            on_feed()


class _Registers:
    """Only the watchdog's CTRL register, at the address that the test sets."""

    address = None

    def __getitem__(self, address):
        assert address == self.address
        return 0x07000000 | watchdog.running << 30

    def __setitem__(self, address, value):
        assert (address, value & ~(1 << 30)) == (self.address, 0x07000000)
        watchdog.running = bool(value >> 30)


mem32 = _Registers()


def reset():
    on_reset()
