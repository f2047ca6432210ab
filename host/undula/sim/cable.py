"""The cable between a host program and the simulated board: a pseudo-terminal, paced if asked."""

import os
import select
import threading
import time
from collections.abc import Callable

_BACKLOG_BYTES = 4096
_BITS_A_BYTE = 10


def pipe(*, blocking_read: bool = True, blocking_write: bool = True) -> tuple[int, int]:
    """A pipe whose ends cannot be taken for the standard streams, even if those are closed."""
    import fcntl

    first = os.pipe()
    reading, writing = (fcntl.fcntl(end, fcntl.F_DUPFD_CLOEXEC, 3) for end in first)
    for end in first:
        os.close(end)
    os.set_blocking(reading, blocking_read)
    os.set_blocking(writing, blocking_write)
    return reading, writing


def write_some(descriptor: int, data: bytes | bytearray | memoryview) -> int:
    """Write what fits into a non-blocking descriptor; return how much that was."""
    try:
        return os.write(descriptor, data)
    except BlockingIOError:
        return 0


class _Wire:
    """Carries bytes one way, no faster than the baud rate."""

    def __init__(self, source: int, sink: int, baud: int | None, *, lossy: bool) -> None:
        self.source = source
        self.waiting = bytearray()
        self._sink = sink
        self._bytes_a_second = baud and baud / _BITS_A_BYTE
        self._lossy = lossy
        self._sent_until = 0.0

    def take(self) -> None:
        if not self.waiting:
            self._sent_until = time.monotonic()
        self.waiting += os.read(self.source, _BACKLOG_BYTES)

    def deliver(self) -> int:
        due = len(self.waiting)
        if self._bytes_a_second:
            due = min(due, int((time.monotonic() - self._sent_until) * self._bytes_a_second))
        count = write_some(self._sink, self.waiting[:due]) if due else 0
        if self._lossy:
            count = due
        del self.waiting[:count]
        if self._bytes_a_second:
            self._sent_until += count / self._bytes_a_second
        return count


class Cable:
    """`port` is the host's end. The board reads `board_in` and writes `board_out`.

    The cable outlives both the host's connections and the board's restarts. `on_delivery` is
    called, from the cable's thread, when bytes have reached the board.
    """

    def __init__(self, baud: int | None, on_delivery: Callable[[], None]) -> None:
        import tty

        # With the port held open here too, a host that closes it does not hang the line up.
        controlling, port = os.openpty()
        tty.setraw(port)
        os.set_blocking(controlling, False)
        self.port = os.ttyname(port)
        self.board_in, to_board = pipe(blocking_read=False, blocking_write=False)
        from_board, self.board_out = pipe()
        self._unplugged, self._unplug = pipe()
        self._descriptors = [controlling, port, self.board_in, to_board, from_board, self.board_out]
        self._down = _Wire(controlling, to_board, baud, lossy=False)
        # Like a real board, this one does not wait for a host that is not listening.
        self._up = _Wire(from_board, controlling, baud, lossy=True)
        self._on_delivery = on_delivery
        self._thread = threading.Thread(target=self._carry, name="undula cable", daemon=True)
        self._thread.start()

    def _carry(self) -> None:
        wires = (self._down, self._up)
        while True:
            sources = [wire.source for wire in wires if len(wire.waiting) < _BACKLOG_BYTES]
            timeout = 0.002 if any(wire.waiting for wire in wires) else None
            readable = select.select([self._unplugged, *sources], [], [], timeout)[0]
            if self._unplugged in readable:
                return
            for wire in wires:
                if wire.source in readable:
                    wire.take()
            self._up.deliver()
            if self._down.deliver():
                self._on_delivery()

    def close(self) -> None:
        os.close(self._unplug)
        self._thread.join()
        for descriptor in (self._unplugged, *self._descriptors):
            os.close(descriptor)
