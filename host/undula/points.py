"""Benchmarks: places where the GNSS height h and the levelled height H, and so N, are known."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from undula.arrays import Floats, wrap_longitude
from undula.errors import UndulaError, warn
from undula.tables import Preview, Schema, Table, fields, list_lines, preview_table, read_table
from undula.tables.meaning.downloads import STORED_POINTS, levelled_marks
from undula.tables.meaning.geoid_evidence import GeoidEvidence
from undula.tables.meaning.quality import NO_HEIGHT, receiver_sigmas

if TYPE_CHECKING:
    from undula.crs import CoordinateSystem

BENCHMARKS = Schema(
    "benchmarks",
    (
        fields.ELLIPSOIDAL_HEIGHT,
        fields.ORTHOMETRIC_HEIGHT,
        fields.GEOID_HEIGHT,
        fields.SIGMA,
        fields.SIGMA_ORTHOMETRIC,
        *fields.QUALITY,
        fields.ANTENNA_HEIGHT,
    ),
    needs=((("ellipsoidal_height", "orthometric_height"), ("geoid_height",)),),
    same_place=1.0,
    max_rows=100_000,
    of_download=STORED_POINTS,
)
_OPTIONAL = ("sigma", "ellipsoidal_height", "orthometric_height", "x", "y")


class ControlPoints:
    """Geoid heights N = h - H in metres, at WGS84 latitudes and longitudes in degrees.

    `sigma` is the standard deviation of each N. `x` and `y` are the easting and northing in `crs`,
    where the points were given in a map grid. What was not given is None; points without names are
    numbered from 1. On a site grid that has no CRS, `lat` and `lon` are given as None and read as
    NaN, `x` and `y` are metres, and `located` is False.

    >>> points = ControlPoints(lat=[-1.2, -1.3], lon=[36.7, 36.8], geoid_height=[-16.5, -16.7])
    >>> len(points), points.select([1]).names
    (2, ['2'])
    """

    def __init__(
        self,
        lat: ArrayLike | None,
        lon: ArrayLike | None,
        geoid_height: ArrayLike,
        *,
        names: Iterable[object] | None = None,
        sigma: ArrayLike | None = None,
        ellipsoidal_height: ArrayLike | None = None,
        orthometric_height: ArrayLike | None = None,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        crs: "CoordinateSystem | None" = None,
        source: str = "",
    ) -> None:
        if lat is not None and lon is not None:
            self.lat = _column("lat", lat, None, -90, 90)
            self.lon = _column("lon", lon, len(self.lat), -360, 360)
            self.lon = np.where(np.abs(self.lon) > 180, wrap_longitude(self.lon), self.lon)
        elif lat is None and lon is None and x is not None and y is not None:
            self.lat, self.lon = np.full((2, np.size(x)), np.nan)
        else:
            raise UndulaError("benchmarks need lat and lon, or else x and y")
        self.located = lat is not None
        count = len(self.lat)

        def optional(name: str, values: ArrayLike | None, low: float = -np.inf) -> Floats | None:
            return None if values is None else _column(name, values, count, low)

        self.geoid_height = _column("geoid_height", geoid_height, count)
        if sigma is not None and np.ndim(sigma) == 0:
            sigma = np.full(count, sigma)
        self.sigma = optional("sigma", sigma, 0)
        self.ellipsoidal_height = optional("ellipsoidal_height", ellipsoidal_height)
        self.orthometric_height = optional("orthometric_height", orthometric_height)
        self.x = optional("x", x)
        self.y = optional("y", y)
        self.names = [str(name) for name in (range(1, count + 1) if names is None else names)]
        if len(self.names) != count:
            raise UndulaError(f"there are {len(self.names)} names for {count} points")
        self.crs = crs
        self.source = source

    def __len__(self) -> int:
        return len(self.lat)

    def __repr__(self) -> str:
        return f"<{len(self)} control points{' from ' + self.source if self.source else ''}>"

    def select(self, which: ArrayLike | slice) -> "ControlPoints":
        """The points picked by a boolean mask, indices or a slice."""
        if not isinstance(which, slice):
            which = np.asarray(which) if np.size(which) else np.empty(0, int)
        kept = np.atleast_1d(np.arange(len(self))[which])
        given = {name: getattr(self, name) for name in _OPTIONAL}
        return ControlPoints(
            self.lat[kept] if self.located else None,
            self.lon[kept] if self.located else None,
            self.geoid_height[kept],
            names=[self.names[index] for index in kept],
            crs=self.crs,
            source=self.source,
            **{name: values[kept] for name, values in given.items() if values is not None},
        )


def _column(
    name: str, values: ArrayLike, count: int | None, low: float = -np.inf, high: float = np.inf
) -> Floats:
    try:
        array = np.array(values, np.float64, ndmin=1)
    except (TypeError, ValueError) as error:
        raise UndulaError(f"{name} must be numbers: {error}") from None
    if array.ndim != 1:
        raise UndulaError(f"{name} must be one value a point, not an array of shape {array.shape}")
    if count is not None and len(array) != count:
        raise UndulaError(f"{name} has {len(array)} values, but lat has {count}")
    bad = ~(np.isfinite(array) & (array >= low) & (array <= high))
    if bad.any():
        index = int(bad.argmax())
        wanted = f"between {low:g} and {high:g}" if np.isfinite(array[index]) else "a finite number"
        raise UndulaError(f"{name} of point {index + 1} is {array[index]:g}; it must be {wanted}")
    return array


def read_points(
    path: str | os.PathLike[str],
    crs: Any = None,
    *,
    columns: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    site_grid: bool = False,
) -> ControlPoints:
    """Read benchmarks from a text file, a workbook or a GIS file.

    The file needs a position, and either h and H or N; sigmas and fix types are optional. `crs` is
    the CRS of the positions (default: a GIS file's own, or WGS84 degrees). `columns` says what the
    columns hold where the header does not, as "point,lat,lon,h,H" or "h=Height". `encoding` is a
    code page and `sheet` a sheet or layer. With `site_grid`, plane coordinates need no CRS, and
    give points that are not `located`. An ambiguous file raises `undula.tables.Doubt`, which is an
    UndulaError. docs/formats.md lists the forms and headers that are read.

    >>> from undula.bundle import bundled
    >>> points = read_points(bundled("examples") / "nairobi" / "control_points.csv")
    >>> points.names[0], float(points.geoid_height[0])
    ('V/33', -16.4684)
    """
    options = {"columns": columns, "encoding": encoding, "sheet": sheet, "site_grid": site_grid}
    return _benchmarks(read_table(path, BENCHMARKS, crs, **options))


def preview_points(path: str | os.PathLike[str], crs: Any = None, **options: Any) -> Preview:
    """How `read_points` reads a file with these arguments, or how far it gets and why.

    >>> from undula.bundle import bundled
    >>> preview = preview_points(bundled("examples") / "nairobi" / "control_points.csv")
    >>> preview.columns[4].meaning, preview.columns[4].unit, preview.refusal
    ('h', 'm', None)
    """
    return preview_table(path, BENCHMARKS, crs, check=_benchmarks, **options)


def _benchmarks(table: Table) -> ControlPoints:
    if table.binding.schema is STORED_POINTS:
        table = levelled_marks(table)
    _check_fixes(table)
    _check_antenna(table)
    geoid_height = _geoid_height(table)
    _warn_of_copies(table, geoid_height)
    if table.binding.export.own_geoid:
        warn(
            f"{table.binding.export.name} works out H from a geoid model. Unless levelled heights "
            "were put in its place, the fit only finds that model again",
            table.path,
        )
    return ControlPoints(
        table.numbers.get("lat"),
        table.numbers.get("lon"),
        geoid_height,
        names=table.names,
        sigma=_sigma(table),
        ellipsoidal_height=_complete(table, "ellipsoidal_height"),
        orthometric_height=_complete(table, "orthometric_height"),
        x=table.x,
        y=table.y,
        crs=table.crs,
        source=table.path,
    )


def _check_fixes(table: Table) -> None:
    fixes = np.array(table.text("fix"))
    if (unmeasured := np.isin(fixes, NO_HEIGHT)).any():
        cause = f"{table.label('fix')} says that no height was measured. Put # before the row"
        raise table.error(int(unmeasured.argmax()), cause)
    if (rough := ~np.isin(fixes, ("", "fixed"))).any():
        lines = list_lines(table.lines[rough])
        warn(f"the fix is not RTK fixed on {lines}; the larger sigma counts in the fit", table.path)


def _check_antenna(table: Table) -> None:
    """h must be that of the mark. Some apps take the antenna height off, and some do not."""
    export = table.binding.export
    if "antenna_height" not in table or "ellipsoidal_height" not in table or export.of_the_mark:
        return
    raised = table["antenna_height"] > 0
    if raised.any() and export.of_the_mark is False and "orthometric_height" in table:
        cause = f"{export.name}'s h is the antenna's, but its H is the ground's. Take "
        cause += f"{table.label('antenna_height')} off h, and delete that column"
        raise table.error(int(raised.argmax()), cause)
    if raised.any():
        warn(
            f"{table.label('antenna_height')} is not applied: h must be that of the mark",
            table.path,
        )


def _complete(table: Table, name: str) -> Floats | None:
    """A column that the fit can do without, unless it has gaps."""
    if name not in table:
        return None
    gaps = np.isnan(table[name])
    if gaps.any():
        lines = list_lines(table.lines[gaps])
        warn(
            f"{table.label(name)} is missing on {lines}; the benchmarks can do without it",
            table.path,
        )
        return None
    return table[name]


def _geoid_height(table: Table) -> Floats:
    if "ellipsoidal_height" not in table or "orthometric_height" not in table:
        return table["geoid_height"]
    difference = np.round(table["ellipsoidal_height"] - table["orthometric_height"], 9)
    wild = np.abs(difference) > fields.LARGEST_GEOID_HEIGHT
    if wild.any():
        row = int(wild.argmax())
        cause = f"h - H is {difference[row]:.3f} m, which no geoid height can be. Check the row, "
        raise table.error(row, cause + "and the units of the two columns")
    if "geoid_height" not in table:
        return difference
    given = table["geoid_height"]
    heights_step = table.step("ellipsoidal_height") + table.step("orthometric_height")
    rounding = (heights_step + table.step("geoid_height")) / 2
    tolerance = np.clip(rounding, 0.002, 0.06) + 1e-9
    apart = np.abs(difference - given) > tolerance
    if apart.any() and (np.abs(difference + given) <= tolerance).all():
        return _of_opposite_signs(table, difference)
    if apart.any():
        row = int(apart.argmax())
        others = f" (so too on {list_lines(table.lines[apart][1:])})" if apart.sum() > 1 else ""
        cause = f"h - H is {difference[row]:.4f} m, which disagrees with N = {given[row]:.4f} m in "
        cause += f"{table.label('geoid_height')}{others}"
        antenna = table.numbers.get("antenna_height", 0.0)
        if (np.abs(difference - given - antenna) <= tolerance).all():
            raise table.doubt(row, f"{cause}, by the antenna height", {"N": "ellipsoidal_height"})
        skipping = {"h - H": "geoid_height", "N": "orthometric_height"}
        raise table.doubt(row, f"{cause}. Correct the file, or choose", skipping)
    complete = _complete(table, "geoid_height") is not None
    return given if complete and table.step("geoid_height") < heights_step else difference


def _of_opposite_signs(table: Table, difference: Floats) -> Floats:
    """N is H - h: either its sign is the other convention's, or h and H are swapped."""
    cause = f"{table.label('geoid_height')} is H - h on every row, not h - H"
    if "lat" not in table:  # no model comes of a site grid, and the accuracy is the same
        warn(f"{cause}. It is fitted as it is; check whether h and H are swapped", table.path)
        del table.numbers["ellipsoidal_height"], table.numbers["orthometric_height"]
        return table["geoid_height"]
    geoid = GeoidEvidence(lambda: (table.lat, table.lon))
    if geoid.singles_out({True: difference, False: -difference}):
        raise table.doubt(0, cause, {"h - H, which fits the geoid": "geoid_height"})
    raise table.error(0, f"{cause}. Correct its sign, or the headers of h and H")


def _sigma(table: Table) -> Floats | None:
    """The stated sigma of N, or else the sigmas of h and H joined. A rough fix may raise it."""
    rough = ~np.isin(table.text("fix"), ("", "fixed"))
    parts = {name: table[name] for name in ("sigma_orthometric",) if name in table}
    measured = receiver_sigmas(table, "sigma_ellipsoidal")
    if "sigma_ellipsoidal" in table and measured is not None:
        parts["sigma_ellipsoidal"] = np.where(
            np.isnan(measured), table["sigma_ellipsoidal"], measured
        )
    elif rough.any() and measured is not None:
        parts["fix"] = np.nan_to_num(measured, nan=np.nanmin(measured))
    if "sigma" in table:
        floor = np.where(rough, measured, 0) if measured is not None else 0
        parts = {"sigma": np.maximum(table["sigma"], floor)}
    for name, values in parts.items():
        if (gaps := np.isnan(values)).any():
            cause = f"{table.label(name)} is missing. Give every benchmark a standard deviation"
            raise table.doubt(int(gaps.argmax()), cause, {"none at all": name})
    return np.sqrt(sum(values**2 for values in parts.values())) if parts else None


def _warn_of_copies(table: Table, geoid_height: Floats) -> None:
    position = ("lat", "lon") if "lat" in table else ("easting", "northing")
    rows = np.column_stack([*(table[name] for name in position), geoid_height])
    copies = np.setdiff1d(np.arange(len(rows)), np.unique(rows, axis=0, return_index=True)[1])
    if len(copies):
        lines = list_lines(table.lines[copies])
        cause = f"the position and N of an earlier row come again on {lines}"
        warn(f"{cause}. Copies make a model look more accurate than it is", table.path)
