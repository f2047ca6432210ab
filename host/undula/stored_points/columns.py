"""The columns of a download, and how they follow from the device's records."""

from undula.errors import warn
from undula_core.decimals import metres, parse_scaled
from undula_core.readout import orthometric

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
    "code": str,
    "note": str,
    "base_id": str,
    "sigma_assumed": str,
    "frame": str,
    "design_chainage": float,
    "design_offset": float,
    "height_offset": float,
    "crossfall": float,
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
    if record["set_aside"]:
        point["purpose"] = "failed_check"
    elif record["purpose"] == "check" and record["warning"] != "not on the mark":
        point["levelled_height"] = record["design_height"]
    point["record"] = f"undula-{checksum}"
    return point


def set_geoid(point: Point, model_height: str, calibration: str) -> None:
    """Give the point the model's N, or none, and work out the heights that depend on it."""
    point["calibration"] = calibration
    point["geoid_height"] = point["orthometric_height"] = point["cut"] = ""
    if model_height:
        geoid = tmm(model_height) + tmm(calibration)
        height = orthometric(
            tmm(point["raw_ellipsoidal_height"]), tmm(point["antenna_height"]), geoid
        )
        point["geoid_height"], point["orthometric_height"] = metres(geoid), metres(height)
        if point["design_height"]:
            point["cut"] = metres(height - tmm(point["design_height"]))


def failure(point: Point) -> int:
    """0 for a check that agreed, 1 for one that was only over the user's tolerance, or else 2."""
    return {"": 0, "tolerance": 1}.get(point["warning"], 2)


def withdraw_superseded_checks(points: list[Point]) -> None:
    """Of a benchmark's checks, only the last of the best reaches a fit, with those that match it.

    The others are blunders, such as a wrong pole.
    """
    best: dict[tuple[str, str], Point] = {}
    for point in points:
        mark = point["target"], point["levelled_height"]
        if point["levelled_height"] and _supersedes(point, best.get(mark, point)):
            best[mark] = point
    for point in points:
        stands = best.get((point["target"], point["levelled_height"]), point)
        apart = abs(tmm(point["ellipsoidal_height"]) - tmm(stands["ellipsoidal_height"]))
        if apart > _SAME_OCCUPATION_TMM:
            order = "later" if points.index(stands) > points.index(point) else "earlier"
            point["levelled_height"] = ""
            warn(
                f"{point['point']!r} is {apart / 10000:.3f} m from the {order} check of "
                f"{point['target']!r} in height; its levelled_height is left empty, so that "
                "`undula fit` will not use it"
            )


def _supersedes(later: Point, earlier: Point) -> bool:
    if failure(later) == 2 and later["calibration"] and not earlier["calibration"]:
        return False  # the earlier one may have made that calibration, however it was judged then
    return failure(later) <= failure(earlier)
