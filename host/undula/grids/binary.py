"""NOAA's GTX and GeographicLib's PGM.

GDAL knows neither a PGM's scale, offset and position nor a little-endian GTX, and a GTX that
undula wrote should open without an extra.
"""

import re
import struct
from pathlib import Path

import numpy as np

from undula.errors import UndulaError
from undula.grids.header import Geometry, Nodes, Request, scaled

GTX_HEADER = "4d2i"  # south, west, latitude step, longitude step, rows, columns
GTX_NO_DATA = np.float32(-88.8888)
_PGM_HEADER = re.compile(rb"P5\s+((?:#[^\n]*\n\s*)*)(\d{1,12})\s+(\d{1,12})\s+(\d{1,12})\s")


def read_gtx(path: Path, head: bytes, request: Request) -> Nodes:
    if len(head) < 40:
        raise UndulaError("is cut short: a GTX header takes 40 bytes")
    size = path.stat().st_size
    *_, rows, columns = struct.unpack_from("<" + GTX_HEADER, head)
    order = "<" if min(rows, columns) > 0 and size == 40 + 4 * rows * columns else ">"
    geometry = Geometry(*struct.unpack_from(order + GTX_HEADER, head))
    width = 8 if size == 40 + 8 * geometry.size else 4  # the oldest files hold doubles
    stored = geometry.stored(path, f"{order}f{width}", 40)
    part, rows, columns = geometry.covering(request.bbox)
    values = np.array(stored[rows, columns], f"f{width}")
    values[np.abs(values - GTX_NO_DATA) < 4e-6] = np.nan
    if not request.terrain:
        values[np.abs(values) > 1000] = np.nan  # PROJ's rule
    return Nodes("GTX", part, values)


def read_pgm(path: Path, head: bytes, request: Request) -> Nodes:
    header = _PGM_HEADER.match(head)
    if header is None:
        raise UndulaError("has a damaged or incomplete PGM header")
    notes = dict(re.findall(r"#\s*(\w+)[ \t]+([^\r\n]*)", header[1].decode("latin-1")))
    try:
        scale, offset = float(notes["Scale"]), float(notes["Offset"])
    except (KeyError, ValueError):
        raise UndulaError(
            "is a picture, not a GeographicLib geoid: its header gives no Scale and Offset"
        ) from None
    columns, rows, largest = map(int, header.groups()[1:])
    if largest not in (2**16 - 1, 2**32 - 1):
        raise UndulaError(f"has a largest grey value of {largest}; a geoid has 65535")
    width = largest.bit_length() // 8
    geometry = Geometry(-90.0, 0.0, 180 / max(rows - 1, 1), 360 / max(columns, 1), rows, columns)
    stored = geometry.stored(path, f">u{width}", header.end())
    part, row_range, column_range = geometry.covering(request.bbox)
    values = scaled(np.asarray(stored[::-1][row_range, column_range]), scale, offset)
    described = {"description": notes["Description"]} if "Description" in notes else {}
    return Nodes("GeographicLib PGM", part, values, notes=described)
