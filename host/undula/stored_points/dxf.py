"""Stored points as a DXF drawing (release 12, which every CAD program reads)."""

import io
import re

from undula.errors import UndulaError, warn
from undula.geodesy.units import METRES_PER_UNIT
from undula.stored_points.columns import Point
from undula.stored_points.recompute import in_grid

_APPLICATION = "UNDULA"
_COLOURS = {"POINT": 7, "STAKED": 3, "CHECK": 5, "NO_HEIGHT": 1, "NAMES": 2, "HEIGHTS": 4}
_RESERVED = ("NO_HEIGHT", "NAMES", "HEIGHTS", "DEFPOINTS")
_TEXT_METRES = 0.25
_ESCAPED = re.compile(r"%{2,}|\^|\\(?=[UM]\+)|[^\x20-\x7e\xa0-\xff]", re.IGNORECASE)


def dxf_bytes(points: list[Point], metres_per_unit: float | None = None) -> bytes:
    """A POINT at easting, northing and H, all in the grid's unit, with two labels.

    Each point carries all its columns as extended data. Points without one common map grid are
    drawn in the UTM zone of the first.
    """
    from ezdxf.filemanagement import new

    if points and metres_per_unit is None:
        grids = {(point["grid"], point["grid_unit"]) for point in points}
        if len(grids) > 1 or not all(point["easting"] for point in points):
            points = _in_utm(points)
        metres_per_unit = METRES_PER_UNIT.get(points[0]["grid_unit"])
        if metres_per_unit is None:
            raise UndulaError(f"the grid's unit is {points[0]['grid_unit']!r}; give it with --crs")
    unit = metres_per_unit or 1.0
    size = round(_TEXT_METRES / unit, 4)
    drawing = new("R12", units=0)
    drawing.header["$PDMODE"], drawing.header["$PDSIZE"] = 3, size
    drawing.appids.add(_APPLICATION)
    for layer in (*_COLOURS, *map(_layer, points)):
        if layer not in drawing.layers:
            drawing.layers.add(layer, color=_COLOURS.get(layer, 7))
    space = drawing.modelspace()
    for point in points:
        if not point["easting"]:
            raise UndulaError(f"{point['point']!r} lies outside {point['grid']}; choose --crs")
        x, y = float(point["easting"]), float(point["northing"])
        z = round(float(point["orthometric_height"] or 0) / unit, 4)
        mark = space.add_point((x, y, z), dxfattribs={"layer": _layer(point)})
        cells = [_literal(f"{name}={value}") for name, value in point.items() if value]
        pieces = [cell[at : at + 255] for cell in cells for at in range(0, len(cell), 255)]
        mark.set_xdata(_APPLICATION, [(1000, piece) for piece in pieces])
        height = "no height"
        if point["orthometric_height"]:
            height = f"{z:.3f}" + (" cal" if point["calibration"] else "")
        for layer, text, rise in (("NAMES", point["point"], 0.25), ("HEIGHTS", height, -1.25)):
            place = round(x + size, 4), round(y + rise * size, 4), z
            space.add_text(
                _literal(text), height=size, dxfattribs={"layer": layer, "insert": place}
            )
    written = io.StringIO(newline="\r\n")
    drawing.write(written)
    return drawing.encode(written.getvalue())


def _layer(point: Point) -> str:
    """Its code, in the letters that a layer's name may have, or else its purpose.

    >>> _layer({"orthometric_height": "1", "code": "Kerb top/2"})
    'Kerb_top_2'
    """
    if not point["orthometric_height"]:
        return "NO_HEIGHT"
    if code := re.sub(r"[^\w$-]", "_", point["code"]):
        return f"CODE_{code}" if code.upper() in _RESERVED else code
    return {"point": "POINT", "staked": "STAKED"}.get(point["purpose"], "CHECK")


def _in_utm(points: list[Point]) -> list[Point]:
    from undula.crs import open_crs

    lat, lon = float(points[0]["lat"]), float(points[0]["lon"])
    crs = open_crs(f"EPSG:{(32601 if lat >= 0 else 32701) + int((lon + 180) // 6) % 60}")
    warn(f"the points share no map grid, so they are drawn in {crs.name}; --crs chooses another")
    points = [dict(point) for point in points]
    in_grid(points, crs)
    return points


def _literal(text: str) -> str:
    r"""Text that CAD shows as it is, with no control code in it.

    >>> print(_literal("5% %%d ^J Łé"))
    5% %%%%%%d ^ J \U+0141é
    """

    def escape(found: re.Match[str]) -> str:
        if found[0][0] == "%":
            return "%%%" * len(found[0])
        if found[0] == "^":
            return "^ "
        if found[0] < " ":
            return " "
        units = found[0].encode("utf-16-be").hex().upper()
        return "".join(f"\\U+{units[i : i + 4]}" for i in range(0, len(units), 4))

    return _ESCAPED.sub(escape, text)
