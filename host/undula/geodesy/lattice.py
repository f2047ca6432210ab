"""A regular grid of latitudes and longitudes, as of a file, or of terrain and gravity."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from undula.arrays import Floats
from undula.geodesy.ellipsoid import METRES_PER_DEGREE

MOST_NODES = 4_000_000

Box = tuple[float, float, float, float]  # west, south, east, north
Window = tuple[slice, slice]


@dataclass(frozen=True)
class Lattice:
    """Nodes from (`south`, `west`), each the centre of a cell. Longitudes may pass 180."""

    south: float
    west: float
    lat_step: float
    lon_step: float
    rows: int
    columns: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def lat(self) -> Floats:
        return self.south + self.lat_step * np.arange(self.rows, dtype=np.float64)

    @property
    def lon(self) -> Floats:
        return self.west + self.lon_step * np.arange(self.columns, dtype=np.float64)

    @property
    def size(self) -> int:
        return self.rows * self.columns

    @property
    def north(self) -> float:
        return self.south + (self.rows - 1) * self.lat_step

    @property
    def east(self) -> float:
        return self.west + (self.columns - 1) * self.lon_step

    @property
    def bbox(self) -> Box:
        return self.west, self.south, self.east, self.north

    @property
    def cell_area(self) -> float:
        """Square metres, in the middle row."""
        width = self.lon_step * math.cos(math.radians(float(self.lat.mean())))
        return self.lat_step * width * METRES_PER_DEGREE**2

    def nodes(self) -> tuple[Floats, Floats]:
        lat, lon = np.meshgrid(self.lat, self.lon, indexing="ij")
        return lat, lon

    def indices(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        """Fractional row and column."""
        return (lat - self.south) / self.lat_step, (lon - self.west) / self.lon_step

    def sample(self, values: Floats, lat: Floats, lon: Floats, order: int = 1) -> Floats:
        """Read node values through a spline of this order; beyond the edge, its value holds."""
        from scipy.ndimage import map_coordinates

        return map_coordinates(values, self.indices(lat, lon), order=order, mode="nearest")

    def over(self, box: Box, margin: int = 0) -> "Lattice":
        """The same nodes, cut or extended to hold `box` and `margin` more on each side."""
        west, south, east, north = box
        bottom = math.floor((south - self.south) / self.lat_step + 1e-6) - margin
        top = math.ceil((north - self.south) / self.lat_step - 1e-6) + margin
        left = math.floor((west - self.west) / self.lon_step + 1e-6) - margin
        right = math.ceil((east - self.west) / self.lon_step - 1e-6) + margin
        origin = self.south + bottom * self.lat_step, self.west + left * self.lon_step
        return Lattice(*origin, self.lat_step, self.lon_step, top - bottom + 1, right - left + 1)

    def window(self, part: "Lattice") -> Window:
        """Where a lattice made by `over` lies in this one."""
        row = round((part.south - self.south) / self.lat_step)
        column = round((part.west - self.west) / self.lon_step)
        return slice(row, row + part.rows), slice(column, column + part.columns)

    def refined(self, factor: int) -> "Lattice":
        """Each cell split into `factor` by `factor` cells."""
        shift = (1 / factor - 1) / 2
        return Lattice(
            self.south + shift * self.lat_step,
            self.west + shift * self.lon_step,
            self.lat_step / factor,
            self.lon_step / factor,
            self.rows * factor,
            self.columns * factor,
        )

    def cell_numbers(self, lat: Floats, lon: Floats) -> NDArray[np.intp]:
        """The flat index of each position's cell."""
        row, column = (np.rint(index).astype(np.intp) for index in self.indices(lat, lon))
        return np.ravel_multi_index((row, column), self.shape, mode="clip")


def widened(box: Box, arc: float) -> Box:
    """The box that holds every point within `arc` degrees of `box`."""
    west, south, east, north = box
    cosine = math.cos(math.radians(max(abs(south), abs(north))))
    reach = math.degrees(math.asin(min(math.sin(math.radians(arc)) / cosine, 1.0)))
    return west - reach, south - arc, east + reach, north + arc
