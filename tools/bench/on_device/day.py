# type: ignore
"""A working day at 20 Hz from standard input: stake out, store a point, go to the next target."""

from stand_ins import BareBoard, heap_in_use

from undula_core.framing import seal
from undula_device.controller import Controller

UP, DOWN, OK, BACK = 1, 2, 4, 8
# What is pressed at these epochs of every five minutes: guidance, details and menu.
PRESSES = {100: UP, 4000: BACK, 4100: DOWN, 4200: BACK, 4300: BACK, 4400: BACK}


def main(size: int) -> None:
    board = BareBoard(display=True)
    board.now = 0x3FFFFFFF - 5_000_000  # the tick counter wraps in the second hour
    controller = Controller(board)
    source = open(0, "rb")  # noqa: SIM115
    epoch = bytearray(size)
    heaps = [0] * 12
    count = good = 0
    while source.readinto(epoch):
        board.deliver(epoch)
        board.now = (board.now + 50) & 0x3FFFFFFF
        phase = count % 6000
        board.held = PRESSES.get(phase & ~3, 0)
        if phase == 5000:
            controller.recorder.start("staked")
        elif phase == 5900:
            controller.stakeout.next()
            board.link.seek(0)
            board.link.write(seal("#%d status" % count))  # noqa: UP031
            board.link.seek(0)
        while controller.step():
            pass
        good += controller.readout.status == "ok"
        count += 1
        if count % 72000 == 0:
            heaps[count // 72000 - 1] = heap_in_use()
    print({"epochs": count, "good": good, "points": controller.recorder.count, "heaps": heaps})


main(epoch_bytes)  # noqa: F821
