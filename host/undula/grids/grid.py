"""Values at the nodes of a regular latitude-longitude grid, and their interpolation."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from undula.arrays import Floats, broadcast_degrees
from undula.errors import UndulaError
from undula.geodesy.source import GeoidSource
from undula.grids.header import Geometry

if TYPE_CHECKING:
    from undula.region import Region

INTERPOLATIONS = ("bilinear", "biquadratic", "bicubic", "smooth")
_EDGE_DEGREES = 1e-9  # 0.1 mm: a position this close to a row or column of nodes lies on it
_HALFWAY = 0.5 - 1e-11  # halfway between two nodes, the further is the nearest
_CHUNK = 1 << 15


class GeoidGrid(GeoidSource):
    """Geoid (or terrain) heights in metres at the nodes of a regular grid.

    `south` and `west` are the first node in degrees, `values` has rows from south to north, and NaN
    marks no data. "bilinear" interpolates as PROJ does, and "biquadratic" as NGS does, with
    parabolas through the nine nodes round the nearest. "bicubic", or "smooth", is cubic convolution
    (Keys 1981), which passes through the nodes with a continuous slope. There is no value outside
    the outermost nodes, or in a cell with a missing corner. A grid that spans every longitude
    closes on itself.

    >>> grid = GeoidGrid(45.0, 3.0, 1.0, 1.0, [[50.0, 51.0], [52.0, 53.0]])
    >>> float(grid.predict(45.5, 3.25)[0])
    51.25
    """

    def __init__(
        self,
        south: float,
        west: float,
        lat_step: float,
        lon_step: float,
        values: ArrayLike,
        name: str = "",
        interpolation: str = "bilinear",
        *,
        vertical_datum: str | None = None,
        provenance: dict[str, Any] | None = None,
        horizontal_frame: str = "",
    ) -> None:
        nodes = np.asarray(values)
        if nodes.dtype not in (np.float32, np.float64):
            nodes = nodes.astype(np.float64)
        if nodes.ndim != 2:
            raise UndulaError("a grid's values must be rows and columns")
        Geometry(south, west, lat_step, lon_step, nodes.shape[0], nodes.shape[1])
        check_interpolation(interpolation)
        if interpolation == "biquadratic" and min(nodes.shape) < 3:
            raise UndulaError("a grid needs at least 3 x 3 nodes to be read biquadratically")
        self.south, self.west = float(south), float(west)
        self.lat_step, self.lon_step = float(lat_step), float(lon_step)
        self.values: NDArray[np.floating] = nodes
        self.name = name
        self.interpolation = interpolation
        self.vertical_datum, self.horizontal_frame = vertical_datum, horizontal_frame
        self.provenance = provenance or {}
        turn = round(360 / self.lon_step)
        closed = nodes.shape[1] >= turn and abs(turn * self.lon_step - 360) < 1e-3 * self.lon_step
        self._turn = turn if closed else 0

    def __repr__(self) -> str:
        rows, columns = self.values.shape
        return f"<GeoidGrid {self.name!r}: {rows} x {columns} nodes, {self.interpolation}>"

    @property
    def north(self) -> float:
        return self.south + (self.values.shape[0] - 1) * self.lat_step

    @property
    def east(self) -> float:
        """Longitude of the last column; beyond 180 where the grid crosses the antimeridian."""
        return self.west + (self.values.shape[1] - 1) * self.lon_step

    @property
    def wraps(self) -> bool:
        """Whether the columns go all the way round, with or without repeating the first."""
        return bool(self._turn)

    @property
    def region(self) -> "Region":
        from undula.region import Region

        south, north = max(self.south, -90.0), min(self.north, 90.0)
        if self.wraps:
            return Region.from_bbox(-180.0, south, 180.0, north)
        west = self.west - 360 * math.floor((self.west + 180) / 360)
        east = west + (self.east - self.west)
        return Region.from_bbox(west, south, east - 360 if east > 180 else east, north)

    def bilinear_nodes(self) -> "GeoidGrid | None":
        """The grid itself if its nodes, read bilinearly, are the official answer."""
        return self if self.interpolation == "bilinear" else None

    def block(self, row: int, column: int, rows: int, columns: int) -> NDArray[np.floating]:
        """Values from a node on. One node past an edge, a parabola continues them."""
        height, width = self.values.shape
        down, across = np.arange(row, row + rows), np.arange(column, column + columns)
        if self._turn:
            across = np.where((across >= 0) & (across < width), across, across % self._turn)
        values = self.values[np.ix_(down.clip(0, height - 1), across.clip(0, width - 1))]
        for lines, wanted, count in ((values, down, height), (values.T, across, width)):
            for end, inward in ((0, 1), (-1, -1)):
                if not 0 <= wanted[end] < count:
                    a, b, c = (lines[end + k * inward] for k in (1, 2, 3))
                    lines[end] = 3 * (a - b) + c
        return values

    def around(self, bbox: tuple[float, float, float, float]) -> "GeoidGrid":
        """The part that reaches a few nodes beyond a box (west, south, east, north)."""
        steps = self.lat_step, self.lon_step
        part, rows, columns = Geometry(self.south, self.west, *steps, *self.values.shape).covering(
            bbox
        )
        return GeoidGrid(
            part.south, part.west, *steps, self.values[rows, columns], self.name, self.interpolation
        )

    def predict(self, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
        """The interpolated value, NaN where there is none, and a sigma of NaN: grids state none."""
        lat, lon = broadcast_degrees(lat, lon)
        flat_lat, flat_lon = lat.ravel(), lon.ravel()
        heights = np.empty(lat.size)
        for start in range(0, lat.size, _CHUNK):
            part = slice(start, start + _CHUNK)
            heights[part] = self._interpolate(flat_lat[part], flat_lon[part])
        return heights.reshape(lat.shape), np.full(lat.shape, np.nan)

    def _interpolate(self, lat: Floats, lon: Floats) -> Floats:
        rows, columns = self.values.shape
        with np.errstate(invalid="ignore"):
            along = (lon - self.west + _EDGE_DEGREES) % 360 - _EDGE_DEGREES
            row, v, in_rows = _cell(lat - self.south, self.lat_step, rows - 1)
            column, u, inside = _cell(along, self.lon_step, self._turn or columns - 1)
        inside &= in_rows & (np.abs(lat) <= 90)
        heights = np.zeros(lat.shape)
        for i, row_weight in enumerate((1 - v, v)):
            for j, column_weight in enumerate((1 - u, u)):
                weight = row_weight * column_weight
                node = self._node(self.values, row + i, column + j)
                heights += weight * np.where(weight > 0, node, 0.0)
        if self.interpolation != "bilinear":
            read = self._parabolas if self.interpolation == "biquadratic" else self._convolve
            smooth = read(row, column, v, u)
            heights = np.where(np.isnan(smooth + heights), heights, smooth)
        return np.where(inside, heights, np.nan)

    @cached_property
    def _continued(self) -> NDArray[np.floating]:
        """The values, carried two nodes into each gap so that cubic pieces beside it still join."""
        if not np.isnan(self.values).any():
            return self.values
        from scipy.ndimage import binary_dilation

        padded = np.pad(self.values, 3, constant_values=np.nan)
        for _ in range(2):
            gaps = np.isnan(padded)
            row, column = np.add(np.nonzero((gaps & binary_dilation(~gaps))[3:-3, 3:-3]), 3)
            directions = ((0, 1), (0, -1), (1, 0), (-1, 0))
            a, b, c = (
                np.array([padded[row + k * i, column + k * j] for i, j in directions])
                for k in (1, 2, 3)
            )
            for guesses in (a, 2 * a - b, 3 * (a - b) + c):  # each replaces the one before
                count = np.isfinite(guesses).sum(axis=0)
                known = count > 0
                padded[row[known], column[known]] = np.nansum(guesses, axis=0)[known] / count[known]
        return padded[3:-3, 3:-3]

    def _node(
        self, values: NDArray[np.floating], row: NDArray[np.intp], column: NDArray[np.intp]
    ) -> Floats:
        rows, columns = self.values.shape
        if self._turn and columns > self._turn:
            column = np.where(column == self._turn, column, column % self._turn)
        elif self._turn:
            column = column % self._turn
        return values[row.clip(0, rows - 1), column.clip(0, columns - 1)].astype(np.float64)

    def _parabolas(
        self, row: NDArray[np.intp], column: NDArray[np.intp], v: Floats, u: Floats
    ) -> Floats:
        rows, columns = self.values.shape
        middle_row = (row + (v > _HALFWAY)).clip(1, rows - 2)
        middle = column + (u > _HALFWAY)
        middle = middle if self._turn else middle.clip(1, columns - 2)
        heights = np.zeros(len(row))
        for i, down in enumerate(quadratic_weights(row - middle_row + v), -1):
            for j, across in enumerate(quadratic_weights(column - middle + u), -1):
                heights += down * across * self._node(self.values, middle_row + i, middle + j)
        return heights

    def _convolve(
        self, row: NDArray[np.intp], column: NDArray[np.intp], v: Floats, u: Floats
    ) -> Floats:
        rows, columns = self.values.shape
        lines = []
        for i in range(-1, 3):
            nodes = [self._node(self._continued, row + i, column + j) for j in range(-1, 3)]
            lines.append(_cubic(nodes, u, column, 0 if self._turn else columns))
        return _cubic(lines, v, row, rows)


def check_interpolation(interpolation: str) -> None:
    if interpolation not in INTERPOLATIONS:
        choices = "bilinear, biquadratic, bicubic or smooth"
        raise UndulaError(f"interpolation must be {choices}, not {interpolation!r}")


def quadratic_weights(t: Floats) -> tuple[Floats, Floats, Floats]:
    """For the parabola through three nodes, `t` steps past the middle one."""
    return t * (t - 1) / 2, 1 - t * t, t * (t + 1) / 2


def _cell(
    offset: Floats, step: float, cells: int
) -> tuple[NDArray[np.intp], Floats, NDArray[np.bool_]]:
    """Index of the cell, the fraction across it, and whether it exists."""
    position = offset / step
    nearest = np.rint(position)
    position = np.where(np.abs(position - nearest) * step <= _EDGE_DEGREES, nearest, position)
    inside = (position >= 0) & (position <= cells)
    position = np.where(inside, position, 0.0)
    index = np.minimum(position.astype(np.intp), cells - 1)
    return index, position - index, inside


def _cubic(nodes: list[Floats], t: Floats, index: NDArray[np.intp], count: int) -> Floats:
    """Catmull-Rom between the middle two of four nodes; past the ends a parabola continues them."""
    a, b, c, d = nodes
    if count == 2:
        return b + t * (c - b)
    if count:
        a = np.where(index == 0, 3 * (b - c) + d, a)
        d = np.where(index == count - 2, 3 * (c - b) + a, d)
    return b + 0.5 * t * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))
