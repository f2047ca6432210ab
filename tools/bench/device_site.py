"""The site on which the device benchmarks work: models, targets and a receiver's bytes."""

from collections.abc import Iterable
from functools import reduce
from operator import xor

import numpy as np

from tools.bench.results import data_folder
from undula.grids import GeoidGrid
from undula.link import Device
from undula.model import Model, compile_model
from undula.references import open_source
from undula.region import Region
from undula.sim import Simulator
from undula.targets import Points, compile_job

# Where the log was recorded, in Oregon.
LAT, LON, ELLIPSOIDAL_HEIGHT = 44.068843, -121.314078, 1108.599
POLE = 2.0
METRE = 1 / 111_100  # in degrees of latitude
EPOCH_BYTES = 875
_GRID_CRS = "EPSG:32610"


def grid_model() -> Model:
    region = Region.from_bbox(LON - 1, LAT - 1, LON + 1, LAT + 1)
    return compile_model(open_source("egm96"), region, grid_crs=_GRID_CRS)


def rough_model(nodes: int) -> Model:
    """A made-up national grid over the same region. Its size grows with `nodes` squared."""
    values = np.random.default_rng(7).normal(-21, 0.2, (nodes, nodes))
    step = 2 / (nodes - 1)
    return compile_model(GeoidGrid(LAT - 1, LON - 1, step, step, values), grid_crs=_GRID_CRS)


def flash_files(model: Model) -> dict[str, bytes]:
    """A device's data folder with `model`, 5,000 targets of which one is selected, and a pole."""
    north, east = np.random.default_rng(7).uniform(-300, 300, (2, 5000)) * METRE
    names = [f"peg {number}" for number in range(len(north))]
    job = compile_job(Points(names, LAT + north, LON + east, np.full(len(north), 1126.0)))
    settings = {"pole": POLE, "min_fix": "dgps", "max_sigma": 5, "max_movement": 10}
    with Simulator(model, clock="manual", settings=settings) as simulator:
        with Device(simulator.port) as device:
            device.send_file("job", "pegs", job)
        simulator.evaluate("controller.stakeout.select(0)")
        simulator.advance(10_000)
        return {f"data/{path.name}": path.read_bytes() for path in simulator.data.iterdir()}


def logged_epoch() -> bytes:
    """The 14 sentences that a ZED-F9P sent for one second of ublox-f9p-hpnmea.log."""
    log = (data_folder() / "nmea" / "ublox-f9p-hpnmea.log").read_bytes()
    epochs = (b"$GNRMC" + rest for rest in log.split(b"$GNRMC")[1:])
    return next(epoch for epoch in epochs if len(epoch) == EPOCH_BYTES)


def moved(epoch: bytes, places: Iterable[tuple[float, float]], first: int = 0) -> bytes:
    """The epoch again at each place, twenty times a second. Only times and positions differ."""
    out = []
    for number, (lat, lon) in enumerate(places, first):
        minutes, hundredths = divmod(number * 5, 6000)
        time = b"02%02d%05.2f" % (minutes, hundredths / 100)
        north = b"%02d%010.7f" % (lat, lat % 1 * 60)
        west = b"%03d%010.7f" % (-lon, -lon % 1 * 60)
        for line in epoch.splitlines(keepends=True):
            body, _, end = line[1:].partition(b"*")
            fields = body.split(b",")
            if at := {b"GNGGA": 2, b"GNRMC": 3}.get(fields[0]):
                fields[1], fields[at], fields[at + 2] = time, north, west
            body = b",".join(fields)
            out.append(b"$%s*%02X%s" % (body, reduce(xor, body), end[2:]))
    return b"".join(out)


def walk(first: int, count: int) -> list[tuple[float, float]]:
    """A metre a second to the north-east."""
    steps = (0.04 * METRE * number for number in range(first, first + count))
    return [(LAT + step, LON + step) for step in steps]
