"""An emulated hour of mixed use on the official port, as the image and as deployed files.

    python -m tools.bench.device_hour MINUTES [image|deployed] [ACTIVITY ...]

runs for less, or only some activities. `UNDULA_BENCH_MINUTES` shortens `measure`.
"""

import os
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field

from tools.bench import device_site as site
from tools.bench.device_rig import EPOCH_METHOD, RECEIVER_BAUD, Rig, load
from tools.bench.results import Table
from undula.model import Model
from undula.sim.pico.board import Turn
from undula.sim.pico.memory import Heap

_HEAP_SAMPLE_SECONDS = 2
_TURN_LIMIT_SECONDS = 0.015


@dataclass
class Figures:
    """What was seen during one activity, however often it was done."""

    turns: list[Turn] = field(default_factory=list)
    heaps: list[Heap] = field(default_factory=list)
    stack: int = 0
    sent: int = 0
    lost: int = 0

    def calm_turns(self) -> list[float]:
        return [turn.seconds for turn in self.turns if not turn.wrote_flash]


class Day:
    """Each public method is an activity. It starts and ends on the height's screen, at 5 Hz."""

    def __init__(self, rig: Rig, model: Model, upload: Model) -> None:
        self._rig, self._device = rig, rig.device
        self._model, self._upload = model, upload
        self._round = 0

    def walk(self) -> None:
        """Across the site, reading H and the details; then to another cell of the model."""
        rig = self._rig
        self._round += 1
        rig.speed = 1.4
        for button in ("down", "down", "back"):
            rig.wait(2)
            rig.press(button)
        rig.speed, rig.place = 0, (self._round % 7 * 9000 + 9000, self._round % 5 * -11000)
        rig.wait(1)
        self._check_height()
        rig.place = (0, 0)

    def menus(self) -> None:
        """Open each entry of the menu, move in it, and leave it unchanged."""
        for entry in range(7):
            self._rig.press("back", *["down"] * entry, "ok", "down", "back", "back")

    def stake(self) -> None:
        """At 20 Hz, changing to the next peg by button every second."""
        rig = self._rig
        self._device.request("stake", "name", f"peg {self._round * 61 % 4000}")
        rig.press("up")
        rig.hertz, rig.speed = 20, 1.0
        for _ in range(6):
            rig.press("down")
            rig.wait(0.6)
        rig.wait(4)
        rig.hertz = 5
        rig.press("back")

    def designs(self) -> None:
        """The nearest of the pegs, a line and a surface, storing a staked point on each."""
        rig = self._rig
        rig.place, rig.speed = (5, 5), 1.0
        rig.press("up")
        for target in (("nearest",), ("name", "kerb"), ("name", "pad")):
            self._device.request("stake", *target)
            rig.wait(1)
            self._store("staked", lambda: None)
        rig.press("back")

    def check_during_upload(self) -> None:
        """A site check is stored while an uploaded model is verified."""
        rig, device = self._rig, self._device
        rig.place, rig.speed = (0, 0), 0
        device.request("stake", "name", "peg 0")
        self._store("check", lambda: device.use("model", self._active()))
        active = self._active()
        self._store("point", lambda: device.upload(self._upload, "spare"))
        device.use("model", active)

    def nmea_out(self) -> None:
        """With NMEA out on, and the baud rate changed and changed back."""
        rig = self._rig
        rig.pico.nmea_out.clear()
        self._device.settings(nmea_out="on")
        for baud in (115_200, RECEIVER_BAUD):
            rig.wait(2)
            rig.sending = False
            rig.wait(0.3)
            self._device.settings(receiver_baud=baud)
            rig.pico.receiver.baud, rig.sending = baud, True
        self._device.settings(nmea_out="off")
        assert rig.pico.nmea_out.count(b"GGA") >= 18, "NMEA out lost epochs"

    def office(self) -> None:
        """The computer watches the readout, and downloads the newest points."""
        for _ in range(4):
            self._device.request("readout")
            self._rig.wait(0.5)
        log = self._device.request("points")
        for offset in range(max(0, int(log["size"]) - 2880), int(log["size"]), 960):
            self._device.request("points", "read", log["first"], offset)
        self._device.request("calibration")

    def rest(self) -> None:
        """The pole leans on the fence, with the receiver at 1 Hz."""
        self._rig.hertz, self._rig.speed = 1, 0
        self._rig.wait(60)
        self._rig.hertz = 5

    def _active(self) -> str:
        return self._device.status()["model"]

    def _store(self, purpose: str, meanwhile: Callable[[], object]) -> None:
        before = int(self._device.request("points", "store", purpose)["count"])
        meanwhile()
        while (state := self._device.request("points"))["running"] == "1":
            assert not state["waiting"], state
            self._rig.wait(1)
        assert int(state["count"]) == before + 1, state

    def _check_height(self) -> None:
        """A fast wrong answer must not count."""
        geoid = self._model.predict(*self._rig.position())[0]
        shown = float(self._device.request("readout")["orthometric_height"])
        assert abs(shown - (site.ELLIPSOIDAL_HEIGHT - site.POLE - geoid)) < 0.001, shown


ACTIVITIES = [name for name in vars(Day) if not name.startswith("_")]


def work(minutes: float, frozen: bool, activities: Sequence[str] = ()) -> dict[str, str]:
    """Do the activities in turn, each at least once, until the time is up; return the figures."""
    model = site.grid_model()
    rig = Rig(site.flash_files(model), frozen=frozen)
    pico, day = rig.pico, Day(rig, model, site.rough_model(60))
    found = {name: Figures() for name in activities or ACTIVITIES}
    heaps: list[Heap] = []

    def sample_heap() -> None:
        heaps.append(pico.memory.heap())
        sampler.schedule(_HEAP_SAMPLE_SECONDS * 1e9)

    sampler = pico.chip.clock.create_alarm(sample_heap)
    sample_heap()
    lost, end = rig.lost_epochs(), pico.seconds + 60 * minutes
    while not found[next(iter(found))].turns or pico.seconds < end:
        for name, figures in found.items():
            rig.turns.clear()
            sent = rig.sent
            getattr(day, name)()
            before, lost = lost, rig.lost_epochs()
            figures.turns += rig.turns
            figures.heaps += heaps
            figures.stack = max(figures.stack, pico.memory.deepest_stack())
            figures.sent += rig.sent - sent
            figures.lost += lost - before
            heaps.clear()
            pico.memory.paint_stack()
            so_far = (f"{pico.seconds / 60:.1f} min", name, *_column([figures], figures).values())
            print(*so_far, sep=" | ", file=sys.stderr, flush=True)
    if activities:
        return {}
    sampler.cancel()
    last = pico.memory.heap()
    peg, line = rig.epoch_times("peg 1"), rig.epoch_times("kerb")
    return {
        "Live heap, at the end": f"{last.live / 1000:.1f} kB",
        **_column(list(found.values()), found["stake"]),
        "What an epoch adds, at a peg": f"{peg.added * 1000:.2f} ms",
        "The same on a line": f"{line.added * 1000:.2f} ms",
        "An epoch's turn, at a peg": f"{peg.turn * 1000:.2f} ms",
        "A turn with nothing to do": f"{peg.idle_turn * 1000:.2f} ms",
        "From power-on to the first answer": f"{rig.start_seconds:.1f} s",
    }


def _column(parts: Sequence[Figures], staking: Figures) -> dict[str, str]:
    heaps = [heap for part in parts for heap in part.heaps]
    turns = [turn for part in parts for turn in part.turns]
    calm = [seconds for part in parts for seconds in part.calm_turns()]
    long = sum(seconds > _TURN_LIMIT_SECONDS for seconds in calm)
    return {
        "Live heap, most": f"{max(h.live for h in heaps) / 1000:.1f} of {heaps[0].size // 1000} kB",
        "Largest free block, least": f"{min(h.largest_free for h in heaps) / 1000:.1f} kB",
        "Deepest stack, littlefs included": f"{max(p.stack for p in parts):,} of 8,192 bytes",
        "Longest turn without a flash write": f"{max(calm) * 1000:.1f} ms",
        "Such turns over 15 ms": f"{long:,} of {len(calm):,}",
        "Longest turn with a flash write": f"{max(t.seconds for t in turns) * 1000:.0f} ms",
        "Epochs lost at 20 Hz, staking and changing targets": f"{staking.lost} of {staking.sent:,}",
        "Epochs lost in all": f"{sum(p.lost for p in parts)} of {sum(p.sent for p in parts):,}",
        "Share of the time that the core works": f"{load(turns):.0%}",
    }


def measure() -> list[Table]:
    minutes = float(os.environ.get("UNDULA_BENCH_MINUTES", 60))
    with ProcessPoolExecutor(2) as pool:
        image, deployed = pool.map(work, (minutes, minutes), (True, False))
    method = (
        f"Whole rounds of work, for at least {minutes:g} emulated minutes, "
        "on a Pico at 125 MHz (rp2040py) with MicroPython 1.25's "
        "official port. **The emulator is not a board**: a miss of the flash cache costs no time, "
        "so a board is slower. A receiver sends the 875-byte epoch of `ublox-f9p-hpnmea.log` at "
        "230,400 baud and 5 Hz, or 20 Hz while staking pegs. The user goes round: walking, menus, "
        "a job of 5,000 targets with a line and a surface, storing points and checks during an "
        "upload, NMEA out, baud changes, downloads and a rest at 1 Hz. A turn is a whole pass of "
        "the main loop, or the garbage collection between two. With deployed files the longest "
        "are collections, and the loading of seldom used modules. The heap is read from outside "
        "every two seconds, as a collection would leave it. " + EPOCH_METHOD
    )
    rows = [[figure, image[figure], deployed[figure]] for figure in image]
    return [Table("Mixed use on the Pico", method, ["Figure", "Image", "Deployed files"], rows)]


if __name__ == "__main__":
    length, *words = sys.argv[1:]
    chosen = [word for word in words if word in ACTIVITIES]
    for figure, value in work(float(length), "deployed" not in words, chosen).items():
        print(f"{figure}: {value}")
    print(f"{time.process_time():.0f} s of CPU")
