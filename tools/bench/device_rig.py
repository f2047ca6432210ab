"""The emulated Pico at work: a receiver that keeps sending, a user's thumb and a computer."""

from statistics import median
from typing import NamedTuple

from tools.bench import device_site as site
from tools.bench.rp2040 import connect, new_pico
from undula.deploy.compiling import Target
from undula.deploy.installing import deployed_files
from undula.deploy.sources import HOME
from undula.sim.pico.board import Turn
from undula.sim.simulator import BUTTONS

RECEIVER_BAUD = 230_400
EPOCH_METHOD = (
    "What an epoch adds is all that the core does when staking at 20 Hz and not at 5 Hz, divided "
    "by the extra epochs: receiving the bytes, parsing, H, sigma, stakeout, and any extra turns "
    "and garbage. A menu is open meanwhile, so that the screen takes the same at both rates. The "
    "epoch's turn is the median one that reads and ends an epoch, with the loop's own work."
)
_LOAD_SECONDS = 15


class EpochTimes(NamedTuple):
    """In seconds: what one more epoch adds to the core's work, its whole turn, and an idle one."""

    added: float
    turn: float
    idle_turn: float


def load(turns: list[Turn]) -> float:
    """The share of the time that the core works."""
    return sum(turn.busy for turn in turns) / sum(turn.seconds for turn in turns)


class Rig:
    """Nothing is added to the firmware: all is measured from outside, in emulated time.

    The receiver sends `hertz` epochs a second, walking `speed` metres a second to the north-east
    of `place`, which is in metres north and east of the site's origin.
    """

    def __init__(self, data: dict[str, bytes], *, frozen: bool) -> None:
        self.pico = pico = new_pico(frozen=frozen)
        if not frozen:
            pico.flash.write_files(deployed_files("pico", Target("armv6m")))
        pico.flash.write_files(data, f"{HOME}/data")
        self.hertz, self.speed, self.place = 5, 0.0, (0.0, 0.0)
        self.sending = False
        self.sent = 0
        self.turns: list[Turn] = []
        self._epoch = site.logged_epoch()
        self._next_epoch = pico.chip.clock.create_alarm(self._send_epoch)
        pico.on_turn = self.turns.append
        pico.receiver.baud = RECEIVER_BAUD
        self._send_epoch()
        self.device = connect(pico)
        self.start_seconds = pico.seconds
        self.device.settings(receiver_baud=RECEIVER_BAUD)
        self.sending = True
        pico.run(2)

    def wait(self, seconds: float) -> None:
        self.pico.run(seconds)

    def press(self, *buttons: str) -> None:
        for button in buttons:
            self.pico.hold(BUTTONS[button])
            self.wait(0.1)
            self.pico.hold(0)
            self.wait(0.3)

    def lost_epochs(self) -> int:
        """How many epochs so far have not been taken, or have lost a sentence."""
        self.sending = False
        self.wait(0.5)
        status = self.device.status()
        self.sending = True
        return self.sent - int(status["epochs"]) + int(status["bad_checksums"])

    def epoch_times(self, target: str) -> EpochTimes:
        """While walking from the site's origin and staking this target."""
        self.device.request("stake", "name", target)
        self.press("back")
        lost, loads = self.lost_epochs(), []
        for hertz in (5, 20):
            self.place, self.speed, self.hertz = (5, 5), 0.5, hertz
            self.wait(1)
            self.turns.clear()
            self.wait(_LOAD_SECONDS)
            loads.append(load(self.turns))
        busy = sorted(turn.busy for turn in self.turns)
        assert self.device.request("stakeout")["cut"], "there was no guidance"
        assert self.lost_epochs() == lost, "a lost epoch costs nothing, and must not count"
        self.press("back")
        longest = busy[-self.hertz * _LOAD_SECONDS :]
        return EpochTimes((loads[1] - loads[0]) / 15, median(longest), median(busy))

    def position(self) -> tuple[float, float]:
        return site.LAT + self.place[0] * site.METRE, site.LON + self.place[1] * site.METRE

    def _send_epoch(self) -> None:
        self._next_epoch.schedule(1e9 / self.hertz)
        if self.sending:
            step = self.speed / self.hertz * 0.7
            self.place = (self.place[0] + step, self.place[1] + step)
            self.pico.receiver.send(site.moved(self._epoch, self.pico.seconds, *self.position()))
            self.sent += 1
