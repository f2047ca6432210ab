"""An epoch on the emulated Pico beside a peer, and the link's throughput."""

import ast
import time
from pathlib import Path

from tools.bench import device_site as site
from tools.bench import rp2040
from tools.bench.device_rig import Rig
from tools.bench.results import Table
from undula.deploy.compiling import Target, compile_sources
from undula.deploy.installing import deployed_files
from undula.link import Device
from undula.sim import Simulator
from undula.sim.cache import cached, pip, run_step

SCRIPTS = Path(__file__).with_name("on_device")
_PEER = "adafruit-circuitpython-gps==4.0.0"
_LINK_BAUD = 115_200


def _peer_table(ours: str) -> Table:
    def install(entry: Path, scratch: Path) -> None:
        command = [*pip(scratch), "install", "--no-deps", "--no-user", "--target", scratch, _PEER]
        run_step("installing the peer", command, scratch, seconds=2, advice="")
        source = (scratch / "adafruit_gps.py").read_text("utf-8")
        compile_sources(entry, Target("armv6m"), {"adafruit_gps.py": source})

    peer = cached(_PEER.replace("==", "-"), install) / "adafruit_gps.mpy"
    printed = rp2040.run(SCRIPTS / "peer.py", {peer.name: peer}, epoch=site.logged_epoch())
    found = ast.literal_eval(printed.splitlines()[-1])
    rows = [["undula's image: the loop's turn for the whole epoch, through to stakeout", ours]]
    for key, part in (("epoch", "the whole epoch"), ("gga", "its GGA alone")):
        microseconds, altitude = found[key]
        assert abs(altitude - 1129.949) < 0.001, "the peer did not decode the GGA"
        rows.append([f"Adafruit GPS, {part}", f"{microseconds / 1000:.2f} ms"])
    method = (
        f"`{_PEER}`, compiled by mpy-cross, on the same emulator and bytes, which it reads from "
        "memory. undula is timed as in the table of mixed use. **The peer does other work**: it "
        "also decodes GSA, GSV and VTG, and it computes no geoid height or stakeout."
    )
    return Table("An epoch beside a peer", method, ["Parser", "Time"], rows)


def _transfer_table() -> Table:
    model = site.rough_model(160)
    size = len(model.to_bytes())
    with (
        Simulator(runtime="float32", baud=_LINK_BAUD) as simulator,
        Device(simulator.port) as device,
    ):
        start = time.perf_counter()
        device.upload(model)
        share = size / (time.perf_counter() - start) / (_LINK_BAUD / 10)
    firmware = sum(map(len, deployed_files("pico", Target("armv6m")).values()))
    rows = [
        [f"Upload of {size / 1000:.0f} kB at 115,200 baud", f"{share:.1%} of the line rate"],
        ["The files that `undula deploy` copies to a Pico", f"{firmware / 1000:.0f} kB"],
    ]
    method = "The upload runs in the simulator over a paced link, and includes the verification."
    return Table("Sending to the device", method, ["Figure", "Measured"], rows)


def measure() -> list[Table]:
    rig = Rig(site.flash_files(site.grid_model()), frozen=True)
    turn = rig.epoch_times("peg 1").turn
    return [_peer_table(f"{turn * 1000:.2f} ms"), _transfer_table()]
