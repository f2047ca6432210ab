"""A terrain model (DEM) as heights on a lattice, with its sea and its voids told apart."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import distance_transform_edt, minimum_filter

from undula.arrays import Floats, wrap_longitude
from undula.errors import UndulaError
from undula.geodesy.ellipsoid import METRES_PER_DEGREE
from undula.geodesy.lattice import Box, Lattice
from undula.grids import GeoidGrid

_FINEST_METRES = 250.0  # shorter waves add under a millimetre, even in high mountains
_MOST_NODES = 1_000_000
_SAMPLES = 3  # along each side of a cell that holds several of the DEM's nodes
_SMALL_VOID = 1000.0  # metres from a height, within which that height stands in
_SHORE = (30.0, 0.1)  # a shore is below this many metres plus this share of a cell's side,
_SHORE_REACH = 3000.0  # somewhere within this many metres
_SHALLOWEST_MARK = -90.0


@dataclass(frozen=True)
class Ground:
    """Mean heights above sea level and depths below it, in metres, of the cells of `lattice`.

    Where `unknown`, beyond the DEM or deep in a void on land, the nearest height stands in.
    """

    lattice: Lattice
    height: Floats
    depth: Floats
    unknown: NDArray[np.bool_]


def read_ground(dem: GeoidGrid, box: Box, degree: int) -> Ground:
    """The ground in `box`, in cells that are fine enough to add to a model of this degree."""
    lattice = _lattice(dem, box, degree)
    samples = 1 if lattice.lat_step < 1.5 * dem.lat_step else _SAMPLES
    fine = lattice.refined(samples)
    values = dem.predict(fine.lat[:, None], fine.lon)[0]
    if np.isnan(values).all():
        raise UndulaError("the terrain model has no heights in or around the region", dem.name)
    values = values.reshape(lattice.rows, samples, lattice.columns, samples)
    # Sea and missing tiles are both written as voids or as zeros. Only the sea has a low shore.
    void = np.isnan(values) | (values == 0)
    if (mark := _undeclared_mark(dem)) is not None:
        void |= _touching(dem, mark, fine).reshape(values.shape)
    counts = (~void).sum(axis=(1, 3))
    values = np.where(void, 0.0, values).sum(axis=(1, 3)) / np.maximum(counts, 1)
    height, depth, void = np.maximum(values, 0.0), np.maximum(-values, 0.0), counts == 0
    unknown = _beyond(dem, lattice)
    if void.any() and not void.all():
        side = math.sqrt(lattice.cell_area)
        distance, nearest = nearest_known(void)
        window = 2 * math.ceil(_SHORE_REACH / side) + 1
        lowest = minimum_filter(np.where(void, np.inf, height), window)[nearest]
        sea = void & ~unknown & (lowest < _SHORE[0] + _SHORE[1] * side)
        unknown |= void & ~sea & (distance * side > _SMALL_VOID)
        height = np.where(sea, 0.0, height)[nearest_known(void & ~sea)[1]]
        depth = depth[nearest]
    return Ground(lattice, height, depth, unknown)


def nearest_known(missing: NDArray[np.bool_]) -> tuple[Floats, tuple[NDArray[np.intp], ...]]:
    """For each node, how many cells away the nearest that is not missing is, and its index."""
    nearest = np.empty((2, *missing.shape), np.int32)
    distance = distance_transform_edt(missing, return_indices=True, indices=nearest)
    return np.asarray(distance, np.float64), (nearest[0], nearest[1])


def _lattice(dem: GeoidGrid, box: Box, degree: int) -> Lattice:
    """On the DEM's own nodes, or on every so many of them."""
    west, south, east, north = box
    cosine = math.cos(math.radians((south + north) / 2))
    coarsest = 90 / degree
    if (step := max(dem.lat_step, dem.lon_step * cosine)) > coarsest * 1.01:
        raise UndulaError(
            f"the terrain model's nodes are {step * METRES_PER_DEGREE / 1000:.1f} km apart, which "
            f"adds nothing to the global model; {coarsest * METRES_PER_DEGREE / 1000:.1f} km is "
            "the most, and 1 km or less is best",
            dem.name,
        )
    affordable = math.sqrt((north - south) * (east - west) * cosine / _MOST_NODES)
    if affordable > coarsest / 2:
        raise UndulaError("the region is too large for terrain effects; compute it in parts")
    wanted = max(affordable, _FINEST_METRES / METRES_PER_DEGREE)
    lat_step = dem.lat_step * max(round(wanted / dem.lat_step), 1)
    lon_step = dem.lon_step * max(round(wanted / cosine / dem.lon_step), 1)
    origin = float(wrap_longitude(dem.west, (west + east) / 2))
    return Lattice(dem.south, origin, lat_step, lon_step, 1, 1).over(box)


def _beyond(dem: GeoidGrid, lattice: Lattice) -> NDArray[np.bool_]:
    rows = (lattice.lat < dem.south - 1e-9) | (lattice.lat > dem.north + 1e-9)
    columns = (lattice.lon - dem.west + 1e-9) % 360 > dem.east - dem.west + 2e-9
    return rows[:, None] | (columns & (not dem.wraps))


def _undeclared_mark(dem: GeoidGrid) -> float | None:
    """A value such as -999, far below every other, marks voids."""
    lowest = float(np.nanmin(dem.values))
    if lowest > _SHALLOWEST_MARK or ((dem.values > lowest) & (dem.values < lowest / 2)).any():
        return None
    return lowest


def _touching(dem: GeoidGrid, mark: float, lattice: Lattice) -> NDArray[np.bool_]:
    marked = GeoidGrid(dem.south, dem.west, dem.lat_step, dem.lon_step, dem.values == mark)
    return marked.predict(lattice.lat[:, None], lattice.lon)[0] > 0
