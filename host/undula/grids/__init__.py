"""Geoid and terrain grids: the formats that agencies publish, read into one class."""

from undula.grids.grid import GeoidGrid
from undula.grids.reading import read_grid

__all__ = ["GeoidGrid", "read_grid"]
