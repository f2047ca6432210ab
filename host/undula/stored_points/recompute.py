"""New heights and map coordinates for stored points, from the raw measurements they keep."""

import math
from typing import TYPE_CHECKING

import numpy as np

from undula.arrays import Floats
from undula.errors import UndulaError, warn
from undula.geodesy.units import METRES_PER_UNIT
from undula.progress import track
from undula.stored_points.columns import Point, set_geoid
from undula.stored_points.log import PointLog
from undula.text.wording import say_count
from undula_core.point_record import in_another_frame

if TYPE_CHECKING:
    from undula.crs import CoordinateSystem
    from undula.link import Device
    from undula.model import Model

_BATCH = 8
_MODEL_COLUMNS: tuple[str, ...] = ("model", "model_id", "vertical_datum")
_CALIBRATION_COLUMNS = ("calibration_method", "calibration_benchmarks")


def under_model(points: list[Point], model: "Model") -> None:
    """Recompute H from this model alone: a calibration belongs to the model it was made on."""
    calibrated = sum(bool(point["calibration"]) for point in points)
    if calibrated:
        warn(f"{calibrated} points had a site calibration, which their new heights leave out")
    geoid, sigma = model.predict(_column(points, "lat"), _column(points, "lon"))
    sigma = np.hypot(sigma, _column(points, "receiver_sigma"))
    names = {"model": model.name, "model_id": model.identity}
    names["vertical_datum"] = model.vertical_datum
    for point, n, s in zip(points, geoid, sigma, strict=True):
        point.update(names, **dict.fromkeys(_CALIBRATION_COLUMNS, ""))
        _set_height(point, _text(n), "", _text(s))
    _warn_of_withheld(points)
    _withhold_other_frames(points, model.receiver_frame)


def under_device_model(log: PointLog, device: "Device") -> None:
    """Have the device recompute H under its active model and the calibration now in force."""
    frame = ""
    with track("Recomputing points", len(log.points)) as advance:
        for start in range(0, len(log.points), _BATCH):
            offsets = [str(offset) for offset in log.offsets[start : start + _BATCH]]
            reply = device.request("points", "recompute", *offsets)
            frame = reply.get("frame", "")
            for offset, point in zip(offsets, log.points[start : start + _BATCH], strict=True):
                geoid, calibration, height, sigma = (reply[offset] or ",,,").split(",")
                point.update({name: reply[name] for name in _MODEL_COLUMNS + _CALIBRATION_COLUMNS})
                _set_height(point, geoid, calibration, sigma)
                if point["orthometric_height"] != height:
                    raise UndulaError("the stored points have changed: download again")
            advance(len(offsets))
    _warn_of_withheld(log.points)
    _withhold_other_frames(log.points, frame)


def in_grid(points: list[Point], crs: "CoordinateSystem") -> None:
    """Give the points eastings and northings in this map grid, in its own unit."""
    if crs.is_geographic:
        raise UndulaError(f"{crs.name} is not a map grid; latitude and longitude are always given")
    if not points:
        return
    x, y = crs.from_wgs84(*(_column(points, name) for name in ("lat", "lon", "ellipsoidal_height")))
    lengths = METRES_PER_UNIT.items()
    known = (unit for unit, length in lengths if math.isclose(length, crs.metres_per_unit))
    unit = next(known, crs.unit_name)
    for point, easting, northing in zip(points, x, y, strict=True):
        point.update(easting=_text(easting), northing=_text(northing))
        point.update(grid=crs.name, grid_unit=unit)


def _set_height(point: Point, geoid: str, calibration: str, sigma: str) -> None:
    set_geoid(point, geoid, calibration)
    point["sigma"] = sigma if geoid else ""
    if not geoid:
        point["status"] = "outside_model"


def _withhold_other_frames(points: list[Point], frame: str) -> None:
    others = [point for point in points if in_another_frame(point["frame"], frame)]
    for point in others:
        _set_height(point, "", "", "")
        point["status"] = "other_frame"
    if others:
        warn(
            f"no H for {say_count(len(others), 'point')}, from {others[0]['point']!r}: stored in "
            f"{others[0]['frame']}, but this model takes positions in {frame}"
        )


def _warn_of_withheld(points: list[Point]) -> None:
    outside = [point["point"] for point in points if not point["orthometric_height"]]
    if outside:
        warn(f"{len(outside)} points, from {outside[0]!r}, are outside the model and have no H")


def _column(points: list[Point], name: str) -> Floats:
    return np.array([float(point[name] or "nan") for point in points])


def _text(value: float) -> str:
    return f"{value:.4f}" if math.isfinite(value) else ""
