"""What can be staked, and the limits of a job. Every design is checked as it is made."""

import math
import unicodedata
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from undula.arrays import Floats, wrap_longitude
from undula.errors import UndulaError

MAX_TARGETS = 50_000
MAX_LINE_POINTS = 10_000
MAX_LINE_LENGTH = 100_000.0
MAX_CHAINAGE = 900_000.0
MAX_TRIANGLES = 200_000
MAX_SURFACE_POINTS = 100_000
MAX_RADIUS = 20_000.0
MAX_GRADE = 2.0
MAX_HEIGHT = 10_000.0
MAX_NAME_BYTES = 64
MAX_JOB_BYTES = 8_000_000


def name_fault(name: str) -> str | None:
    """Why a target cannot have this name, if it cannot."""
    if not name.strip():
        return "a target needs a name"
    if any(unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") for letter in name):
        return f"the name {name[:MAX_NAME_BYTES]!r} holds a control character"
    if len(name.encode()) > MAX_NAME_BYTES:
        return f"the name {name[:20]!r}... is longer than {MAX_NAME_BYTES} bytes"
    return None


def _named(name: str) -> str:
    if fault := name_fault(name):
        raise UndulaError(fault)
    return name


def _coordinates(
    what: str, lat: ArrayLike, lon: ArrayLike, height: ArrayLike | None, least: int, most: int
) -> tuple[Floats, Floats, Floats]:
    lat, lon = np.array(lat, np.float64, ndmin=1), np.array(lon, np.float64, ndmin=1)
    height = np.full(lat.shape, np.nan) if height is None else np.array(height, np.float64, ndmin=1)
    if lat.ndim != 1 or not lat.shape == lon.shape == height.shape:
        raise UndulaError(f"{what}: latitudes, longitudes and heights must be lists of one length")
    if not least <= len(lat) <= most:
        raise UndulaError(f"{what}: needs {least} to {most:,} points, and has {len(lat):,}")
    if not (np.all(np.abs(lat) <= 90) and np.all(np.abs(lon) <= 360)):
        raise UndulaError(f"{what}: a position is not a latitude and longitude in degrees")
    if np.any(np.abs(height) > MAX_HEIGHT):
        raise UndulaError(f"{what}: a height lies beyond {MAX_HEIGHT:,.0f} m. Is its unit right?")
    return lat, wrap_longitude(lon), height


class Points:
    """Named points. A point whose height is NaN is staked in position only."""

    def __init__(
        self, names: Sequence[str], lat: ArrayLike, lon: ArrayLike, height: ArrayLike | None = None
    ) -> None:
        self.lat, self.lon, self.height = _coordinates("targets", lat, lon, height, 1, MAX_TARGETS)
        if len(names) != len(self.lat):
            raise UndulaError(f"targets: {len(names)} names for {len(self.lat)} points")
        self.names = [_named(str(name)) for name in names]


class Line:
    """Geodesics from point to point, with an even grade along each. It closes if its ends meet.

    `lengths` gives the chainage that each segment adds, where that is not its geodesic length but
    nearly so, as in a map grid.
    """

    def __init__(
        self,
        name: str,
        lat: ArrayLike,
        lon: ArrayLike,
        height: ArrayLike | None = None,
        *,
        start_chainage: float = 0.0,
        lengths: ArrayLike | None = None,
    ) -> None:
        self.name = _named(name)
        what = f"line {name!r}"
        self.lat, self.lon, self.height = _coordinates(what, lat, lon, height, 2, MAX_LINE_POINTS)
        if 0 < np.isnan(self.height).sum() < len(self.height):
            raise UndulaError(f"{what}: give a height at every point, or at none")
        if not abs(start_chainage) <= MAX_CHAINAGE:
            raise UndulaError(
                f"{what}: the start chainage must be within {MAX_CHAINAGE:,.0f} m of 0"
            )
        self.start_chainage = start_chainage
        self.lengths = None if lengths is None else np.array(lengths, np.float64, ndmin=1)
        if self.lengths is not None and self.lengths.shape != (len(self.lat) - 1,):
            raise UndulaError(f"{what}: give one length for each segment")


class Plane:
    """`height` at (`lat`, `lon`), rising by `grade` (0.02 is 2%) towards the bearing `direction`.

    The bearing is in degrees from true north at that point. A level needs no position.
    """

    def __init__(
        self,
        name: str,
        height: float,
        *,
        lat: float | None = None,
        lon: float | None = None,
        grade: float = 0.0,
        direction: float = 0.0,
    ) -> None:
        self.name = _named(name)
        what = f"plane {name!r}"
        if not math.isfinite(height):
            raise UndulaError(f"{what}: its height must be a number")
        if not abs(grade) <= MAX_GRADE:
            raise UndulaError(f"{what}: its grade must be within {MAX_GRADE:.0%}")
        if not abs(direction) <= 360:
            raise UndulaError(f"{what}: its direction must be within 360 degrees")
        if grade and (lat is None or lon is None):
            raise UndulaError(f"{what}: a slope needs the position at which its height holds")
        place = _coordinates(what, lat or 0.0, lon or 0.0, height, 1, 1)
        self.lat, self.lon, self.height = (float(value[0]) for value in place)
        self.grade, self.direction = grade, direction


class Surface:
    """Flat triangles between design points; `triangles` holds three point indices a row.

    Without `triangles` they are Delaunay's, less those with a side longer than `max_edge` metres.
    """

    def __init__(
        self,
        name: str,
        lat: ArrayLike,
        lon: ArrayLike,
        height: ArrayLike,
        *,
        triangles: ArrayLike | None = None,
        max_edge: float | None = None,
    ) -> None:
        self.name = _named(name)
        what = f"surface {name!r}"
        most = MAX_SURFACE_POINTS if triangles is None else 3 * MAX_TRIANGLES
        self.lat, self.lon, self.height = _coordinates(what, lat, lon, height, 3, most)
        if np.isnan(self.height).any():
            raise UndulaError(f"{what}: every point needs a height")
        if max_edge is not None and not 0 < max_edge < math.inf:
            raise UndulaError(f"{what}: the longest side must be a positive length")
        self.max_edge = max_edge
        self.triangles = None if triangles is None else np.array(triangles, np.int64, ndmin=2)
        if self.triangles is not None:
            count = len(self.triangles)
            if self.triangles.shape != (count, 3) or not 0 < count <= MAX_TRIANGLES:
                raise UndulaError(f"{what}: needs 1 to {MAX_TRIANGLES:,} triangles of three points")
            if self.triangles.min() < 0 or self.triangles.max() >= len(self.lat):
                raise UndulaError(f"{what}: a triangle names a point that is not there")


Design = Points | Line | Plane | Surface
