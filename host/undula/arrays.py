"""The array types, and angles as arrays."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


def broadcast_degrees(lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
    """Latitude and longitude as float arrays of one shape."""
    lat, lon = np.broadcast_arrays(np.asarray(lat, np.float64), np.asarray(lon, np.float64))
    return lat, lon


def wrap_longitude(lon: ArrayLike, centre: float = 0.0) -> Floats:
    """The same meridians within [centre - 180, centre + 180); those already there are unchanged."""
    lon = np.asarray(lon, np.float64)
    return lon - 360.0 * np.floor((lon - centre + 180.0) / 360.0)
