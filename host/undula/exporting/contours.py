"""Contour lines of the geoid height, as data and as GeoJSON (RFC 7946)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from contourpy import contour_generator

from undula.arrays import Floats
from undula.errors import UndulaError, warn
from undula.exporting.grid_files import labels
from undula.model import Model
from undula.progress import track

MAX_LEVELS = 1000
_MOST_DEFAULT_LEVELS = 25
_CELLS = (200, 1500)  # across the region: the least and the most


@dataclass(frozen=True)
class Contours:
    """`lines` pairs each line's N with its rows of longitude and latitude; `low` and `high` are
    the ends of N's range. Metres and degrees."""

    interval: float
    low: float
    high: float
    lines: list[tuple[float, Floats]]


def contour_lines(model: Model, interval: float | None = None) -> Contours:
    """The contours of N inside the valid region, `interval` metres apart; by default 10 to 25.

    >>> from undula import compile_model
    >>> from undula.grids import GeoidGrid
    >>> slope = compile_model(GeoidGrid(45, 3, 1, 1, [[49.9, 49.9], [51.1, 51.1]]))
    >>> [level for level, _ in contour_lines(slope, 0.5).lines]
    [50.0, 50.5, 51.0]
    """
    pieces = list(_sampled(model))
    heights = np.concatenate([n[np.isfinite(n)] for _, _, n in pieces])
    if not heights.size:
        raise UndulaError("this model's valid region is too narrow to be contoured")
    low, high = float(heights.min()), float(heights.max())
    interval = interval or _round_interval(high - low)
    steps = range(math.floor(low / interval) + 1, math.ceil(high / interval))
    if len(steps) > MAX_LEVELS:
        raise UndulaError(
            f"an interval of {interval:g} m gives {len(steps):,} levels between {low:.2f} and "
            f"{high:.2f} m; the limit is {MAX_LEVELS:,}"
        )
    generators = [contour_generator(lon, lat, n, line_type="Separate") for lat, lon, n in pieces]
    found = []
    with track("Drawing contours", len(steps)) as advance:
        for step in steps:
            level = round(step * interval, 9)
            for generator in generators:
                lines = cast(list[Floats], generator.lines(level))
                found += [(level, line) for line in lines if np.ptp(line, axis=0).any()]
            advance(1)
    return Contours(interval, low, high, found)


def contour_collection(model: Model, interval: float | None = None) -> dict[str, Any]:
    """LineString features with the property `geoid_height`."""
    contours = contour_lines(model, interval)
    if not contours.lines:
        warn(
            f"the geoid height runs only from {contours.low:.4f} to {contours.high:.4f} m: "
            "there are no contours"
        )
    return {
        "type": "FeatureCollection",
        **labels(model),
        "interval": contours.interval,
        "features": [_feature(line, level) for level, line in contours.lines],
    }


def _sampled(model: Model) -> Iterator[tuple[Floats, Floats, Floats]]:
    """Latitudes, longitudes and heights: in two pieces across 180, where GeoJSON wants a cut."""
    west, south, east, north = model.region.bbox
    layer = model.describe()["grid"] or {"rows": 0, "columns": 0}
    rows, columns = (int(np.clip(6 * layer[key], *_CELLS)) for key in ("rows", "columns"))
    lat = np.linspace(south, north, rows + 1)
    for left, right in ((west, min(east, 180)), (-180, east - 360)):
        if right > left:
            lon = np.linspace(left, right, math.ceil(columns * (right - left) / (east - west)) + 1)
            yield lat, lon, model.predict(lat[:, None], lon)[0]


def _round_interval(span: float) -> float:
    choices = (digit / 10**power for power in range(3, -2, -1) for digit in (1, 2, 5))
    return next((round(step, 3) for step in choices if span <= step * _MOST_DEFAULT_LEVELS), 100.0)


def _feature(line: Floats, level: float) -> dict[str, Any]:
    return {
        "type": "Feature",
        "properties": {"geoid_height": level},
        "geometry": {"type": "LineString", "coordinates": line.round(8).tolist()},
    }
