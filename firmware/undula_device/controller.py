"""The field controller: it joins receiver, model, link, screen and records, a step at a time."""

from undula_core import nmea
from undula_core.framing import Refused
from undula_core.model import Model, verify
from undula_core.readout import Readout
from undula_device import commands
from undula_device.link import Link
from undula_device.receiver import Receiver
from undula_device.records import Calibration, Recorder
from undula_device.settings import Settings
from undula_device.shelf import Shelf
from undula_device.stakeout import Stakeout
from undula_device.storage import Storage
from undula_device.transfer import Transfer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from undula_device.board import Board


class Controller:
    """Call `step()` in a loop. `on_epoch(readout)` is called once for each receiver epoch."""

    def __init__(self, board: "Board", on_epoch: "Callable[[Readout], None] | None" = None) -> None:
        self.board = board
        self._on_epoch = on_epoch
        self._started = False
        self.panel = None
        self._relay = None
        self.messages: list[str] = []  # waiting for the screen
        self.model: Model | None = None
        self.shelves: dict[str, Shelf] = {}
        self.readout = Readout()
        self.storage = Storage(board.root)
        self.link = Link(board)
        self.receiver = Receiver(board, self._take_epoch, self._go_stale)
        self.settings = Settings(self.storage, self._apply_settings)
        if self.settings.problem:
            self.notify(self.settings.problem)
        self._apply_settings()
        self.models = Shelf(self, "model", verify, self._take_model)
        self.models.restore()
        self.stakeout = Stakeout(self)
        self.calibration = Calibration(self)
        self.recorder = Recorder(self)
        Transfer(self)
        commands.register(self)
        if board.display:
            from undula_device.panel import Panel

            self.panel = Panel(self)
        self._started = True

    def step(self) -> bool:
        """Do what is waiting. True if there was input, so that more may be."""
        now = self.board.ticks_ms()
        busy = self.receiver.poll(now)
        busy = self.link.poll() or busy
        busy = self.stakeout.step() or busy
        if self.panel is not None:
            self.panel.poll(now)
        return busy

    def keep_up(self) -> None:
        """A long job calls this often, so that the readout goes on meanwhile."""
        self.board.keep_alive()
        if self._started:
            now = self.board.ticks_ms()
            self.receiver.poll(now)
            self.link.reassure(now)
            if self.panel:
                self.panel.refresh(now)

    def finish(self) -> None:
        """At the end of a replay, end its last epoch."""
        self.receiver.reader.close()

    def shelf(self, kind: str) -> Shelf:
        if kind not in self.shelves:
            raise Refused("unknown kind of file")
        return self.shelves[kind]

    def notify(self, text: str) -> None:
        if text not in self.messages:
            self.messages = self.messages[-3:] + [text]

    def beep(self, milliseconds: int) -> None:
        if self.settings.buzzer:
            self.board.beep(milliseconds)

    def reevaluate(self) -> None:
        """Work the last epoch out again, so that no old H shows beside a new setting."""
        if self._started:
            self.readout.evaluate(self.model)
            self.calibration.apply(self.readout)
            self.stakeout.update(self.readout)

    def _take_epoch(self) -> None:
        readout = self.readout
        readout.update(self.receiver.reader, self.model)
        self.calibration.apply(readout)
        self.stakeout.update(readout)
        self.recorder.update(readout)
        if self._relay is not None:
            self._relay.flush()
        if self._on_epoch is not None:
            self._on_epoch(readout)

    def _go_stale(self) -> None:
        self.readout.lose("stale")
        self.stakeout.update(self.readout)
        self.recorder.update(self.readout)

    def _take_model(self, stream: "Any") -> None:
        self.model = None
        self.readout.without_model = "bad_model" if self.models.active else "no_model"
        try:
            if stream:
                self.model = Model(stream)
        finally:
            self.reevaluate()

    def _apply_settings(self) -> None:
        settings, readout, reader = self.settings, self.readout, self.receiver.reader
        readout.pole_set = settings.tilt or settings.pole_tmm is not None
        readout.antenna_tmm = 0
        if settings.pole_tmm is not None and not settings.tilt:
            readout.antenna_tmm = settings.pole_tmm + settings.phase_centre_tmm
        readout.altitude_is_ellipsoidal = settings.altitude == "ellipsoidal"
        self.receiver.set_baud(settings.receiver_baud)
        if not (settings.nmea_out and self.board.nmea_out):
            self._relay = None
        elif not self._relay:
            from undula_device.relay import Relay

            self._relay = Relay(self.board.nmea_out, reader, readout)
        reader.on_sentence = self._relay.take if self._relay else None
        reader.state[nmea.WANT_ALL] = 1 if self._relay else 0
        self.reevaluate()
