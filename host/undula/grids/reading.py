"""Recognising a grid file by its content, and the checks that every format shares."""

import os
import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from undula.errors import UndulaError, warn
from undula.geodesy.lattice import Box
from undula.grids.binary import GTX_NO_DATA, read_gtx, read_pgm
from undula.grids.controllers import GGF_SIGNATURE, read_gem, read_ggf, read_gsf
from undula.grids.grid import GeoidGrid, check_interpolation
from undula.grids.header import Nodes, Request
from undula.grids.icgem import read_gdf
from undula.grids.isg import read_isg
from undula.grids.plain import read_esri, read_plain, read_surfer
from undula.grids.raster import TIFF_MAGIC, read_raster
from undula.grids.text import UNKNOWN_FORMAT, LineError, encoding_of, open_text
from undula.text.names import printable

ORDERS = ("lat-lon", "lon-lat")
_HEAD_BYTES = 1 << 16
_DRIVER_BY_MAGIC = {
    **dict.fromkeys(TIFF_MAGIC, "GTiff"),
    b"NUM_": "NTv2",
    b"DSBB": "GSBG",
    b"DSRB": "GS7BG",
}
_DRIVER_BY_SUFFIX = {".byn": "BYN", ".err": "BYN", ".bin": "NGSGEOID", ".hgt": "SRTMHGT"}
_ARCHIVES = (b"PK\3\4", b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"7z\xbc\xaf")
_LARGEST_GEOID = 200.0  # the geoid stays within 110 m of WGS84; local ellipsoids add some
_LARGEST_TERRAIN = 12_000.0
_UNLIKE_EGM96 = 5.0  # metres; national datums and frames differ from it by two or three
# Gaps that files mark without declaring it. None of these can be a height of its kind.
_GAPS = (9999.0, -9999.0, 9999.999, -9999.99, 32767.0, -32767.0, -32768.0)
_GEOID_GAPS = (999.0, -999.0, 999.999, -999.999, 999.99, -999.99, 999.9, -999.9)


def read_grid(
    path: str | os.PathLike[str],
    *,
    interpolation: str = "bilinear",
    order: str | None = None,
    terrain: bool = False,
    bbox: Box | None = None,
) -> GeoidGrid:
    """Read a geoid grid, or with `terrain` a terrain model, in metres.

    `interpolation` is "bilinear", as PROJ reads a grid, "biquadratic" or "bicubic" (also called
    "smooth"). `order` is "lat-lon" or "lon-lat" and settles the columns of an XYZ file that leaves
    them open. With `bbox` (west, south, east, north in degrees) only the part of a binary grid
    around that box need be read. A mean-tide or zero-tide geoid is made tide-free.

    >>> from pathlib import Path
    >>> lines = "-1.4 -1.2 36.7 36.9 0.2 0.2", "-16.6 -17.0", "-16.4 -16.8"
    >>> _ = Path("tiny.gri").write_text("\\n".join(lines))
    >>> round(float(read_grid("tiny.gri").predict(-1.3, 36.8)[0]), 3)
    -16.7
    """
    check_interpolation(interpolation)
    if order is not None and order not in ORDERS:
        raise UndulaError(f"--grid-order must be lat-lon or lon-lat, not {order!r}")
    file = Path(path)
    try:
        nodes = _read(file, Request(terrain, order, bbox))
        _check_values(nodes.values, terrain)
    except LineError as error:
        raise UndulaError(error.cause, path, error.line) from error
    except UndulaError as error:
        raise UndulaError(str(error), path) from error
    except OSError as error:
        raise UndulaError(f"cannot be read: {error.strerror or error}", path) from error
    geometry = nodes.geometry
    if nodes.format == "NGS .bin" or re.match(r"us_noaa_(g\d{4}|geoid)", file.name):
        nodes.notes["publishers_interpolation"] = "biquadratic"
    elif "ausgeoid" in file.name.lower() and "ausgeoid98" not in file.name.lower():
        nodes.notes["publishers_interpolation"] = "bicubic"
    grid = GeoidGrid(
        geometry.south,
        geometry.west,
        geometry.lat_step,
        geometry.lon_step,
        nodes.values,
        _printable(nodes.name) or file.stem,
        interpolation,
        vertical_datum=_printable(nodes.vertical_datum or "") or None,
        horizontal_frame=_printable(nodes.horizontal_frame),
        provenance={"source": file.name, "format": nodes.format, "interpolation": interpolation}
        | {key: _printable(note) for key, note in nodes.notes.items()},
    )
    if not terrain:
        _compare_with_egm96(grid, path)
    return grid


def _read(path: Path, request: Request) -> Nodes:
    if path.exists() and not path.is_file():
        raise UndulaError("is not a file")
    with open(path, "rb") as file:
        head = file.read(_HEAD_BYTES)
    if not head:
        raise UndulaError("is empty")
    suffix, encoding = path.suffix.lower(), encoding_of(head)
    if head[:4] in _DRIVER_BY_MAGIC:
        return read_raster(path, head, request, _DRIVER_BY_MAGIC[head[:4]])
    if re.match(rb"P5\s", head):
        return read_pgm(path, head, request)
    if head[2:].startswith(GGF_SIGNATURE):
        return read_ggf(path, head, request)
    if suffix == ".gem" and b"\0" in head:
        return read_gem(path, head, request)
    if suffix == ".gtx" and b"\0" in head:
        return read_gtx(path, head, request)
    if suffix in _DRIVER_BY_SUFFIX and b"\0" in head:
        return read_raster(path, head, request, _DRIVER_BY_SUFFIX[suffix])
    if head.startswith(_ARCHIVES):
        raise UndulaError("is an archive or a workbook; unpack the grid, or save it as text")
    if encoding is None:
        raise UndulaError(UNKNOWN_FORMAT)
    start = head.decode(encoding, "replace").lstrip()
    if start.startswith("version https://git-lfs"):
        raise UndulaError("is a Git LFS pointer, not the grid itself")
    with open_text(path, head) as text:
        if re.match(r"ncols\s+\d", start, re.IGNORECASE):
            return read_esri(text, request)
        if re.match(r"(-?\d+([.,]\d*)?[ \t]*[\r\n]\s*){7}", start):
            return read_gsf(text, request)
        if start.startswith("DSAA"):
            return read_surfer(text, request)
        if "begin_of_head" in start and re.search(r"lat\s+min|ISG\s+format", start):
            return read_isg(text, request)
        if re.search(r"\bgfc\s+\d", start):
            raise UndulaError("holds harmonic coefficients, not a grid; name it with .gfc")
        if "end_of_head" in start or "generating_institute" in start:
            return read_gdf(text, request)
        return read_plain(text, request)


def _check_values(values: NDArray[np.floating], terrain: bool) -> None:
    """Turn the usual marks for a gap into NaN, and refuse what cannot be heights in metres."""
    marks = np.array(_GAPS if terrain else _GAPS + _GEOID_GAPS, np.float32)
    largest = -1.0
    for rows in np.array_split(values, 1 + values.size // 1_000_000):
        with np.errstate(over="ignore"):
            rows[np.isin(rows.astype(np.float32), marks) | (np.abs(rows) >= 99_999)] = np.nan
        largest = float(np.nanmax(np.abs(rows), initial=largest))
    if not terrain and largest > 88:
        # GTX's mark outlives a conversion to other formats, but south of India it is a true height.
        marked = (values > GTX_NO_DATA - 4e-6) & (values < GTX_NO_DATA + 4e-6)
        if marked.any() and not ((values < -85) & ~marked).any():
            values[marked] = np.nan
    if largest < 0:
        raise UndulaError("has no data at any node of the area read")
    if largest > (_LARGEST_TERRAIN if terrain else _LARGEST_GEOID):
        kind = "terrain" if terrain else "geoid"
        raise UndulaError(
            f"has values as large as {largest:g}, so it is not {kind} heights in metres"
        )


def _compare_with_egm96(grid: GeoidGrid, path: str | os.PathLike[str]) -> None:
    """Most formats cannot say that they hold gravity, feet or the opposite sign."""
    from undula.globalgeoid import egm96

    row, column = (
        np.rint(np.linspace(0, count - 1, 20)).astype(int) for count in grid.values.shape
    )
    lat = np.clip(grid.south + row[:, None] * grid.lat_step, -90, 90)
    values, world = grid.values[np.ix_(row, column)], egm96(lat, grid.west + column * grid.lon_step)
    known = np.isfinite(values)
    if not known.any():
        return
    gaps, mirrored = (values - world)[known], (values - world[::-1])[known]
    doubt = ""
    if np.median(np.abs(gaps)) > _UNLIKE_EGM96:
        doubt = (
            f"its values are typically {np.median(np.abs(gaps)):.0f} m from EGM96. "
            "Check that they are geoid heights in metres, with the right sign and place"
        )
    elif gaps.size >= 100 and gaps.std() > max(3 * mirrored.std(), 0.5):
        doubt = "it fits EGM96 far better upside down. Check the order of its rows"
    if doubt:
        warn(doubt, path)


def _printable(text: str) -> str:
    return printable(text)[:300].strip()
