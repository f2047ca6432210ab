"""The main loop of a real board, and how it ends."""

import sys
import time

import machine

from undula_core.native import const

from .board import Board

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BACK = const(8)
_PAUSE_AFTER_CRASH_MS = const(3000)


def run(wiring: "Any", root: str) -> None:
    """Run until Ctrl-C, which leaves the REPL without a watchdog. A crash restarts the board."""
    # All in one function, since each call takes 230 bytes of an RP2040's 8 kB of stack.
    board = None
    try:
        try:
            board = Board(wiring, root)
            if board.buttons() == _BACK:
                return
            from undula_device.controller import Controller

            controller = Controller(board)
            while True:
                board.keep_alive()
                if not controller.step():
                    time.sleep_ms(1)
        finally:
            wiring.stop_watchdog()
            if board:
                board.halt()
    except KeyboardInterrupt:
        wiring.stop_watchdog()  # again, in case a second Ctrl-C cut the first attempt short
    except Exception as error:
        sys.print_exception(error)
        # Even if it crashes at every start, Ctrl-C gets through in this pause.
        time.sleep_ms(_PAUSE_AFTER_CRASH_MS)
        machine.reset()
