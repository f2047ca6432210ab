"""Stakeout: agreement with geodesics, and its cost on the emulated RP2040 as a job grows."""

import ast
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from pyproj import Geod

from tools.bench import rp2040
from tools.bench.results import Table, verdict
from undula.sim.runtimes import Runtime
from undula.targets import Line, Points, Surface, compile_job
from undula_core.position import from_degrees

_GEOD = Geod(ellps="WGS84")
_LAT, _LON = 47.0, 8.0

_WAYS = """
from array import array
from undula_device.stakeout.target import Guidance, Target
way = Guidance()
for line in open("pairs.txt"):
    numbers = array("i", map(int, line.split()))
    Target(None, numbers[:4], None, 0).locate(numbers[4:], way)
    print(way.distance_mm, way.north_mm, way.east_mm, way.bearing_cdeg)
"""

_COSTS = """
import gc, os, time
from array import array
from undula_device.controller import Controller

class Board:
    name, root, receiver_bauds, nmea_out, display = "bench", "flash", (), None, None
    def readinto(self, buffer): pass
    def ticks_ms(self): return 0
    def keep_alive(self): pass
    def beep(self, milliseconds): pass

board = Board()
board.receiver = board.link = board
os.mkdir("flash")
controller = Controller(board)
stakeout, readout = controller.stakeout, controller.readout
stakeout._activate(open("site.job", "rb"))
readout.fix, readout.status, readout.pole_set = "fixed", "ok", True
readout.orthometric_tmm, readout.horizontal_sigma_tmm = 5_000_000, 200

def costs(action, track):
    "The median and the longest call in microseconds, and the median of bytes allocated."
    calls, sizes, slices = [], [], [0]
    for position in track:
        readout.position = array("i", position)
        gc.collect()
        before = gc.mem_alloc()
        start = time.ticks_us()
        action(readout)
        calls.append(time.ticks_us() - start)
        sizes.append(gc.mem_alloc() - before)
        while stakeout.seeking or stakeout._target.search:
            start = time.ticks_us()
            stakeout.step()
            slices.append(time.ticks_us() - start)
    middle = len(track) // 2
    return sorted(calls)[middle], max(calls + slices), sorted(sizes)[middle]

results = []
for index in (2, 0, 1):
    readout.position = array("i", WALK[0])
    stakeout.select(index)
    results.append(costs(stakeout.update, WALK + JUMPS[:6]))
stakeout.nearest()
results.append(costs(lambda readout: stakeout.nearest(), JUMPS))
gc.collect()
print((results, gc.mem_alloc()))
"""


def _agreement() -> Table:
    rng = np.random.default_rng(0)
    count = 2000
    bands = [(0.01, 1e3), (1e3, 2e4), (2e4, 1e6), (1e6, 1.7e7)]
    distance = np.concatenate([rng.uniform(*band, count) for band in bands])
    lat, lon = rng.uniform(-90, 90, len(distance)), rng.uniform(-180, 180, len(distance))
    lat[::10] = np.copysign(90 - rng.uniform(0, 0.05, len(lat[::10])), lat[::10])
    lon[5::10] = 180 - rng.uniform(0, 0.005, len(lon[5::10]))
    at_lon, at_lat, bearing = _GEOD.fwd(lon, lat, rng.uniform(0, 360, len(lat)), distance)
    pairs = "".join(
        " ".join(map(str, from_degrees(*row[:2]) + from_degrees(*row[2:]))) + "\n"
        for row in np.column_stack([lat, lon, at_lat, at_lon]).tolist()
    )
    with tempfile.TemporaryDirectory() as scratch:
        folder, runtime = Path(scratch), Runtime("float32")
        runtime.write_library(folder / "library")
        (folder / "pairs.txt").write_text(pairs, encoding="ascii")
        (folder / "ways.py").write_text(_WAYS, encoding="ascii")
        with runtime.start(
            folder / "ways.py", folder / "library", cwd=folder, stdout=subprocess.PIPE
        ) as process:
            shown = np.array(process.communicate()[0].split(), float).reshape(-1, 4)
    angle = np.radians(bearing)
    true = 1000 * distance * np.array([np.ones(len(lat)), np.cos(angle), np.sin(angle)])
    error = np.abs(shown[:, :3] - true.T).reshape(len(bands), count, 3)
    turn = np.abs((shown[:, 3] / 100 - bearing + 180) % 360 - 180) * (distance > 5)
    rows = []
    for (low, high), errors, lengths, turns in zip(
        bands, error, distance.reshape(-1, count), turn.reshape(-1, count), strict=True
    ):
        near = high <= 1000
        worst = (
            f"{errors[:, 0].max():.2f} mm"
            if near
            else f"{(errors[:, 0] / lengths).max() * 1e3:,.0f} ppm"
        )
        parts = f"{errors[:, 1:].max():.2f} mm" if near else ""
        target = ["1 mm", verdict(errors.max() <= 1)] if near else ["", ""]
        rows.append(
            [
                f"{low / 1e3:,.0f} to {high / 1e3:,.0f} km",
                worst,
                parts,
                f"{turns.max():.3f}°",
                *target,
            ]
        )
    return Table(
        "Stakeout against the geodesic",
        f"Largest difference from pyproj's Geod over {count:,} random pairs a row, on float32 "
        "MicroPython. A tenth lie within 6 km of a pole and a tenth beside the antimeridian. The "
        "device's values are whole millimetres, so 0.5 mm is rounding. Bearings count beyond 5 m.",
        ["Range", "Distance", "North or east", "Bearing", "Target", "Result"],
        rows,
    )


def _degrees(east: np.ndarray, north: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return _LAT + north / 111_170, _LON + east / 76_050


def _positions(east: np.ndarray, north: np.ndarray) -> list[tuple[int, ...]]:
    return [tuple(from_degrees(*place)) for place in np.transpose(_degrees(east, north)).tolist()]


def _costs() -> list[Table]:
    rng = np.random.default_rng(1)
    walk = _positions(100 + np.arange(60) * 0.07, np.full(60, 60.0))
    jumps = _positions(*rng.uniform(-450, 450, (2, 12)))
    timings, sizes = [], []
    for scale in (1, 10):
        points, vertices, corners = 5000 * scale - 2, 1000 * scale, 10_000 * scale
        along = np.linspace(-1000, 1000, vertices)
        plan = rng.uniform(-500, 500, (2, corners))
        start = time.perf_counter()
        job = compile_job(
            Line("road", *_degrees(along, 60 * np.sin(along / 80)), 500 + along / 100),
            Surface("ground", *_degrees(*plan), 500 + np.sin(plan[0] / 50)),
            Points(
                [f"P{i}" for i in range(points)], *_degrees(*rng.uniform(-500, 500, (2, points)))
            ),
        )
        seconds = time.perf_counter() - start
        printed = rp2040.run(_COSTS, {"site.job": job}, WALK=walk, JUMPS=jumps)
        results, heap = ast.literal_eval(printed)
        labels = [
            f"Epoch at one of {points + 2:,} targets",
            f"Epoch on a line of {vertices:,} points",
            f"Epoch on a surface of {2 * corners:,} triangles",
            f"Nearest of {points + 2:,} targets",
        ]
        for label, (usual, longest, allocated) in zip(labels, results, strict=True):
            is_point = label == labels[0]
            met = longest <= 25_000 and (not is_point or (usual <= 400 and not allocated))
            target = "0.4 ms, 0 bytes; 25 ms" if is_point else "25 ms"
            times = f"{usual / 1000:.2f}", f"{longest / 1000:.1f}"
            timings.append([label, *times, f"{allocated:,}", target, verdict(met)])
        content = f"{points + 2:,} targets, {vertices:,} line points, {2 * corners:,} triangles"
        sizes.append([content, f"{len(job) / 1000:,.0f}", f"{seconds:.1f}", f"{heap / 1000:.1f}"])
    return [
        Table(
            "Stakeout on the emulated RP2040",
            "Stakeout's share alone, at 125 MHz, over a simulated walk at 20 Hz and some jumps "
            "across the site. The longest call is any one epoch or slice of a search. The "
            "emulator's files take no time to read; a board's flash adds to each search.",
            ["Work", "Median ms", "Longest ms", "Median bytes allocated", "Target", "Result"],
            timings,
        ),
        Table(
            "Size of a stakeout job",
            "The same two jobs. The heap is the emulated controller's without a screen or a "
            "model, with the benchmark's own script and track, after staking every kind.",
            ["Job", "File kB", "Seconds to compile", "Heap kB"],
            sizes,
        ),
    ]


def measure() -> list[Table]:
    return [_agreement(), *_costs()]
