"""Files of each format version, frozen when it was released, must give their values for ever."""

import csv
from pathlib import Path

import numpy as np
import pytest

import undula

FOLDER = Path(__file__).parent.parent / "samples" / "model-v1"
NAMES = ("polynomial.geoid", "spline.geoid", "bumps.geoid", "nodes.geoid", "holes.geoid")


def expected(name):
    """Identity, and the columns lat, lon, h, N, sigma, easting and northing."""
    with open(FOLDER / "expected.csv", encoding="utf-8", newline="") as file:
        rows = [row for row in csv.reader(file) if row[0] == name]
    return rows[0][1], np.array([[float(cell or "nan") for cell in row[2:]] for row in rows]).T


@pytest.mark.parametrize("name", NAMES)
def test_the_office_reads_version_1(name):
    model = undula.load(FOLDER / name)
    identity, columns = expected(name)
    assert (model.identity, model.describe()["format_version"]) == (identity, 1)
    found = [
        *model.predict(*columns[:2]),
        *(model.project(*columns[:3]) if model.grid_crs else columns[5:]),
    ]
    np.testing.assert_allclose(found, columns[3:], rtol=0, atol=6e-5, equal_nan=True)


def test_the_device_reads_version_1(on_device, runtime):
    cases = [((FOLDER / name).read_bytes(), *expected(name)[1][:3]) for name in NAMES]
    for name, rows in zip(NAMES, on_device(runtime, cases), strict=True):
        found = np.array(rows, float).T / 1e4
        np.testing.assert_allclose(found, expected(name)[1][3:], rtol=0, atol=3e-4, equal_nan=True)
