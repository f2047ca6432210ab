# type: ignore
"""Stake out on the Pico's board code while the UART is fed; then see what the heap holds."""

import gc
import os
import time

from stand_ins import heap_in_use, microseconds, pico


def serve(milliseconds: int) -> None:
    end = time.ticks_add(time.ticks_ms(), milliseconds)
    while time.ticks_diff(end, time.ticks_ms()) > 0:
        board.keep_alive()
        if not controller.step():
            time.sleep_ms(1)


def idle() -> None:
    board.keep_alive()
    controller.step()


def count(readout: object) -> None:
    results["guided"] += controller.stakeout.cut_tmm is not None


def import_all(package: str) -> None:
    for name in os.listdir("lib/" + package.replace(".", "/")):
        if "." not in name:
            import_all(package + "." + name)
        elif name != "__init__.mpy":
            __import__(package + "." + name[:-4])


results = {"guided": 0, "pictures": 0, "buffers": 0, "staking": 0, "everything": 0}
before = heap_in_use()
board = pico("data")
controller = __import__("undula_device.controller").controller.Controller(board, count)
controller.panel.open(__import__("undula_device.panel.guidance").panel.guidance.Guide())
print("listening")
serve(feed_ms + 500)  # noqa: F821
results["pictures"] = board.display._bus.pictures
results["idle"] = min(microseconds(idle) for _ in range(5))
results["buffers"] = len(board.receiver._uart.buffers)
results["staking"] = heap_in_use() - before
import_all("undula_core")
import_all("undula_device")
results["everything"] = heap_in_use() - before
results["heap"] = gc.mem_alloc() + gc.mem_free() - before
print(results)
