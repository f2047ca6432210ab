"""The firmware's speed and heap on an emulated RP2040, beside a peer, and the link's throughput."""

import ast
import statistics
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from tools.bench import device_site as site
from tools.bench import rp2040
from tools.bench.results import Table, verdict
from undula.deploy.boards import board_folders
from undula.deploy.compiling import Target, compile_file, compile_firmware
from undula.link import Device
from undula.model import Model
from undula.sim import Simulator
from undula.sim.cache import cached, pip, run_step

SCRIPTS = Path(__file__).with_name("on_device")
_PEER = "adafruit-circuitpython-gps==4.0.0"
_SETTLING = 3  # epochs that load the first cell, patch and target
_WALK, _JUMPS, _LIVE = 63, 60, 100
_RECEIVER_BAUD, _LINK_BAUD = 230_400, 115_200

_METHOD = (
    "An emulated RP2040 at 125 MHz (rp2040py) runs the firmware as `undula deploy` compiles it. "
    "**The emulator is not a board**: it has no flash cache to miss and reads files in no time, "
    "while its floats are slower than the official port's. It divides in hardware, as that does. "
    "The input is the 875-byte epoch of `ublox-f9p-hpnmea.log` (14 sentences) with its time and "
    "position moved on, at walking pace or to random places in the model. The model is an EGM96 "
    "grid with UTM zone 10, and one of 5,000 point targets is selected. An epoch's time is that "
    "of the receiver's poll, which does all its work; the rest of the main loop (watchdog, link, "
    "buttons, screen timer) has a row of its own. For that row and the 20 Hz and heap rows the "
    "Pico's own board code runs, with the emulated UART and a display that blocks for as long as "
    "I2C takes. The upload runs in the simulator over a paced link, in wall time, and includes "
    "the device's verification."
)


def _emulate(script: str, files: dict[str, Any], **options: Any) -> dict[str, Any]:
    files = {**files, "stand_ins.py": SCRIPTS / "stand_ins.py"}
    return ast.literal_eval(rp2040.run(SCRIPTS / script, files, **options).splitlines()[-1])


def _time_row(figure: str, microseconds: float, target_ms: float, note: str = "") -> list[str]:
    measured = f"{microseconds / 1000:.2f} ms{note}"
    return [figure, measured, f"{target_ms:g} ms", verdict(microseconds <= target_ms * 1000)]


def _check_heights(model: Model, places: list[tuple[float, float]], epochs: list[Any]) -> None:
    """A fast wrong answer must not count. The firmware's result lags its input by one epoch."""
    lat, lon = np.array(places[:-1]).T
    expected = site.ELLIPSOIDAL_HEIGHT - site.POLE - model.predict(lat, lon)[0]
    found = np.array([epoch[2] for epoch in epochs[1:]], dtype=float) / 10_000
    np.testing.assert_allclose(found, expected, atol=0.001, rtol=0, equal_nan=False)


def _random_places(count: int) -> list[tuple[float, float]]:
    offsets = np.random.default_rng(7).uniform(-0.9, 0.9, (count, 2))
    offsets[::2] /= 200  # half of them within a few hundred metres of the target
    return [(site.LAT + north, site.LON + east) for north, east in offsets]


def _epoch_rows(model: Model, files: dict[str, Any], epoch: bytes) -> tuple[list[list[str]], float]:
    jumps = _random_places(_JUMPS)
    more = site.moved(epoch, site.walk(_WALK, _WALK), _WALK)
    streams = {"more.nmea": more, "jumps.nmea": site.moved(epoch, jumps, 2 * _WALK)}
    found = _emulate("epochs.py", {**files, **streams})
    _check_heights(model, site.walk(0, _WALK), found["walk"])
    _check_heights(model, jumps, found["jumps"])
    durations, allocations, _ = zip(*found["walk"][_SETTLING:], strict=True)
    mean, locked = statistics.mean(durations), found["locked"]
    rows = [
        _time_row(
            "An epoch, from bytes to H, sigma, easting, northing and stakeout",
            mean,
            2.5,
            f" (mean of {len(durations)}; longest {max(durations) / 1000:.2f})",
        ),
        [
            "Heap allocated by such an epoch",
            f"{max(allocations)} bytes; {sum(locked)} of {len(locked)} ran under `heap_lock()`",
            "0 bytes",
            verdict(all(locked) and not any(allocations)),
        ],
        _time_row(
            "Worst epoch: new cell, new patch, far target",
            max(duration for duration, _, _ in found["jumps"]),
            25,
            f" (a garbage collection adds {found['collection'] / 1000:.1f})",
        ),
    ]
    return rows, mean


def _screen_row(files: dict[str, Any]) -> list[str]:
    found = _emulate("screens.py", files)
    slowest = max(found, key=lambda name: found[name])
    note = f" ({slowest}, the slowest of {len(found)}; height {found['height'] / 1000:.2f})"
    return _time_row("Drawing one screen", found[slowest], 15, note)


def _live(files: dict[str, Any], epoch: bytes, count: int) -> dict[str, Any]:
    arrivals = (
        (index // len(epoch) / 20 + index % len(epoch) * 10 / _RECEIVER_BAUD, byte)
        for index, byte in enumerate(site.moved(epoch, site.walk(0, count)))
    )
    folders = board_folders("pico")
    return _emulate("live.py", files, board_folders=folders, uart=arrivals, feed_ms=count * 50)


def _heap_row(figure: str, found: dict[str, Any], state: str) -> list[str]:
    used, buffers = found[state], found["buffers"]
    measured = (
        f"{used / 1000:.1f} kB, of which {buffers / 1000:.1f} are UART buffers; "
        f"{(found['heap'] - used) / 1000:.0f} kB stay free"
    )
    return [figure, measured, "80 kB", verdict(used <= 80_000)]


def _live_rows(small: Model, large: Model, files: dict[str, Any], epoch: bytes) -> list[list[str]]:
    found = _live(files, epoch, _LIVE)
    with_large = _live(site.flash_files(large), epoch, 10)
    lost = _LIVE - found["guided"]
    sizes = [f"{len(model.to_bytes()) / 1000:.0f} kB" for model in (small, large)]
    return [
        ["An idle turn of the main loop", f"{found['idle'] / 1000:.2f} ms", "none", ""],
        [
            "20 Hz at 230,400 baud while staking out",
            f"{lost} of {_LIVE} epochs lost, {found['pictures']} screens sent",
            "none lost",
            verdict(lost == 0),
        ],
        _heap_row(f"Heap while staking a point, {sizes[0]} model", found, "staking"),
        _heap_row(f"The same with a {sizes[1]} model", with_large, "staking"),
        _heap_row("Heap with every module imported at once", found, "everything"),
    ]


def _code_row() -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        names = compile_firmware(Path(folder), Target("armv6m"), board_folders("pico"))
        size = sum(Path(folder, name).stat().st_size for name in names)
    figure = "The compiled firmware; stock MicroPython copies what it imports into the heap"
    return [figure, f"{size / 1000:.1f} kB", "none", ""]


def _stack_row(model: Model, epoch: bytes) -> list[str]:
    files = {**site.flash_files(model), "upload.geoid": model.to_bytes()}
    still, jumping = (
        _emulate("stack.py", {**files, "epochs.nmea": site.moved(epoch, places)})
        for places in ([(site.LAT, site.LON)] * 300, _random_places(300))
    )
    assert still["points"] == 2, "no point was stored while the model was verified"
    deepest = max(found[way] for found in (still, jumping) for way in ("menu", "link"))
    figure = "Deepest stack: an epoch during a model's verification, without littlefs's own calls"
    return [figure, f"{deepest:,} bytes", "8,192 bytes", verdict(deepest <= 8192)]


def _upload_row(model: Model) -> list[str]:
    size = len(model.to_bytes())
    with (
        Simulator(runtime="float32", baud=_LINK_BAUD) as simulator,
        Device(simulator.port) as device,
    ):
        start = time.perf_counter()
        device.upload(model)
        share = size / (time.perf_counter() - start) / (_LINK_BAUD / 10)
    figure = f"Upload of {size / 1000:.0f} kB at 115,200 baud"
    return [figure, f"{share:.1%} of the line rate", "65%", verdict(share >= 0.65)]


def _peer_table(files: dict[str, Any], ours: float) -> Table:
    def install(entry: Path, scratch: Path) -> None:
        command = [*pip(scratch), "install", "--no-deps", "--no-user", "--target", scratch, _PEER]
        run_step("installing the peer", command, scratch, seconds=2, advice="")
        compile_file(scratch / "adafruit_gps.py", entry / "adafruit_gps.mpy", Target("armv6m"))

    peer = cached(_PEER.replace("==", "-"), install) / "adafruit_gps.mpy"
    found = _emulate("peer.py", {"walk.nmea": files["walk.nmea"], peer.name: peer})
    rows = [["undula, the whole epoch, through to stakeout", f"{ours / 1000:.2f} ms", "see above"]]
    for key, part in (("epoch", "the whole epoch"), ("gga", "its GGA alone")):
        duration, allocated, altitude = found[key]
        assert abs(altitude - 1129.949) < 0.001, "the peer did not decode the GGA"
        rows.append([f"Adafruit GPS, {part}", f"{duration / 1000:.2f} ms", f"{allocated:,} bytes"])
    method = (
        f"`{_PEER}`, compiled by mpy-cross, on the same emulator and bytes. **It does other "
        "work**: it also decodes GSA, GSV and VTG, which undula only checksums, and it computes "
        "no geoid height, projection or stakeout."
    )
    return Table("An epoch beside a peer", method, ["Parser", "Time", "Heap allocated"], rows)


def measure() -> list[Table]:
    epoch = site.logged_epoch()
    small, large = site.grid_model(), site.rough_model(500)
    files = {**site.flash_files(small), "walk.nmea": site.moved(epoch, site.walk(0, _WALK))}
    rows, mean = _epoch_rows(small, files, epoch)
    rows += [
        _screen_row(files),
        *_live_rows(small, large, files, epoch),
        _code_row(),
    ]
    medium = site.rough_model(160)
    rows += [_stack_row(medium, epoch), _upload_row(medium)]
    header = ["Figure", "Measured", "Target", "Result"]
    return [Table("The device", _METHOD, header, rows), _peer_table(files, mean)]
