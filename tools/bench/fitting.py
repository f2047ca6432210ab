"""Time and memory of `undula fit` with the method `auto`, from 100 to 25,000 points."""

import tempfile
from pathlib import Path

import numpy as np

from tools.bench.results import Table, best_seconds, run_python, verdict
from undula.points import read_points
from undula.references import egm2008_installed, open_source
from undula.surfaces import fit

# Points, side of the square in km, and the target in seconds.
_SIZES = [(100, 60, 2), (2_500, 200, 15), (25_000, 400, 180)]
_MOST_MEGABYTES = 4000


def write_points(path: Path, count: int, side_km: float) -> None:
    """A global model, plus 3 cm of waves 5 to 200 km long, plus 1.5 cm of noise."""
    random = np.random.default_rng(count)
    east, north = random.uniform(-side_km / 2, side_km / 2, (2, count))
    lat, lon = 46 + north / 111.2, 3 + east / 77.4
    n = open_source("egm2008" if egm2008_installed() else "egm96").predict(lat, lon)[0]
    for length in np.geomspace(5, 200, 50):
        turn, phase = random.uniform(0, 2 * np.pi, 2)
        along = east * np.cos(turn) + north * np.sin(turn)
        n = n + 0.006 * np.cos(2 * np.pi * along / length + phase)
    rows = np.column_stack([lat, lon, n + random.normal(0, 0.015, count)])
    np.savetxt(path, rows, "%.8f,%.8f,%.4f", header="lat,lon,geoid_height", comments="")


def _fit(path: Path) -> None:
    fit(read_points(path)).summary()


def measure() -> list[Table]:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        points, model = Path(folder, "points.csv"), Path(folder, "site.geoid")
        for count, side_km, target in _SIZES:
            write_points(points, count, side_km)
            seconds = best_seconds(lambda: _fit(points), repeats=3 if count <= 100 else 1)
            whole, megabytes = run_python("-m", "undula", "fit", points, "-o", model)
            rows.append(
                [
                    f"{count:,}",
                    f"{seconds:.1f} s",
                    f"{target} s",
                    verdict(seconds < target and megabytes < _MOST_MEGABYTES),
                    f"{whole:.1f} s",
                    f"{megabytes:.0f} MB",
                    f"{model.stat().st_size / 1000:.1f} kB",
                ]
            )
    return [
        Table(
            "Speed of `auto`",
            "Wall time on synthetic benchmarks. *Fit* is reading, fitting, cross-validating and "
            "flagging, in a running Python. *Whole command* is a fresh `undula fit POINTS -o "
            "MODEL`, which also starts Python, compiles the model and proves it. The memory "
            "target is 4 GB.",
            ["Points", "Fit", "Target", "", "Whole command", "Its peak memory", "Model"],
            rows,
        )
    ]
