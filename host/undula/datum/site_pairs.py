"""Marks known both by GNSS and on a site grid: from one file, or from a download and a list."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from undula.arrays import Floats, wrap_longitude
from undula.crs import open_crs
from undula.errors import UndulaError, warn
from undula.geodesy.ellipsoid import WGS84
from undula.geodesy.units import METRES_PER_UNIT, length_unit
from undula.tables import Field, Schema, Table, fields, read_table
from undula.text.wording import say_list

PROJ_UNITS = {"m": "m", "ft": "ft", "usft": "us-ft"}
_SAME_MARK = 0.1
_GRID = (fields.EASTING, fields.NORTHING)
_CONTROL = Schema("site marks", _GRID, needs=((("easting", "northing"),),), located=False)
_MEASURED = Schema(
    "common points",
    (
        fields.LAT,
        fields.LON,
        fields.ELLIPSOIDAL_HEIGHT,
        fields.ORTHOMETRIC_HEIGHT,
        *_GRID,
        *(Field(name, "text") for name in ("target", "purpose", "grid", "grid_unit")),
        *(Field(name, "length") for name in ("deviation_east", "deviation_north")),
    ),
    needs=((("lat", "lon"),),),
    located=False,
    plain_height="ellipsoidal_height",
    max_rows=20_000,
)


@dataclass(frozen=True)
class SitePoints:
    """Marks in GNSS degrees, and as easting and northing in `unit` ("m", "ft" or "usft").

    `height` is about the site's, in metres above the ellipsoid; NaN if it is not known.
    """

    names: list[str]
    lat: Floats
    lon: Floats
    easting: Floats
    northing: Floats
    height: float = np.nan
    unit: str = "m"
    source: str = ""

    def without(self, names: Sequence[str]) -> "SitePoints":
        for name in names:
            if name not in self.names:
                raise UndulaError(f"has no point {name!r} to exclude", self.source or None)
        keep = ~np.isin(self.names, names)
        if not keep.any():
            raise UndulaError("has no points left", self.source or None)
        columns = {key: getattr(self, key)[keep] for key in ("lat", "lon", "easting", "northing")}
        return replace(self, names=[name for name in self.names if name not in names], **columns)


def read_site_pairs(
    path: str | os.PathLike[str],
    control: str | os.PathLike[str] | None = None,
    *,
    unit: str | None = None,
    **reading: Any,
) -> SitePoints:
    """Read marks with a latitude, a longitude, and an easting and northing on the site grid.

    `path` may be the controller's download as it is. The site coordinates are then those of the
    same names in `control`, or else those of the checked targets. `unit` is the grid's, if the
    file does not say; `reading` (`columns`, `encoding`, `sheet`) is for the file that has them.

    >>> len(read_site_pairs("examples/road/marks.csv").names) > 2
    True
    """
    table = read_table(path, _MEASURED, None, **({} if control else reading))
    if control is None and not ("easting" in table and "northing" in table):
        raise UndulaError(
            "has no easting and northing. Give the marks' site coordinates with --control, or "
            "name the local CRS with --crs",
            path,
        )
    source, schema = (control, _CONTROL) if control else (path, _MEASURED)
    known = read_table(source, schema, None, **reading) if control else table
    said = known.binding.columns["easting"].unit or next(filter(None, known.text("grid_unit")), "m")
    unit = (length_unit(unit or said) or "").replace("ift", "ft")
    if unit not in PROJ_UNITS:
        raise UndulaError("a site grid's unit is m, ft or usft; name it with --unit", source)
    if known.binding.columns["easting"].unit:  # they have been turned into metres
        plane = open_crs(f"+proj=tmerc +datum=WGS84 +units={PROJ_UNITS[unit]}")
        known = read_table(source, schema, plane, **reading)
    places = known["easting"] + 1j * known["northing"]
    if control:
        by_name = _by_name(known, places)
        marks = _marks(table, [name in by_name for name in _mark_names(table)])
        if missing := [name for name in by_name if name not in marks]:
            warn(f"not measured, and so left out: {say_list(missing)}", control)
        grid = np.array([by_name[name] for name in marks])
    else:
        if any(table.text("grid")):
            places = _checked_targets(table, places, METRES_PER_UNIT[unit])
        marks = _marks(table, np.isfinite(places).tolist())
        if (count := np.count_nonzero(~np.isfinite(places))) and not any(table.text("purpose")):
            warn(f"{count} of its rows have no site coordinates, and are left out", path)
        grid = np.array([places[rows].mean() for rows in marks.values()])
    if not marks:
        raise UndulaError(
            "none of its points or checked targets has site coordinates. Give them with "
            "--control, under the same names",
            path,
        )
    lat = np.array([table.lat[rows].mean() for rows in marks.values()])
    lon = np.array(
        [wrap_longitude(table.lon[rows], table.lon[rows[0]]).mean() for rows in marks.values()]
    )
    return SitePoints(
        list(marks), lat, lon, np.real(grid), np.imag(grid), _height(table), unit, os.fspath(path)
    )


def _mark_names(table: Table) -> list[str]:
    """A check is called after its target; a staked peg is no control mark."""
    rows = zip(table.names, table.text("target"), table.text("purpose"), strict=True)
    return [target if purpose.endswith("check") else name for name, target, purpose in rows]


def _by_name(table: Table, places: Any) -> dict[str, complex]:
    found: dict[str, complex] = {}
    for row, name in enumerate(table.names):
        if found.setdefault(name, places[row]) != places[row]:
            raise table.error(row, f"{name!r} is given twice, at two places")
    return found


def _marks(table: Table, usable: list[bool]) -> dict[str, list[int]]:
    """The rows of each mark. Of a download's visits that disagree, the last sound one counts."""
    marks: dict[str, list[int]] = {}
    for row, name in enumerate(_mark_names(table)):
        if usable[row]:
            marks.setdefault(name, []).append(row)
    centred, purposes = WGS84.geocentric(table.lat, table.lon), table.text("purpose")
    for name, rows in marks.items():
        rows = [row for row in rows if purposes[row] != "failed_check"] or rows
        apart = np.linalg.norm(centred[rows] - centred[rows[-1]], axis=1)
        if apart.max() > _SAME_MARK:
            cause = (
                f"{name!r} is {apart.max():,.2f} m from where line {table.lines[rows[-1]]} has it"
            )
            error = table.error(rows[apart.argmax()], cause)
            if not purposes[rows[-1]]:
                raise error
            warn(f"{error}; the later visit is used")
        marks[name] = np.array(rows)[apart <= _SAME_MARK].tolist()
    return marks


def _checked_targets(table: Table, measured: Any, metres_per_unit: float) -> Any:
    """Where the checked targets are in the controller's grid: measured, less the deviation.

    A download's own easting and northing came from that grid, so fitting them would be circular.
    """
    checks = np.char.endswith(table.text("purpose"), "check") & np.isfinite(measured)
    if "deviation_east" not in table or "deviation_north" not in table or not checks.any():
        return np.full(len(table), np.nan + 0j)
    if len({table.text("grid")[row] for row in np.flatnonzero(checks)}) > 1:
        raise UndulaError("its checks were made in several grids; give --control", table.path)
    first, lat, lon = int(checks.argmax()), table.lat[checks], table.lon[checks]
    plane = open_crs(f"+proj=tmerc +lat_0={lat[0]} +lon_0={lon[0]} +datum=WGS84")
    x, y = plane.from_wgs84(lat, lon)
    if np.hypot(x, y).max() < 1:
        return np.full(len(table), np.nan + 0j)
    turn = np.vdot(x + 1j * y, measured[checks] - measured[first])  # deviations are from true north
    deviation = (table["deviation_east"] + 1j * table["deviation_north"]) / metres_per_unit
    return np.where(checks, measured - deviation * turn / abs(turn), np.nan)


def _height(table: Table) -> float:
    for name in ("ellipsoidal_height", "orthometric_height"):
        if name in table and np.isfinite(table[name]).any():
            height = float(np.nanmedian(table[name]))
            if name == "orthometric_height":
                from undula.globalgeoid import egm96

                height += float(egm96(table.lat[:1], table.lon[:1])[0])
            return height
    return np.nan
