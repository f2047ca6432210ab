"""How far apart the stations are, and the lattice that suits them."""

import math
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from undula.arrays import Floats
from undula.errors import UndulaError
from undula.geodesy.ellipsoid import MEAN_SPHERE, METRES_PER_DEGREE
from undula.geodesy.lattice import MOST_NODES, Box, Lattice

_STEPS = (0.01, 0.05)  # degrees of arc: finest and coarsest for scattered data


def search_tree(points: Floats) -> Any:
    """A k-d tree, built the quick way."""
    return KDTree(points, balanced_tree=False)


def station_spacing(lat: Floats, lon: Floats) -> float:
    """Metres between stations, were they spread evenly at their usual density."""
    points = MEAN_SPHERE.geocentric(lat, lon)
    neighbours = min(20, len(points) - 1)
    sample = points[:: max(len(points) // 2000, 1)]
    distances = search_tree(points).query(sample, [neighbours + 1])[0]
    return max(float(np.median(distances)) * math.sqrt(math.pi / neighbours), 1.0)


def choose_lattice(lat: Floats, lon: Floats, spacing: float, box: Box) -> Lattice:
    """The data's own grid if they have a fine enough one; else one of half their spacing."""
    west, south, east, north = box
    stretch = 1 / math.cos(math.radians((south + north) / 2))
    lat_step, lon_step = _regular_step(lat), _regular_step(lon)
    if lat_step and lon_step and max(lat_step, lon_step / stretch) <= _STEPS[1] * 1.001:
        own = Lattice(lat.min(), lon.min(), lat_step, lon_step, 1, 1).over(box)
        cell = METRES_PER_DEGREE * math.sqrt(lat_step * lon_step / stretch)
        if own.rows * own.columns <= MOST_NODES and spacing < 1.5 * cell:
            return own
    affordable = math.sqrt((north - south) * (east - west) / stretch / MOST_NODES)
    if affordable > _STEPS[1]:
        raise UndulaError("the box and its caps cover too much of the Earth; compute it in parts")
    step = max(float(np.clip(spacing / METRES_PER_DEGREE / 2, *_STEPS)), affordable)
    return Lattice(south, west, step, step * stretch, 1, 1).over(box)


def _regular_step(coordinates: Floats) -> float | None:
    """The spacing of coordinates that lie on a grid, allowing for their rounding."""
    lines = np.unique(coordinates.round(7))
    if len(lines) < 3:
        return None
    counts = np.rint(np.diff(lines) / np.median(np.diff(lines)))
    if counts.min() < 1:
        return None
    step = (lines[-1] - lines[0]) / counts.sum()
    regular = np.abs(lines[1:] - lines[0] - step * counts.cumsum()).max() < 0.05 * step
    return float(step) if regular else None
