"""What every global model does with the positions it is asked about."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from undula.arrays import Floats, broadcast_degrees


def on_the_globe(lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    """Latitude and longitude of one shape, and which of them are places on Earth.

    NaN, infinity, a latitude beyond a pole and a longitude beyond two turns (a map coordinate,
    most likely) are not; they are returned as zeros, for the caller to blank afterwards.
    """
    lat, lon = broadcast_degrees(lat, lon)
    valid = (np.abs(lat) <= 90) & (np.abs(lon) <= 720)
    if not valid.all():
        lat, lon = np.where(valid, lat, 0.0), np.where(valid, lon, 0.0)
    return lat, lon, valid
