"""The field controller: it builds the parts, hands each what it needs, and steps them in turn.

No part calls back into the loop. Long work is a generator, of which a turn runs one step.
What runs in every turn has few locals, since a larger call frame is taken from the heap.
"""

from undula_core import nmea
from undula_core.native import micropython
from undula_core.readout import Readout
from undula_device import status
from undula_device.commands import Commands
from undula_device.geoid import Geoid
from undula_device.link import Link
from undula_device.loan import Loans, forget
from undula_device.notices import Notices
from undula_device.receiver import Receiver
from undula_device.records import commands as record_commands
from undula_device.records.log import PointLog
from undula_device.records.recorder import Recorder
from undula_device.settings import Settings
from undula_device.stakeout.staking import Stakeout
from undula_device.storage import Storage
from undula_device.transfer import Transfer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from undula_core.model import Model
    from undula_device.board import Board
    from undula_device.network.settings import NetworkSettings
    from undula_device.network.station import Station
    from undula_device.uplink import Uplink


def _passes_self_test() -> bool:
    from undula_core.selftest import passes

    forget("undula_core.selftest")
    return passes()


class Controller:
    """Call `step()` in a loop. `on_epoch(readout)` is called once for each receiver epoch."""

    def __init__(self, board: "Board", on_epoch: "Callable[[Readout], None] | None" = None) -> None:
        self.board = board
        self._on_epoch = on_epoch
        self._relay = self._relay_port = None
        self._uplink: Uplink | None = None
        self.network: Station | None = None
        self._base_id: str | None = None
        self._outdated = self._epoch_taken = self._passed_over = False
        self.readout = readout = Readout()
        readout.self_test_passed = _passes_self_test()
        self.notices = notices = Notices(board)
        self.storage = storage = Storage(board.root)
        kind = Settings
        if getattr(board, "radio", None):
            from undula_device.network.settings import NetworkSettings as kind
        self.settings = settings = kind(storage, self._apply_settings)
        self.receiver = Receiver(board, self._take_epoch, self._go_stale)
        self.geoid = geoid = Geoid(storage, notices, self._outdate)
        self.models, self.calibration = geoid.models, geoid.calibration
        self.stakeout = stakeout = Stakeout(readout, settings, storage, notices, board.ticks_ms)
        log = PointLog(storage)
        self.recorder = Recorder(readout, settings, notices, geoid, stakeout, log)

        self.commands = commands = Commands()
        status.register(commands, board.name, readout, self.receiver, geoid, settings, storage, log)
        Transfer(commands, storage, geoid.models, stakeout.jobs)
        commands.register("stake", stakeout.serve)
        commands.register("stakeout", stakeout.serve)
        record_commands.register(commands, self.recorder, geoid)
        commands.register("receiver", lambda *words: self.uplink().serve(*words))

        # Each is `step(now)`, which does a few milliseconds' work at most and says if it did any.
        self._steps: list[Callable[[int], bool]] = [
            Link(board, commands).step,
            lambda _: stakeout.step(),
            Loans().step,
        ]
        self._turn = 0
        self.menu: list[tuple[str, Callable[[], object]]] = [
            ("Set up receiver", lambda: self.uplink().set_up())
        ]
        self.panel = None
        if board.display:
            from undula_device.panel.menus import build_panel

            self.panel = build_panel(
                board, readout, settings, notices, geoid, stakeout, self.recorder, self.menu
            )
            self._steps.append(self.panel.step)

        if settings.problem:
            notices.notify(settings.problem)
        for shelf in (geoid.models, stakeout.jobs):
            for _ in shelf.restore():
                board.keep_alive()
        self._apply_settings()
        self._evaluate()

    @property
    def model(self) -> "Model | None":
        return self.geoid.model

    def uplink(self) -> "Uplink":
        """The wire to the receiver, whose code is loaded at its first use."""
        if self._uplink is None:
            from undula_device.uplink import Uplink

            self._uplink = Uplink(self.board, self.receiver, self.notices)
            self._steps.append(self._uplink.step)
        return self._uplink

    def step(self) -> bool:
        """Read the receiver, and let one part work. True if more may be waiting."""
        now = self.board.ticks_ms()
        if self._outdated:
            self._evaluate()
        self._epoch_taken = False
        busy = self.receiver.poll(now)
        if self._relay is not None:
            self._relay.poll()
        # An epoch is a turn's work, unless they come so fast that nothing else would be done.
        self._passed_over = self._epoch_taken and not self._passed_over
        if self._passed_over or self.recorder.step() or self._step_a_part(now):
            return True
        return busy or self._epoch_taken or self._outdated

    def _step_a_part(self, now: int) -> bool:
        left = len(self._steps)
        while left:
            left -= 1
            self._turn = (self._turn + 1) % len(self._steps)
            if self._steps[self._turn](now):
                return True
        return False

    def finish(self) -> None:
        """At the end of a replay, end its last epoch."""
        self.receiver.reader.close()

    def _outdate(self) -> None:
        """Have the next turn work the last epoch out again, before anything can show the old H."""
        self._outdated = True

    def _evaluate(self) -> None:
        self._outdated = False
        readout, models = self.readout, self.models
        readout.without_model = "bad_model" if models.active or models.problem else "no_model"
        readout.evaluate(self.geoid.model)
        self._correct()

    @micropython.native
    def _take_epoch(self) -> None:
        readout = self.readout
        self._epoch_taken = True
        readout.update(self.receiver.reader, self.geoid.model)
        if readout.base_id != self._base_id and readout.base_id is not None:
            self._announce_base(readout.base_id)
        self._correct()
        self.recorder.update(readout)
        if self._relay is not None:
            self._relay.flush()
        if self._on_epoch is not None:
            self._on_epoch(readout)

    @micropython.native
    def _correct(self) -> None:
        readout = self.readout
        self.calibration.apply(readout)
        if self.settings.unreadable and readout.orthometric_tmm is not None:
            readout.withhold("storage_error")
        self.stakeout.update(readout)

    def _announce_base(self, base_id: str) -> None:
        old, self._base_id = self._base_id, base_id
        if self.calibration.doubts(base_id):
            text = "Base %s is not the calibration's: check a benchmark" % base_id
        elif old is not None:
            text = "Base changed from %s to %s: check a benchmark" % (old, base_id)
        else:
            return
        self.notices.notify(text)
        self.notices.beep(600)

    def _go_stale(self) -> None:
        self.readout.lose(self.receiver.cause)
        self.stakeout.update(self.readout)
        self.recorder.update(self.readout)

    def _apply_settings(self) -> None:
        settings, readout = self.settings, self.readout
        readout.pole_set = settings.tilt or settings.pole_tmm is not None
        readout.antenna_tmm = 0
        if settings.pole_tmm is not None and not settings.tilt:
            readout.antenna_tmm = settings.pole_tmm + settings.phase_centre_tmm
        readout.min_fix = settings.min_fix
        readout.max_sigma_tmm = settings.max_sigma_tmm
        readout.max_age_s = settings.max_age_s
        readout.altitude = settings.altitude
        readout.separation = settings.separation
        readout.separation_sign = settings.separation_sign
        self.notices.audible = settings.buzzer
        self.receiver.set_baud(settings.receiver_baud)
        self._switch_optional_parts()
        self._outdate()

    def _switch_optional_parts(self) -> None:
        """Load a part only once its settings are on.

        One with work of its own adds its step to `_steps`, and is handed `commands` if it needs
        to act for the user.
        """
        reader = self.receiver.reader
        port = self.board.nmea_out if self.settings.nmea_out else None
        if self.settings.need_network and not self.network:
            self._start_network()
        if self.network:
            port = self.network.follow_settings(port)
        if not port:
            self._relay = None
        elif port is not self._relay_port:
            from undula_device.relay import Relay

            self._relay = Relay(port, reader, self.readout)
        self._relay_port = port
        reader.on_sentence = self._relay.take if self._relay else None
        reader.state[nmea.WANT_ALL] = 1 if self._relay else 0

    def _start_network(self) -> None:
        from undula_device.network.station import Station

        settings: NetworkSettings = self.settings  # pyright: ignore[reportAssignmentType]
        self.network = network = Station(
            self.board, settings, self.readout, self.notices, self.commands, self.uplink
        )
        self._steps.append(network.step)
        if panel := self.panel:
            self.menu.append(("Network", lambda: network.show(panel)))
