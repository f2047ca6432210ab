"""Geoid and terrain grids: the formats that agencies publish, read into one class."""

from undula.grids.grid import GeoidGrid

__all__ = ["GeoidGrid"]
