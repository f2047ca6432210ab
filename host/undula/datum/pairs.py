"""Common points: positions known both in a local datum and in WGS84."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from undula.arrays import Floats
from undula.crs import CoordinateSystem, open_crs, without_shift
from undula.errors import UndulaError, warn
from undula.geodesy.ellipsoid import WGS84, Ellipsoid
from undula.tables import Field, Schema, fields, read_table

_GEOCENTRIC = (-6.5e6, 6.5e6)
_WGS84_XYZ = ("wgs84_x", "wgs84_y", "wgs84_z")
_LOCAL_XYZ = ("local_x", "local_y", "local_z")
_SCHEMA = Schema(
    "common points",
    (
        fields.LAT,
        fields.LON,
        fields.ELLIPSOIDAL_HEIGHT,
        fields.ORTHOMETRIC_HEIGHT,
        Field("local_lat", "latitude", ("* lat", "lat *", "* latitude", "latitude *")),
        Field("local_lon", "longitude", ("* lon", "lon *", "* long", "* longitude", "longitude *")),
        Field("local_h", "length", ("local ellipsoidal height", "h local"), (-12_000, 12_000)),
        fields.EASTING,
        fields.NORTHING,
        *(Field(name, "length", (f"{name[-1]} wgs84",), _GEOCENTRIC) for name in _WGS84_XYZ),
        *(Field(name, "length", (f"{name[-1]} local",), _GEOCENTRIC) for name in _LOCAL_XYZ),
    ),
    needs=(
        (("lat", "lon"), _WGS84_XYZ),
        (("local_lat", "local_lon"), _LOCAL_XYZ, ("easting", "northing")),
    ),
    located=False,
    plain_height="ellipsoidal_height",
    max_rows=100_000,
)


@dataclass(frozen=True)
class CommonPoints:
    """Geocentric X, Y, Z in metres, a row a point, in WGS84 and in the datum of `crs`.

    `heights` says in words which heights went into them.
    """

    names: list[str]
    wgs84: Floats
    local: Floats
    crs: CoordinateSystem
    heights: str = "as given"
    source: str = ""

    def select(self, keep: NDArray[np.bool_]) -> "CommonPoints":
        names = [name for name, kept in zip(self.names, keep, strict=True) if kept]
        return replace(self, names=names, wgs84=self.wgs84[keep], local=self.local[keep])

    def without(self, names: Sequence[str]) -> "CommonPoints":
        for name in names:
            if name not in self.names:
                raise UndulaError(f"has no point {name!r} to exclude", self.source or None)
        if set(names) >= set(self.names):
            raise UndulaError("has no points left", self.source or None)
        return self.select(~np.isin(self.names, names))

    def east_north_up(self, vectors: Floats) -> Floats:
        """One geocentric vector at each point, in that point's horizon."""
        lat, lon = np.radians(WGS84.geodetic(self.wgs84)[:2])
        x, y, z = vectors.T
        outward = x * np.cos(lon) + y * np.sin(lon)
        east = y * np.cos(lon) - x * np.sin(lon)
        north = z * np.cos(lat) - outward * np.sin(lat)
        return np.column_stack([east, north, outward * np.cos(lat) + z * np.sin(lat)])


def ellipsoid_of(crs: CRS) -> Ellipsoid:
    """The ellipsoid of the system's own datum."""
    axes = without_shift(crs).ellipsoid
    assert axes is not None
    return Ellipsoid(axes.semi_major_metre, 1 - axes.semi_minor_metre / axes.semi_major_metre)


def read_pairs(
    path: str | os.PathLike[str], crs: Any, *, zero_heights: bool = False, **reading: Any
) -> CommonPoints:
    """Read common points whose local coordinates are in `crs`; `reading` goes to `read_table`.

    A classical datum has no ellipsoidal heights, so without a `local_h` column each point gets its
    WGS84 height on both ellipsoids. The result is then right at the height of the ground, where
    a receiver uses it. `zero_heights` puts the points on the ellipsoids instead.

    >>> read_pairs("examples/nairobi/datum_points.csv", "EPSG:21037").wgs84.shape
    (7, 3)
    """
    system = open_crs(crs)
    table = read_table(path, _SCHEMA, system.unshifted(), **reading)
    if "lat" in table and "lon" in table:
        lat, lon = table["lat"], table["lon"]
        h, heights = _wgs84_heights(table, lat, lon, zero_heights)
    else:
        lat, lon, h = _from_geocentric(table, _WGS84_XYZ, WGS84)
        heights = "the WGS84 height"
    local_lat, local_lon, local_h = _local_positions(table, system)
    if zero_heights:
        if np.abs(h).mean() > 100:
            warn(
                f"with --zero-heights the result holds on the ellipsoid, as 2-D GIS layers use it. "
                f"undula applies it at each point's height, where it is about "
                f"{_height_effect(lat, lon, local_lat, local_lon, h):.3f} m out"
            )
        h, local_h, heights = 0.0, 0.0, "zero on both ellipsoids"
    elif local_h is None:
        local_h, heights = h, f"{heights} on both ellipsoids"
    elif heights == "zero":
        raise UndulaError("has local ellipsoidal heights but no WGS84 ones to match them", path)
    else:
        heights = f"{heights}, and the local ellipsoidal height"
    wgs84 = WGS84.geocentric(lat, lon, h)
    _refuse_repeats(table, wgs84)
    local = ellipsoid_of(system.pyproj).geocentric(local_lat, local_lon, local_h)
    return CommonPoints(list(table.names), wgs84, local, system, heights, os.fspath(path))


def _wgs84_heights(table: Any, lat: Floats, lon: Floats, optional: bool) -> tuple[Floats, str]:
    h, words = np.full(len(table), np.nan), "the WGS84 height"
    if "ellipsoidal_height" in table:
        h = table["ellipsoidal_height"]
    if np.isnan(h).any() and "orthometric_height" in table:
        from undula.globalgeoid import egm96

        words = "H + EGM96" if np.isnan(h).all() else "the WGS84 height (or H + EGM96)"
        h = np.where(np.isnan(h), table["orthometric_height"] + egm96(lat, lon), h)
    if optional:
        return np.nan_to_num(h), words
    if np.isnan(h).all():
        warn(
            "the common points have no heights, so they are taken to be on the ellipsoid. "
            "A datum shift changes by some 5 cm for each kilometre of height: rough ones would do"
        )
        return np.zeros(len(table)), "zero"
    _refuse_gap(table, h, "has no height, though other points have")
    return h, words


def _local_positions(table: Any, system: CoordinateSystem) -> tuple[Floats, Floats, Floats | None]:
    """Latitude, Greenwich longitude and, if it is known, the height on the local ellipsoid."""
    h = None
    if "local_h" in table:
        h = table["local_h"]
        _refuse_gap(table, h, "has no local ellipsoidal height")
    if "local_lat" in table and "local_lon" in table:
        meridian = without_shift(system.pyproj).prime_meridian
        assert meridian is not None
        east = np.degrees(meridian.longitude * float(meridian.unit_conversion_factor))
        lat, lon = table["local_lat"], table["local_lon"] + east
        if "easting" in table and "northing" in table and not system.is_geographic:
            _compare_with_grid(table, system, lat, lon)
        return lat, lon, h
    if all(name in table for name in _LOCAL_XYZ):
        return _from_geocentric(table, _LOCAL_XYZ, ellipsoid_of(system.pyproj))
    if system.is_geographic:
        raise table.error(0, f"has an easting and a northing, but {system.name} is no map grid")
    lat, lon = system.unshifted().to_wgs84(table["easting"], table["northing"])
    _refuse_gap(table, lat, f"lies outside the projection of {system.name}")
    return lat, lon, h


def _from_geocentric(
    table: Any, names: Sequence[str], ellipsoid: Ellipsoid
) -> tuple[Floats, Floats, Floats]:
    lat, lon, h = ellipsoid.geodetic(np.column_stack([table[name] for name in names]))
    cause = f"has {', '.join(names)} far from the Earth's surface; they must be geocentric"
    _refuse_gap(table, np.where(np.abs(h) < 12_000, h, np.nan), cause)
    return lat, lon, h


def _compare_with_grid(table: Any, system: CoordinateSystem, lat: Floats, lon: Floats) -> None:
    """A file that has both kinds of local coordinates shows whether the CRS is the right one."""
    x, y = system.unshifted().from_wgs84(lat, lon)
    gaps = np.hypot(x - table["easting"], y - table["northing"]) * system.metres_per_unit
    if np.isnan(gaps).all() or np.nanmax(gaps) < 0.05:
        return
    row = int(np.nanargmax(gaps))
    error = table.error(
        row,
        f"the easting and northing are {gaps[row]:,.2f} m from the local latitude and longitude "
        f"projected in {system.name}",
    )
    if np.nanmedian(gaps) > 1:
        raise UndulaError(f"{error}; is --crs right?")
    warn(f"{error}; the latitude and longitude are used")


def _height_effect(lat: Floats, lon: Floats, lat2: Floats, lon2: Floats, h: Floats) -> float:
    """The two datums' normals part by the angle between the two positions."""
    apart = WGS84.geocentric(lat, lon) - WGS84.geocentric(lat2, lon2)
    return float(np.mean(np.linalg.norm(apart, axis=1) / 6_371_000 * np.abs(h)))


def _refuse_gap(table: Any, values: Floats, cause: str) -> None:
    missing = np.flatnonzero(np.isnan(values))
    if missing.size:
        raise table.error(int(missing[0]), f"{table.names[missing[0]]!r} {cause}")


def _refuse_repeats(table: Any, wgs84: Floats) -> None:
    first: dict[str, int] = {}
    for row, name in enumerate(table.names):
        other = first.setdefault(name, row)
        if other != row and np.linalg.norm(wgs84[row] - wgs84[other]) > 1:
            raise table.error(
                row, f"{name!r} is also at line {table.lines[other]}, at another place"
            )
