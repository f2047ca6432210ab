"""The main loop of a real board, and how it ends."""

import gc
import sys
from time import sleep_ms, ticks_diff, ticks_ms

import machine

from undula_core.native import const

from .board import Board

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BACK = const(8)
_PAUSE_AFTER_CRASH_MS = const(3000)
_IDLE_TURN_MS = const(10)
# A turn that has taken this long leaves the display to a later one.
_ROOM_FOR_PAGE_MS = const(8)
_MOST_TURNS_WITHOUT_PAGE = const(8)
# MicroPython never moves an object. If garbage may fill the heap, what lasts ends up scattered
# all over it, and no large block is left. So it is collected after this many bytes, or fewer on
# a board with little to spare.
_GARBAGE_AT_START = const(6000)
_USUAL_GARBAGE = const(12000)
_MOST_GARBAGE = const(40000)
# A collection is long, so the usual one gets a turn of its own. Whether it is due is asked after
# so much work, at a quiet moment if one comes.
_WORK_BEFORE_ASKING_MS = const(10)
_MOST_WORK_UNASKED_MS = const(25)
_QUIET_TURN_MS = const(1)
# Each allocation, a large function's frame included, searches the heap from its start. So this
# much at the start is kept from the firmware's modules, to be found at once.
_FRONT_OF_HEAP_BYTES = const(12000)


def run(wiring: "Any", root: str) -> None:
    """Run until Ctrl-C, which leaves the REPL without a watchdog. A crash restarts the board."""
    # All in one function, since each call takes 230 bytes of an RP2040's 8 kB of stack.
    board = None
    try:
        try:
            gc.collect()
            front = [None] * (_FRONT_OF_HEAP_BYTES // 4)
            gc.threshold(_GARBAGE_AT_START)
            board = Board(wiring, root)
            if board.buttons() == _BACK:
                return
            board.start()
            from undula_device.controller import Controller

            controller = Controller(board)
            front.clear()
            gc.collect()
            usual_garbage = min(_USUAL_GARBAGE, gc.mem_free() // 8)
            most_garbage = min(_MOST_GARBAGE, gc.mem_free() // 4)
            gc.threshold(most_garbage)
            display = board.display
            put_off = work = 0
            was_busy = False
            while True:
                began = ticks_ms()
                board.keep_alive()
                busy = controller.step()
                spent = ticks_diff(ticks_ms(), began)
                work += spent
                if display.unsent:
                    put_off += 1
                    if spent < _ROOM_FOR_PAGE_MS or put_off > _MOST_TURNS_WITHOUT_PAGE:
                        put_off = 0
                        if display.send_page():
                            busy = was_busy = True
                quiet = not busy and spent <= _QUIET_TURN_MS
                if work >= (_WORK_BEFORE_ASKING_MS if quiet else _MOST_WORK_UNASKED_MS):
                    work = 0
                    board.keep_alive()
                    # To ask how much garbage there is takes milliseconds; an allocation just knows.
                    gc.threshold(usual_garbage)
                    object()
                    gc.threshold(most_garbage)
                    spent = ticks_diff(ticks_ms(), began)
                # One busy turn is usually an epoch, after which there is nothing to hurry for.
                if not (busy and was_busy) and spent < _IDLE_TURN_MS:
                    board.link.wait(_IDLE_TURN_MS - spent)
                was_busy = busy
        finally:
            _stop(wiring, board)
    except KeyboardInterrupt:
        _stop(wiring, board)  # again, in case a second Ctrl-C cut the first attempt short
    except Exception as error:
        sys.print_exception(error)
        # Even if it crashes at every start, Ctrl-C gets through in this pause.
        sleep_ms(_PAUSE_AFTER_CRASH_MS)
        machine.reset()


def _stop(wiring: "Any", board: "Board | None") -> None:
    wiring.stop_watchdog()
    if board:
        board.halt()
