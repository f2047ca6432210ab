"""A board's REPL, through mpremote, with failures put into words."""

import io
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any

from undula import extras
from undula.errors import UndulaError
from undula.link.ports import open_port

_BAUD = 115200
_ANSWER_SECONDS = 3
# Without this, a board that stops answering would be waited for without end.
_READ_SECONDS = 2


@contextmanager
def raw_repl(port: str) -> Iterator[Any]:
    """Interrupt whatever the board runs, and yield mpremote's `SerialTransport` for it."""
    serial = extras.require("mpremote.transport_serial", "deploy", "copying to a board")
    open_port(port, _BAUD).close()  # this names the cause if the port cannot be opened
    try:
        # mpremote prints what it did not understand.
        with redirect_stdout(io.StringIO()):
            transport = serial.SerialTransport(port, _BAUD, timeout=_READ_SECONDS)
            try:
                _enter(transport, serial.TransportError, port)
                yield transport
            finally:
                with suppress(OSError):
                    transport.close()
    except serial.TransportExecError as error:
        said = error.error_output.strip().splitlines()[-1]
        raise UndulaError(f"the board refused: {said}", port) from error
    except (serial.TransportError, OSError) as error:
        cause = f"copying to the board failed ({error}); check the cable and deploy again"
        raise UndulaError(cause, port) from error


def _enter(transport: Any, failure: type[Exception], port: str) -> None:
    # A board that resets as its port opens misses the first Ctrl-C.
    for _ in range(2):
        with suppress(failure):
            transport.enter_raw_repl(soft_reset=False, timeout_overall=_ANSWER_SECONDS)
            return
    raise UndulaError("no MicroPython answers here; install MicroPython on the board first", port)
