"""Contour lines of the geoid height, as GeoJSON (RFC 7946)."""

import math
import warnings
from collections.abc import Iterator
from typing import Any, cast

import numpy as np
from contourpy import contour_generator

from undula.arrays import Floats
from undula.errors import UndulaError, UndulaWarning
from undula.exporting.grid_files import labels
from undula.model import Model
from undula.progress import track

MAX_LEVELS = 1000
_MOST_DEFAULT_LEVELS = 25
_CELLS = (200, 1500)  # across the region: the least and the most


def contour_collection(model: Model, interval: float | None = None) -> dict[str, Any]:
    """LineString features with the property `geoid_height`, inside the valid region only."""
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
    features = []
    with track("Drawing contours", len(steps)) as advance:
        for step in steps:
            level = round(step * interval, 9)
            for generator in generators:
                lines = cast(list[Floats], generator.lines(level))
                features += [_feature(line, level) for line in lines if np.ptp(line, axis=0).any()]
            advance(1)
    if not features:
        warnings.warn(
            f"the geoid height runs only from {low:.4f} to {high:.4f} m: there are no contours",
            UndulaWarning,
            stacklevel=2,
        )
    return {
        "type": "FeatureCollection",
        **labels(model),
        "interval": interval,
        "features": features,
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
