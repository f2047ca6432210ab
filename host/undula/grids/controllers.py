"""The geoid files of commercial controllers: Trimble GGF, Leica GEM and Carlson GSF."""

import math
import struct
from itertools import islice
from pathlib import Path

import numpy as np

from undula.errors import UndulaError
from undula.geodesy.units import FOOT, US_SURVEY_FOOT
from undula.grids.header import Geometry, Nodes, Request, scaled
from undula.grids.text import Text, header_number, rounding

GGF_SIGNATURE = b"TNL GRID FILE\0"
# Version, signature, name; south, north, west, east, the two steps; rows, columns; N at each pole,
# the mark of a gap, a divisor; the interpolation's window; and a byte of flags each for properties,
# unit, interpolation, number type, and the order of rows and of columns.
GGF_HEADER = struct.Struct("<H14s32s6d2i4dH6B2x")
GGF_WRAPS, GGF_SCALED, GGF_HAS_GAPS, GGF_ON_WGS84 = 1, 2, 4, 128
GGF_METRES, GGF_BILINEAR, GGF_FLOAT, GGF_RISING, GGF_FALLING = 4, 2, 8, 1, 2
_GGF_MAP_AXES = 32 | 64
_GGF_BIQUADRATIC = 8
_GGF_UNITS = {0: 1.0, 1: 0.001, 2: 0.01, GGF_METRES: 1.0, 16: US_SURVEY_FOOT, 64: FOOT}
_GGF_TYPES = {2: "<i2", 4: "<i4", GGF_FLOAT: "<f4", 16: "<f8"}

# The ellipsoid's axis; south, west, north, east in radians; the mean of N; columns, and all nodes.
_GEM_HEADER = struct.Struct("<88xd8x4d17xf2I")
_GEM_GAP = 32767


def read_ggf(path: Path, head: bytes, request: Request) -> Nodes:
    if len(head) < GGF_HEADER.size:
        raise UndulaError(f"is cut short: a GGF header takes {GGF_HEADER.size} bytes")
    header = GGF_HEADER.unpack_from(head)
    version, _, name, south, north, west, east, lat_step, lon_step, rows, columns = header[:11]
    gap, divisor, _, flags, unit, reading, kind, row_order, column_order = header[13:]
    if flags & _GGF_MAP_AXES:
        raise UndulaError("is a grid in map coordinates; only latitude and longitude are supported")
    if version > 1 or unit not in _GGF_UNITS or kind not in _GGF_TYPES:
        raise UndulaError("is a kind of GGF that undula does not know; export it as another format")
    whole = Geometry(south, west, lat_step, lon_step, rows, columns)
    _require_limits(whole, north, east)
    stored = whole.stored(path, _GGF_TYPES[kind], GGF_HEADER.size, trailer=16 * version)
    part, row_range, column_range = whole.covering(request.bbox)
    stored = stored[
        :: -1 if row_order & GGF_FALLING else 1, :: -1 if column_order & GGF_FALLING else 1
    ]
    raw = np.asarray(stored[row_range, column_range])
    scale = (1 / divisor if divisor else 0.0) if flags & GGF_SCALED else 1.0
    values = scaled(raw, scale * _GGF_UNITS[unit], 0.0)
    if flags & GGF_HAS_GAPS:
        values[np.isclose(raw, gap, 1e-7, 0) | np.isclose(raw * scale, gap, 1e-7, 0)] = np.nan
    notes = {"publishers_interpolation": "biquadratic"} if reading & _GGF_BIQUADRATIC else {}
    return Nodes("Trimble GGF", part, values, name.split(b"\0")[0].decode("latin-1"), notes=notes)


def read_gem(path: Path, head: bytes, request: Request) -> Nodes:
    """Millimetres from the mean, in rows from the south."""
    axis, *radians, mean, columns, count = _GEM_HEADER.unpack_from(head.ljust(_GEM_HEADER.size))
    if not (6.37e6 < axis < 6.39e6 and columns and count % columns == 0):
        raise UndulaError("is cut short, or is not a Leica GEM grid in latitude and longitude")
    south, west, north, east = (round(math.degrees(angle), 8) for angle in radians)
    whole = Geometry.between((west, south, east, north), count // columns, columns)
    stored = whole.stored(path, "<i2", _GEM_HEADER.size, trailer=2)
    part, row_range, column_range = whole.covering(request.bbox)
    raw = np.asarray(stored[row_range, column_range])
    values = scaled(raw, 0.001, round(mean, 5))
    values[raw == _GEM_GAP] = np.nan
    return Nodes("Leica GEM", part, values)


def read_gsf(text: Text, request: Request) -> Nodes:
    """South, west, north, east, the cells across and up, then rows from the south."""
    lines = islice(text.header_lines(), 6)
    words = text.header_words([line.replace(",", ".") for line in lines], 6)
    south, west, north, east = map(_unrounded_limit, words[:4])
    columns, rows = (round(header_number(word)) + 1 for word in words[4:])
    geometry = Geometry.between((west, south, east + 360 * (east <= west), north), rows, columns)
    return Nodes("Carlson GSF", geometry, text.values(geometry))


def _unrounded_limit(word: str) -> float:
    """Carlson's own files give 35 degrees 1 minute as 35.0167."""
    limit = header_number(word)
    minutes = round(limit * 60) / 60
    return minutes if abs(minutes - limit) <= min(rounding(word), 5e-5) else limit


def _require_limits(geometry: Geometry, north: float, east: float) -> None:
    turn = (geometry.east - east + 180) % 360 - 180
    if not max(abs(geometry.north - north), abs(turn)) < 0.1 * geometry.lat_step:
        raise UndulaError("contradicts itself: its spacing and its count do not reach its limits")
