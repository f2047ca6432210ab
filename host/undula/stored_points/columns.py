"""The columns of a download, and how they follow from the device's records."""

import warnings

from undula.errors import UndulaWarning
from undula_core.decimals import metres, parse_scaled

Point = dict[str, str]

COLUMNS: dict[str, type] = {
    "point": str,
    "lat": float,
    "lon": float,
    "easting": float,
    "northing": float,
    "ellipsoidal_height": float,
    "geoid_height": float,
    "orthometric_height": float,
    "sigma": float,
    "status": str,
    "levelled_height": float,
    "purpose": str,
    "utc": str,
    "raw_ellipsoidal_height": float,
    "antenna_height": float,
    "fix": str,
    "receiver_sigma": float,
    "horizontal_sigma": float,
    "scatter": float,
    "horizontal_scatter": float,
    "epochs": int,
    "seconds": float,
    "satellites": int,
    "correction_age": float,
    "model": str,
    "model_id": str,
    "vertical_datum": str,
    "calibration": float,
    "calibration_method": str,
    "calibration_benchmarks": int,
    "grid": str,
    "grid_unit": str,
    "target": str,
    "target_kind": str,
    "design_height": float,
    "cut": float,
    "deviation_north": float,
    "deviation_east": float,
    "deviation_distance": float,
    "chainage": float,
    "offset": float,
    "warning": str,
    "field_height": float,
    "field_model_id": str,
    "record": str,
}

_RENAMED = {
    "target_kind": "kind",
    "deviation_north": "north",
    "deviation_east": "east",
    "deviation_distance": "distance",
    "field_height": "orthometric_height",
    "field_model_id": "model_id",
}
_SAME_OCCUPATION_TMM = 1000


def tmm(text: str) -> int:
    """Metres as exact tenths of a millimetre; an empty cell counts as nothing."""
    return parse_scaled(text or "0", 4)


def from_record(record: dict[str, str], checksum: str) -> Point:
    """A device record as a row. Raises ValueError if a number in it is not one."""
    point = {name: record.get(_RENAMED.get(name, name), "") for name in COLUMNS}
    for name, kind in COLUMNS.items():
        if kind is not str and point[name]:
            tmm(point[name])
            kind(point[name])
    mark = parse_scaled(record["raw_ellipsoidal_height"], 4) - tmm(record["antenna_height"])
    point["ellipsoidal_height"] = metres(mark)
    set_geoid(point, record["geoid_height"], record["calibration"])
    if record["purpose"] == "check" and record["warning"] != "not on the mark":
        point["levelled_height"] = record["design_height"]
    point["record"] = f"undula-{checksum}"
    return point


def set_geoid(point: Point, model_height: str, calibration: str) -> None:
    """Give the point the model's N, or none, and work out the heights that depend on it."""
    point["calibration"] = calibration
    point["geoid_height"] = point["orthometric_height"] = point["cut"] = ""
    if model_height:
        geoid = tmm(model_height) + tmm(calibration)
        height = tmm(point["ellipsoidal_height"]) - geoid
        point["geoid_height"], point["orthometric_height"] = metres(geoid), metres(height)
        if point["design_height"]:
            point["cut"] = metres(height - tmm(point["design_height"]))


def withdraw_superseded_checks(points: list[Point]) -> None:
    """A check made again after a blunder, such as a wrong pole, must not reach a fit."""
    latest = {(p["target"], p["levelled_height"]): p for p in points if p["levelled_height"]}
    for point in points:
        last = latest.get((point["target"], point["levelled_height"]), point)
        apart = abs(tmm(point["ellipsoidal_height"]) - tmm(last["ellipsoidal_height"]))
        if apart > _SAME_OCCUPATION_TMM:
            point["levelled_height"] = ""
            warnings.warn(
                f"{point['point']!r} is {apart / 10000:.3f} m from the later check of "
                f"{point['target']!r} in height; its levelled_height is left empty, so that "
                "`undula fit` will not use it",
                UndulaWarning,
                stacklevel=2,
            )
