# type: ignore
"""Time whole epochs, from their bytes to the stakeout's values, and count what they allocate."""

import gc

import micropython
from stand_ins import BareBoard, microseconds

from undula_device.controller import Controller

board = BareBoard(display=False)
controller = Controller(board)
readout, stakeout = controller.readout, controller.stakeout


def work() -> None:
    controller.receiver.poll(board.now)


def settle() -> None:
    while controller.step():
        pass


def locked_work() -> bool:
    """The whole main loop but for the screen, with the heap locked."""
    micropython.heap_lock()
    try:
        settle()
    except MemoryError:
        return False
    finally:
        micropython.heap_unlock()
    return True


def epochs(name: str) -> object:
    """Each epoch's first sentence ends the one before, so the results lag by one."""
    with open(name, "rb") as file:
        while epoch := file.read(875):
            board.deliver(epoch)
            board.now += 50
            gc.collect()
            yield


def times(name: str) -> list:
    found = []
    for _ in epochs(name):
        used = gc.mem_alloc()
        duration = microseconds(work)
        allocated = gc.mem_alloc() - used
        whole = readout.projected and readout.sigma_tmm and stakeout.distance_mm is not None
        assert board.receiver.tell() == 875, "one poll must take a whole epoch"
        settle()
        found.append((duration, allocated, readout.orthometric_tmm if whole else None))
    return found


results = {"walk": times("walk.nmea")}
results["locked"] = [locked_work() for _ in epochs("more.nmea")]
results["jumps"] = times("jumps.nmea")
results["collection"] = microseconds(gc.collect)
print(results)
