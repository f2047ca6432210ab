"""Several grids in one file, such as a country's with finer ones for its towns, as one grid."""

from dataclasses import replace

import numpy as np

from undula.errors import UndulaError
from undula.geodesy.lattice import Box
from undula.grids.grid import GeoidGrid
from undula.grids.header import Geometry, Nodes

_MOST_NODES = 25_000_000
_OFF_NODE = 1e-3  # of a step
_LARGEST_JUMP_M = 0.0005


def by_precedence(geometries: list[Geometry], bbox: Box | None) -> list[int]:
    """The grids that count in a box, the one that prevails last.

    As in PROJ, the first grid that holds a place prevails, unless a grid inside it does too.
    """

    def rank(index: int) -> tuple[int, int, int]:
        around = [at for at in range(index + 1) if geometries[at].holds(geometries[index].bbox)]
        return -around[0], len(around), -index

    order = sorted(range(len(geometries)), key=rank)
    if bbox is None:
        return order
    order = [index for index in order if geometries[index].meets(bbox)] or [0]
    holders = [at for at, index in enumerate(order) if geometries[index].holds(bbox)]
    return order[holders[-1] if holders else 0 :]


def merged(parts: list[Nodes]) -> Nodes:
    """On the finest spacing, which leaves each part's bilinear reading as it is.

    Where a part does not join the one below it, two cells round it have no value.
    """
    if len(parts) == 1:
        return parts[0]
    shapes = [part.geometry for part in parts]
    shapes = [each.beside(shapes[0]) for each in shapes]
    south, west = min(each.south for each in shapes), min(each.west for each in shapes)
    lat_step, lon_step = (
        min(each.lat_step for each in shapes),
        min(each.lon_step for each in shapes),
    )
    places = (
        [
            np.array([each.south - south, each.north - south, each.lat_step]) / lat_step
            for each in shapes
        ],
        [
            np.array([each.west - west, each.east - west, each.lon_step]) / lon_step
            for each in shapes
        ],
    )
    lines = np.rint(places).astype(int)
    rows, columns = lines[:, :, 1].max(axis=1) + 1
    if np.abs(lines - places).max() > _OFF_NODE or rows * columns > _MOST_NODES:
        extents = "; ".join(each.extent() for each in shapes[:6])
        raise UndulaError(
            f"holds {len(parts)} grids that do not make one. Give a --bbox within one: {extents}"
        )
    values = np.full((rows + 2, columns + 2), np.nan)  # with a margin
    for part, each, (bottom, top, _), (left, right, _) in zip(parts, shapes, *lines, strict=True):
        grid = GeoidGrid(each.south, each.west, each.lat_step, each.lon_step, part.values)
        lat = np.linspace(each.south, each.north, top - bottom + 1)
        new = grid.geoid_height_on_grid(lat, np.linspace(each.west, each.east, right - left + 1))
        window = values[bottom : top + 3, left : right + 3]
        jumps = np.pad(~(np.abs(window[1:-1, 1:-1] - new) <= _LARGEST_JUMP_M), 1, "edge")
        window[jumps] = np.nan
        window[1:-1, 1:-1] = new
    geometry = Geometry(south, west, lat_step, lon_step, int(rows), int(columns))
    return replace(parts[0], geometry=geometry, values=values[1:-1, 1:-1])
