"""From a file's extension to its writer."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from undula.atomic import replacing, write_file
from undula.errors import UndulaError, warn
from undula.exporting import grid_files
from undula.exporting.contours import contour_collection
from undula.exporting.resampling import resample
from undula.model import Model

_GRID_WRITERS = {
    ".gtx": grid_files.write_gtx,
    ".tif": grid_files.write_geotiff,
    ".tiff": grid_files.write_geotiff,
    ".isg": grid_files.write_isg,
    ".xyz": grid_files.write_xyz,
    ".ggf": grid_files.write_ggf,
    ".gsf": grid_files.write_gsf,
}


@dataclass(frozen=True)
class Exported:
    """What was written, in words, and for a grid its largest departure from the model in metres."""

    summary: str
    max_error: float | None = None


def export(
    model: Model,
    path: str | os.PathLike[str],
    *,
    tolerance: float | None = None,
    interval: float | None = None,
) -> Exported:
    """Write a grid (.gtx, .tif, .isg, .xyz, .ggf, .gsf), contours (.geojson) or a formula (.json).

    A grid, read bilinearly, stays within `tolerance` metres of the model; by default within the
    model's own. `interval` is the metres between contours; by default there are 10 to 25 levels.

    >>> from undula.grids import GeoidGrid
    >>> from undula.model import compile_model
    >>> model = compile_model(GeoidGrid(45, 3, 1, 1, [[50, 51], [52, 53]]), sigma=0.02)
    >>> _ = export(model, "site.gtx")
    """
    suffix = Path(path).suffix.lower()
    if suffix not in (*_GRID_WRITERS, ".geojson", ".json"):
        raise UndulaError(
            "needs one of the extensions .gtx, .tif, .isg, .xyz, .ggf, .gsf (grids), .geojson "
            "(contours) or .json (polynomial coefficients)",
            path,
        )
    for name, metres, applies, where in (
        ("tolerance", tolerance, suffix in _GRID_WRITERS, "grids"),
        ("interval", interval, suffix == ".geojson", ".geojson contours"),
    ):
        if metres is not None and not applies:
            raise UndulaError(f"--{name} applies only to {where}")
        if metres is not None and not 0.0001 <= metres <= 100:
            raise UndulaError(f"the {name} is in metres, from 0.0001 to 100; not {metres:g}")
    if suffix == ".json":
        return _polynomial(model, path)
    if suffix == ".geojson":
        collection = contour_collection(model, interval)
        write_file(path, json.dumps(collection, separators=(",", ":")) + "\n")
        count = len(collection["features"])
        return Exported(f"{count:,} contour lines, every {collection['interval']:g} m")
    with replacing(path) as scratch:
        grid, error = resample(model, tolerance)
        _GRID_WRITERS[suffix](scratch, grid, model)
    rows, columns = grid.values.shape
    steps = " x ".join(f'{round(step * 3600, 2):g}"' for step in (grid.lat_step, grid.lon_step))
    nodes = f"{rows:,} x {columns:,} nodes, {steps}"
    if suffix == ".gsf" and np.isnan(grid.values).any():
        warn(
            "a GSF file cannot mark gaps: outside the model's valid region it gives absurd heights"
        )
    if error is None:
        return Exported(f"the source grid's own {nodes} apart", 0.0)
    return Exported(f"{nodes} apart, within {error * 1000:.2f} mm of the model", error)


def _polynomial(model: Model, path: str | os.PathLike[str]) -> Exported:
    polynomial = model.polynomial()
    if polynomial is None:
        raise UndulaError(
            "this model is not a plain polynomial, so coefficients would not give its heights. "
            "Export a grid, or fit with --method polynomial --reference none"
        )
    lat, lon = model.region.outline()
    document = {
        "format_version": 1,
        **grid_files.labels(model),
        **polynomial,
        "valid_region": {"lat": lat.tolist(), "lon": lon.tolist()},
    }
    write_file(path, json.dumps(document, indent=2) + "\n")
    return Exported("the polynomial's formula, coefficients and valid region")
