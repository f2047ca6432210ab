# type: ignore
"""Time the drawing of each screen that a list of button presses leads to."""

import gc

from stand_ins import BareBoard, microseconds

from undula_device.controller import Controller

UP, DOWN, OK, BACK = 1, 2, 4, 8
ROUTES = {
    "height": (),
    "details": (DOWN,),
    "second page of details": (DOWN, DOWN),
    "stakeout": (UP,),
    "menu": (BACK,),
    "pole": (BACK, OK),
    "targets": (BACK, DOWN, OK, DOWN, OK),
    "settings": (BACK, UP, OK),
    "measuring": (OK,),
}

board = BareBoard(display=True)
controller = Controller(board)
with open("walk.nmea", "rb") as file:
    for _ in range(3):
        board.deliver(file.read(875))
        while controller.step():
            pass

results = {}
for name, keys in ROUTES.items():
    controller.panel.home()
    for key in keys:
        for board.held in (key, key, 0, 0):
            board.now += 25
            controller.step()
    gc.collect()
    results[name] = microseconds(controller.panel.draw)
assert controller.readout.status == "ok"
print(results)
