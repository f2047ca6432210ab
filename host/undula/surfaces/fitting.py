"""`fit`: from benchmarks to a surface."""

import os
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from undula.arrays import Floats, wrap_longitude
from undula.errors import UndulaError, warn
from undula.points import ControlPoints, read_points
from undula.region import Region
from undula.surfaces.choice import estimator_for
from undula.surfaces.options import GEOGRAPHIC, Options
from undula.surfaces.priors import EGM96
from undula.surfaces.samples import SAME_STATION_M, Samples, nearest
from undula.surfaces.site_plane import NEEDS_LOCALISATION, SitePlane
from undula.surfaces.sources import References
from undula.surfaces.surface import Surface
from undula.surfaces.threads import one_thread
from undula.surfaces.validation.plausibility import gross_errors
from undula.text.wording import say_length, say_list

MOST_POINTS = 100_000
_LARGEST_GEOID_HEIGHT = 1e5
_LEAST_MARGIN_M = 50.0
_LEAST_MARGIN_OF_A_SHIFT_M = 3000.0
_WIDEST_MARGIN_M = 50_000.0


def read_benchmarks(
    path: str | os.PathLike[str],
    check: str | os.PathLike[str] | None = None,
    crs: Any = None,
    *,
    horizontal_frame: str | None = None,
    **reading: Any,
) -> tuple[ControlPoints, ControlPoints | None]:
    """The points to fit and, if a `check` file is named, those to test the fit on.

    Both files are read alike: `crs` and the keywords are those of `read_points`. Positions and
    h in a `crs` are taken to the `horizontal_frame`. Plane coordinates without a CRS are accepted
    as a site grid.
    """
    if crs is not None and horizontal_frame:
        from undula.crs import open_crs, open_frame

        crs = open_crs(crs, open_frame(horizontal_frame), for_heights=True)
    control = read_points(path, crs, site_grid=True, **reading)
    if check is None:
        return control, None
    return control, read_points(check, control.crs or crs, site_grid=not control.located, **reading)


@one_thread()
def fit(
    points: ControlPoints,
    method: str = "auto",
    reference: Any = "auto",
    *,
    degree: int | None = None,
    covariance: str | None = None,
    estimate: str | None = None,
    signal_sigma: float | None = None,
    correlation_length: float | None = None,
    noise_sigma: float | None = None,
    tension: float | None = None,
    smoothing: float | None = None,
    spacing: float | None = None,
    exclude: Iterable[str] | str = (),
    region: Region | Sequence[float] | str | None = None,
    keep: Iterable[str] | str = (),
    dem: Any = None,
    surface: str | None = None,
    check: ControlPoints | None = None,
    name: str | None = None,
    vertical_datum: str | None = None,
    grid_order: str | None = None,
) -> Surface:
    """Fit the geoid height N = h - H to benchmarks. All lengths are metres.

    An option that is None is left to the method. docs/methods.md describes the methods.

    Args:
        points: The benchmarks, as `read_points` gives them; at most 100,000.
        method: "auto", "polynomial", "collocation" or another key of `options.METHODS`.
        reference: The model that is removed before the fit and restored after it: "none",
            "egm96", "egm2008", a file or a GeoidSource. With "auto", the method "auto" weighs
            the installed models by their evidence, and any other method takes one only if that
            clearly predicts better.
        degree: Of a polynomial, or of collocation's trend (-1 for none).
        covariance: Collocation: "exponential", "gaussian", "matern32" or "matern52".
        estimate: Collocation: how the covariance is found, "likelihood" or "empirical".
        signal_sigma: Collocation: the square root of the covariance at distance 0.
        correlation_length: Collocation: the distance at which the covariance has halved.
        noise_sigma: Collocation: the sigma of a typical benchmark.
        tension: Minimum curvature: from 0 (biharmonic) to 1 (Laplace).
        smoothing: Minimum curvature and finite elements: the smoothing length.
        spacing: Minimum curvature and finite elements: the side of a cell.
        exclude: Names of points to leave out.
        region: The valid region, as a Region or west, south, east, north in degrees. Default:
            the points' hull plus a margin.
        keep: Names of points that keep their full weight, though "auto" takes them for blunders.
        dem: A terrain model, as a grid file or a GeoidGrid. The global model with the terrain's
            short waves added becomes one more candidate for the reference.
        surface: With `dem`: "geoid", or "quasigeoid" for normal heights. Default: both are tried.
        check: Benchmarks that are not fitted. The surface's summary, comparison, model and
            report then give its errors at them.
        name: The model's name. Default: that of the points' file.
        vertical_datum: The datum of H, as "NAVD88".
        grid_order: "lat-lon" or "lon-lat", for a reference grid or DEM of bare XYZ.

    Returns:
        The Surface, which predicts N, knows its accuracy and compiles to a model.

    Raises:
        UndulaError: An option is wrong, or the points cannot determine the method. Points that
            disagree grossly with EGM96 give an UndulaWarning instead.

    >>> points = ControlPoints(
    ...     lat=[-1.2, -1.2, -1.3, -1.3], lon=[36.7, 36.8, 36.7, 36.8],
    ...     geoid_height=[-16.5, -16.7, -16.6, -16.8])
    >>> n, sigma = fit(points, "polynomial", "none", degree=1).predict(-1.25, 36.75)
    >>> round(float(n), 4)
    -16.65
    """
    options = Options(
        method,
        degree,
        covariance,
        estimate,
        signal_sigma,
        correlation_length,
        noise_sigma,
        tension,
        smoothing,
        spacing,
    )
    kept = _named(_checked(points), keep, "keep")
    points, excluded = _without(points, _named(points, exclude, "exclude"), kept)
    references = References(reference, grid_order, None if points.located else SitePlane(points))
    if not points.located and (region is not None or options.method in GEOGRAPHIC):
        what = f"the method '{options.method}'" if region is None else "--bbox"
        raise UndulaError(f"{what} needs positions, and {NEEDS_LOCALISATION}")
    samples = references.samples(points, kept)
    notes = gross_errors(points, samples.references[EGM96]) if points.located else []
    _warn(notes)
    valid = _hull(samples, options) if region is None else _region(region)
    if dem is not None:
        weighed = options.method == "auto" or references.automatic
        references.add_terrain(dem, _holding(valid, points, check), surface, weighed)
        samples = references.samples(points, kept)
    elif surface is not None:
        raise UndulaError("--surface is for the terrain effects; name a terrain model with --dem")
    references.require_cover(points, samples)
    estimator = estimator_for(options, references.candidates, valid)
    try:
        field = estimator(samples)
    except UndulaError as refusal:
        raise UndulaError(str(refusal), points.source or None) from None
    result = Surface(points, excluded, valid, options, references, samples, estimator, field)
    result.check_points = check or None
    result.name = name or result.name
    result.vertical_datum = vertical_datum or ""
    later = _doubts(result, samples) + (_reused(samples, references, check) if check else [])
    _warn(later)
    result.warnings = notes + later
    return result


def _warn(notes: list[str]) -> None:
    for note in notes:
        warn(note)


def _checked(points: ControlPoints) -> ControlPoints:
    if not isinstance(points, ControlPoints):
        raise UndulaError(
            f"fit needs ControlPoints, as read_points gives them, not a {type(points).__name__}"
        )
    source = points.source or None
    if not len(points):
        raise UndulaError("there are no points to fit", source)
    if len(points) > MOST_POINTS:
        raise UndulaError(
            f"{len(points):,} points are too many; {MOST_POINTS:,} is the most", source
        )
    worst = int(np.abs(points.geoid_height).argmax())
    if abs(points.geoid_height[worst]) > _LARGEST_GEOID_HEIGHT:
        raise UndulaError(
            f"N of point {points.names[worst]} is {points.geoid_height[worst]:g} m, which no "
            "geoid height can be",
            source,
        )
    return points


def _named(points: ControlPoints, given: Iterable[str] | str, purpose: str) -> list[str]:
    names = list(dict.fromkeys([given] if isinstance(given, str) else map(str, given)))
    known = set(points.names)
    if unknown := [repr(name) for name in names if name not in known]:
        raise UndulaError(
            f"there is no point named {say_list(unknown)} to {purpose}", points.source or None
        )
    return names


def _without(
    points: ControlPoints, excluded: list[str], kept: list[str]
) -> tuple[ControlPoints, list[str]]:
    if both := [name for name in kept if name in excluded]:
        raise UndulaError(f"{say_list(both)} cannot be both kept and excluded")
    if len(excluded) == len(set(points.names)):
        raise UndulaError("all points are excluded; none is left to fit", points.source or None)
    return points.select(~np.isin(points.names, excluded)) if excluded else points, excluded


def _holding(region: Region, points: ControlPoints, check: ControlPoints | None) -> Region:
    """A region that holds another and all the points."""
    parts = [region.outline(), *((each.lat, each.lon) for each in (points, check) if each)]
    lat, lon = np.hstack(parts)
    return Region.around(lat, wrap_longitude(lon), _LEAST_MARGIN_M)


def _hull(samples: Samples, options: Options) -> Region:
    """The margin is a tenth of the site (less for dense points), or half their spacing if more.

    A shift, and `auto`, whose tilt is held back by its prior, stay sound well beyond a small site.
    """
    shift = options.method == "auto" or options.degree == 0
    least = _LEAST_MARGIN_OF_A_SHIFT_M if shift else _LEAST_MARGIN_M
    tenth = samples.diameter / max(10, np.sqrt(samples.station_count) / 2)
    margin = min(max(float(tenth), samples.spacing / 2, least), _WIDEST_MARGIN_M)
    return Region.around(samples.lat, samples.lon, margin)


def _region(given: Region | Sequence[float] | str) -> Region:
    if isinstance(given, Region):
        return given
    return Region.parse(given if isinstance(given, str) else ",".join(map(str, given)))


def _reused(fitted: Samples, references: References, check: ControlPoints) -> list[str]:
    """A warning if some check points stand on benchmarks of the fit."""
    gaps = nearest(fitted.xyz, references.samples(check).xyz)[0][:, 0]
    reused = [check.names[each] for each in np.flatnonzero(gaps <= SAME_STATION_M)]
    text = f"These check points were also fitted, so they check nothing: {say_list(reused)}."
    return [text] if reused else []


def _doubts(surface: Surface, samples: Samples) -> list[str]:
    """Warnings about the valid region."""

    def sigmas(lat: Floats, lon: Floats) -> Floats:
        some = slice(None, None, max(1, len(lat) // 32))
        return surface.at_mean_height(lat[some], lon[some])[1]

    notes = []
    if not surface.region.contains(samples.lat, samples.lon).any():
        notes.append("No benchmark lies in the valid region: all of it is extrapolated.")
    usual = float(np.median(sigmas(samples.lat, samples.lon)))
    worst = float(np.nan_to_num(sigmas(*surface.region.outline())).max())
    if worst > max(10 * usual, 0.25):
        notes.append(
            f"Sigma grows from {say_length(usual)} at the benchmarks to {say_length(worst)} at the "
            "edge of the valid region, where they do not hold the surface."
        )
    return notes
