"""Nodes close enough together that their bilinear reading follows a model."""

import math

import numpy as np

from undula.arrays import Floats
from undula.errors import UndulaError
from undula.grids import GeoidGrid
from undula.model import Model
from undula.progress import track
from undula.region import Region

MAX_NODES = 20_000_000
_EASY_NODES = 4_000_000  # 16 MB as GTX; beyond it a tolerance that follows sigma is used in full
_AIM = 0.75  # of the tolerance; the rest is for places between the checks, and for rounding
_BORDER_LOSS = 0.01  # of a polygon's area, in cells that its edge cuts
_LEAST_CELLS = 16
_GAP_CELLS = 500
# Counts that divide a round extent into a spacing with few decimals, for the text formats.
_COUNTS = sorted(2**a * 5**b for a in range(26) for b in range(12) if a < 9 or b < 4)


def resample(model: Model, tolerance: float | None = None) -> tuple[GeoidGrid, float | None]:
    """The grid and its largest departure from the model; None where it is the model's own nodes.

    Every cell is checked at its centre and the middles of its edges, where bilinear interpolation
    is furthest out. A valid region is convex, so a cell with four valid corners lies inside it.
    """
    nodes = model.bilinear_nodes()
    if nodes is not None:
        return _once_round(nodes), None
    facts = model.describe()
    may_follow_sigma = tolerance is None and facts["tolerance_follows_sigma"]
    tolerance = tolerance or model.tolerance
    wanted = least = _least_cells(model.region, facts)
    follows_sigma = False
    while True:
        if may_follow_sigma and wanted.prod() > _EASY_NODES:
            wanted, may_follow_sigma, follows_sigma = least, False, True
        grid = _empty_grid(model.region, wanted, tolerance)
        excess, error = _fill(grid, model, tolerance, follows_sigma)
        if excess.max() <= _AIM:
            break
        # The error falls with the square of the spacing, and each direction may have half of it.
        growth = np.sqrt(np.maximum(excess[:2] / (0.45 * _AIM), 1))
        wanted = (np.array(grid.values.shape) - 1) * (growth if growth.max() > 1.05 else 1.2)
    if np.isnan(grid.values).all():
        raise UndulaError("this model's valid region is too narrow to hold a grid cell")
    grid.provenance["tolerance"] = tolerance
    return _once_round(grid), error


def _once_round(grid: GeoidGrid) -> GeoidGrid:
    """Starting from -180 or later, with no meridian twice.

    PROJ takes the width of a global grid for a full turn, so a repeated column shifts its heights.
    """
    values, west = grid.values, grid.west
    if grid.wraps:
        skipped = max(math.ceil((-180 - west) / grid.lon_step - 1e-6), 0)
        values = np.roll(values[:, : round(360 / grid.lon_step)], -skipped, axis=1)
        west += skipped * grid.lon_step
    elif west < -180:
        west += 360
    steps = grid.lat_step, grid.lon_step
    return GeoidGrid(grid.south, west, *steps, values, provenance=grid.provenance)


def _least_cells(region: Region, facts: dict) -> Floats:
    """Rows and columns of cells that see all the model's detail and lose little at its edge."""
    west, south, east, north = region.bbox
    extent = np.array([north - south, east - west])
    cells = np.full(2, float(_GAP_CELLS if facts["has_gaps"] else _LEAST_CELLS))
    if layer := facts["grid"]:
        cells = np.maximum(cells, extent / (layer["lat_step"], layer["lon_step"]) * (1 - 1e-6))
    if region.corners:
        lat, lon = region.outline()
        y, x = (lat - south) / extent[0], (lon - west) / extent[1]
        area = abs(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2
        # A convex outline crosses 4 n of n x n cells, and half of each is lost on average.
        cells = np.maximum(cells, min(2 / (_BORDER_LOSS * area), math.sqrt(_EASY_NODES) * 0.8))
    return cells


def _empty_grid(region: Region, cells: Floats, tolerance: float) -> GeoidGrid:
    west, south, east, north = region.bbox
    south, lat_step, rows = _axis(south, north, cells[0], bool(region.corners), 90)
    west, lon_step, columns = _axis(west, east, cells[1], bool(region.corners), 1000)
    if rows * columns > MAX_NODES:
        raise UndulaError(
            f"a bilinear grid within {tolerance * 1000:g} mm of this model needs about "
            f"{rows * columns:,} nodes, and the limit is {MAX_NODES:,}. Give a larger --tolerance, "
            "or cut the model down with `undula compile MODEL --bbox`"
        )
    return GeoidGrid(south, west, lat_step, lon_step, np.empty((rows, columns), np.float32))


def _axis(
    low: float, high: float, cells: float, polygon: bool, limit: float
) -> tuple[float, float, int]:
    """First node, spacing and count. A box keeps its edges; a polygon may have round nodes."""
    step = (high - low) / cells
    if polygon and max(-low, high) + step < limit:
        unit = 10.0 ** (math.floor(math.log10(step)) - 1)
        step = round(math.floor(step / unit) * unit, 12)
        first = math.floor(low / step)
        return round(first * step, 12), step, math.ceil(high / step) - first + 1
    count = next((count for count in _COUNTS if count >= cells), math.ceil(cells))
    return low, (high - low) / count, count + 1


def _fill(
    grid: GeoidGrid, model: Model, tolerance: float, follows_sigma: bool
) -> tuple[Floats, float]:
    """Set the nodes. Return the largest error in metres and, before it, as parts of the tolerance
    between rows, between columns and at cell centres."""
    rows, columns = grid.values.shape
    lon = grid.west + np.arange(2 * columns - 1) * (grid.lon_step / 2)
    excess, worst = np.zeros(3), 0.0
    spoiled = np.zeros((rows - 1, columns - 1), bool)
    band = max(1, 100_000 // columns)
    with track("Sampling the model", rows) as advance:
        for first in range(0, rows - 1, band):
            last = min(first + band, rows - 1)
            lat = grid.south + np.arange(2 * first, 2 * last + 1) * (grid.lat_step / 2)
            n, sigma = model.predict(lat[:, None], lon)
            grid.values[first : last + 1] = n[::2, ::2]
            nodes = grid.values[first : last + 1].astype(np.float64)
            across, along = (nodes[1:] + nodes[:-1]) / 2, (nodes[:, 1:] + nodes[:, :-1]) / 2
            centres = (along[1:] + along[:-1]) / 2
            places = (np.s_[1::2, ::2], np.s_[::2, 1::2], np.s_[1::2, 1::2])
            for index, (read, place) in enumerate(
                zip((across, along, centres), places, strict=True)
            ):
                errors = np.abs(read - n[place])
                allowed = np.fmax(tolerance, sigma[place] / 10) if follows_sigma else tolerance
                excess[index] = np.nanmax(errors / allowed, initial=excess[index])
                worst = float(np.nanmax(errors, initial=worst))
            spoiled[first:last] = np.isnan(n[places[2]]) & ~np.isnan(centres)
            advance(last - first)
    grid.values[:-1, :-1][spoiled] = np.nan  # a gap smaller than a cell takes a corner with it
    return excess, worst
