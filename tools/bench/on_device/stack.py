# type: ignore
"""Find how much of the 8 kB stack the firmware uses when its deepest calls nest.

While a file is verified the readout goes on, so whole epochs run on top of a menu or a link
request. Those epochs enter new cells, or end an averaging and store its point.
"""

import io
from binascii import b2a_base64

import micropython
from stand_ins import BareBoard

from undula_core.framing import seal

DOWN, OK, BACK = 2, 4, 8
results = {}


@micropython.viper
def deepest() -> int:
    """RAM starts as zeros, and the stack grows down from its end. This wipes its traces."""
    word = ptr32(0x20042000 - 12288)  # noqa: F821
    first = 0
    while word[first] == 0:
        first += 1
    for index in range(first, 2400):
        word[index] = 0
    return 12288 - 4 * first


def requests() -> object:
    with open("upload.geoid", "rb") as file:
        yield f"put model new {file.seek(0, 2)} ab"
        file.seek(0)
        while chunk := file.read(600):
            yield f"data {file.tell() - len(chunk)} {b2a_base64(chunk).decode().strip()}"
    yield None


def scenario(name: str) -> None:
    """This is as deep as the board's own main loop."""
    from undula_device.controller import Controller

    board = BareBoard(display=True)
    controller = Controller(board)
    controller.settings.change({"average": "1"})
    results["starting"] = deepest()
    epochs = open(name, "rb")  # noqa: SIM115

    def next_epoch() -> None:
        board.deliver(epochs.read(875) or b"\n" * 875)
        board.now += 50

    for way, steps in (("menu", (BACK, DOWN, DOWN, DOWN, OK, None)), ("link", requests())):
        for number, step in enumerate(steps):
            if step is None:
                step = OK if way == "menu" else "commit"
                for _ in range(3):
                    next_epoch()
                    controller.step()
                controller.recorder.cancel()
                controller.recorder.start("staked")
                board.keep_alive = next_epoch
            if way == "link":
                board.link = io.BytesIO(seal(f"#{number + 1} {step}"))
            for board.held in (0,) * 8 if way == "link" else (step, step, 0, 0):
                board.now += 25
                controller.step()
            assert way == "menu" or b" ok " in board.link.getvalue(), board.link.getvalue()
        del board.keep_alive
        results[way] = deepest()
    results["points"] = controller.recorder.count


scenario("epochs.nmea")
print(results)
