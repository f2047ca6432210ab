"""The simulator's main loop. The firmware runs when the host says so, one request a line.

Each request is answered by any number of events and then by `done`.
"""

from binascii import hexlify

from undula_core.framing import Refused
from undula_core.readout import column_names

from .board import Board

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from undula_core.readout import Readout

# Between requests the host can deliver bytes and the ulab runtime can collect its garbage.
_STEPS_A_REQUEST = 64


class Session:
    def __init__(self, setup: "dict[str, Any]") -> None:
        self._requests = open(setup["requests"], "rb")  # noqa: SIM115
        self._events = open(setup["events"], "wb")  # noqa: SIM115
        self._board = Board(setup, self._report)
        self._names = None
        if setup["flash_bytes"] is not None:
            from .flash import limit

            limit(setup["root"], setup["flash_bytes"])
        from undula_device.controller import Controller

        self._controller = Controller(self._board, self._report_row)

    def resume(self) -> bool:
        """Serve one request. False once the host has gone."""
        line = self._requests.readline()
        if not line:
            return False
        name, arguments = eval(line)
        try:
            self._report("done", repr(getattr(self, name)(*arguments)))
        except Refused as refusal:
            self._report("refused", repr(str(refusal)))
        return True

    def run(self) -> bool:
        """Step for a while. True if the firmware has more to do."""
        board = self._board
        for _ in range(_STEPS_A_REQUEST):
            if not self._controller.step() and board.receiver.drained and board.link.drained:
                return False
        return True

    def advance(self, times: int, milliseconds: int) -> None:
        for _ in range(times):
            self._board.skip(milliseconds)
            self.run()

    def hold(self, buttons: int) -> None:
        self._board.held = buttons

    def finish(self) -> None:
        self._controller.finish()

    def screen(self) -> "bytes | None":
        return hexlify(bytes(self._board.display.pixels)) if self._board.display else None

    def names(self) -> "list[str]":
        return column_names(self._controller.model)

    def add_model(self, path: str, name: str) -> None:
        self._controller.models.add(path, name)

    def change(self, settings: "dict[str, str]") -> None:
        self._controller.settings.change(settings)

    def evaluate(self, expression: str) -> "Any":
        return eval(expression, {"controller": self._controller})

    def _report(self, kind: str, value: "Any") -> None:
        self._events.write("%s %s\n" % (kind, value))

    def _report_row(self, readout: "Readout") -> None:
        names = self.names()
        if names != self._names:
            self._names = names
            self._report("names", ",".join(names))
        self._report("row", ",".join(readout.columns(self._controller.model)))
