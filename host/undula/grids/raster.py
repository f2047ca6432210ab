"""The formats that GDAL reads, through rasterio, with the checks that GDAL leaves to its caller."""

import re
import struct
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from undula.errors import UndulaError
from undula.extras import require
from undula.grids.header import Geometry, Nodes, Request, metres_per, scaled
from undula.grids.nesting import by_precedence, merged

# Only these drivers are ever tried: others, such as VRT, can name further files and addresses.
FORMATS = {
    "GTiff": "GeoTIFF",
    "NGSGEOID": "NGS .bin",
    "BYN": "NRCan .byn",
    "NTv2": "NTv2",
    "GSBG": "Surfer 6 binary",
    "GS7BG": "Surfer 7 binary",
    "SRTMHGT": "SRTM .hgt",
}
TIFF_MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_MOST_NESTED = 500
_BYN_CONTENTS = {
    2: "deflections of the vertical",
    3: "deflections of the vertical",
    4: "gravity",
    5: "terrain heights",
    6: "sea surface heights",
    7: "sea surface topography",
    8: "ocean currents",
}
_BYN_DATUMS = {1: "CGVD28", 2: "CGVD2013", 3: "NAVD88"}
_GEOID_TYPE = "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL"
_LARGEST_SHRINKAGE = 200  # nodes a byte; real grids compress to about one


def read_raster(path: Path, head: bytes, request: Request, driver: str) -> Nodes:
    kind = FORMATS[driver]
    _check_claim(head, driver, path.stat().st_size)
    rasterio = require("rasterio", "grids", f"reading a grid in {kind} format")
    settings = {"GTIFF_POINT_GEO_IGNORE": False, "GDAL_CACHEMAX": 32}
    try:
        with warnings.catch_warnings(), rasterio.Env(**settings):
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(path.resolve(), driver=driver) as dataset:
                if len(dataset.subdatasets) < 2:
                    return _read(dataset, path, head, request)
                return _read_nested(rasterio, dataset, path, head, request)
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError) as error:
        detail = str(error.__cause__ or error).replace(str(path.resolve()), path.name)
        raise UndulaError(f"is damaged or cut short, or is no {kind} grid ({detail})") from error


def _check_claim(head: bytes, driver: str, size: int) -> None:
    """Name an absurd or unfulfilled size where GDAL would only fail to recognise the file."""
    if driver == "NGSGEOID" and len(head) >= 44:
        order = "<" if head[40:44] == b"\1\0\0\0" else ">"
        *geometry, kind = struct.unpack_from(order + "4d3i", head)
        if kind != 1:
            raise UndulaError("is not an NGS geoid grid: its header does not announce real numbers")
        geometry = Geometry(*geometry)
        geometry.require_bytes(44 + 4 * geometry.size, size)
    elif driver == "BYN" and len(head) >= 80:
        *seconds, lat_step, lon_step = struct.unpack_from("<4i2h", head)
        width, scale = struct.unpack_from("<h16xh", head, 32)
        if width not in (2, 4) or min(lat_step, lon_step) <= 0:
            raise UndulaError("does not start with the little-endian header of an NRCan grid")
        if scale:
            raise UndulaError("has scaled boundaries, a variant of .byn that is not supported")
        south, north, west, east = seconds
        geometry = Geometry.between(
            (west / 3600, south / 3600, east / 3600, north / 3600),
            (north - south) // lat_step + 1,
            (east - west) // lon_step + 1,
        )
        geometry.require_bytes(80 + width * geometry.size, size)


def _read_nested(rasterio: Any, first: Any, path: Path, head: bytes, request: Request) -> Nodes:
    names = first.subdatasets
    if first.driver != "GTiff" or len(names) > _MOST_NESTED:
        raise UndulaError(
            f"holds {len(names)} nested grids. Take out the one for your area with gdal_translate"
        )
    with ExitStack() as stack:
        datasets = [stack.enter_context(rasterio.open(name, driver="GTiff")) for name in names]
        wanted = by_precedence([_geometry(each) for each in datasets], request.bbox)
        nodes = merged([_read(datasets[index], path, head, request) for index in wanted])
    _describe_tiff(nodes, first, request)
    return nodes


def _read(dataset: Any, path: Path, head: bytes, request: Request) -> Nodes:
    whole = _geometry(dataset)
    geometry, rows, columns = whole.covering(request.bbox)
    size = path.stat().st_size
    if geometry.size > max(25_000_000, _LARGEST_SHRINKAGE * size):
        raise UndulaError(
            f"claims {whole.rows:,} x {whole.columns:,} nodes, which {size:,} bytes cannot hold"
        )
    if max(height * width for height, width in dataset.block_shapes) > max(2**24, 4 * whole.size):
        raise UndulaError("claims blocks far larger than the grid itself")
    band = _band(dataset, request)
    north_first = dataset.transform.e < 0
    if north_first:
        rows = slice(whole.rows - rows.stop, whole.rows - rows.start)
    window = ((rows.start, rows.stop), (columns.start, columns.stop))
    stored = dataset.read(band, window=window)
    if stored.dtype.kind not in "iuf":
        raise UndulaError(f"holds {stored.dtype} values, which are not heights")
    unit = metres_per(dataset.units[band - 1])
    values = scaled(stored, dataset.scales[band - 1] * unit, dataset.offsets[band - 1] * unit)
    values[dataset.read_masks(band, window=window) == 0] = np.nan
    nodes = Nodes(FORMATS[dataset.driver], geometry, values[::-1] if north_first else values)
    if dataset.driver == "BYN":
        _describe_byn(nodes, head, request)
    elif dataset.driver == "NTv2":
        _describe_ntv2(nodes, dataset, window)
    elif dataset.driver == "GTiff":
        _describe_tiff(nodes, dataset, request)
    return nodes


def _geometry(dataset: Any) -> Geometry:
    transform, crs = dataset.transform, dataset.crs
    if transform.is_identity:
        raise UndulaError("is a picture: it says nothing of where on the Earth it lies")
    if crs and crs.is_projected:
        raise UndulaError(
            "is a grid in map coordinates, and only latitude and longitude are supported. "
            "Convert it with gdalwarp -t_srs EPSG:4326 -r bilinear"
        )
    if crs and crs.is_geographic:
        from pyproj import CRS

        system = CRS(crs.to_wkt())
        in_degrees = abs(np.degrees(system.axis_info[0].unit_conversion_factor) - 1) < 1e-9
        if not in_degrees or (system.prime_meridian and system.prime_meridian.longitude):
            raise UndulaError(f"is laid out in {system.name}, not in degrees from Greenwich")
    if transform.b or transform.d or transform.a <= 0:
        raise UndulaError("is rotated or mirrored; its rows must run from west to east")
    # GDAL gives the corner of a cell for every format; the value belongs to the cell's centre.
    south_row = dataset.height - 0.5 if transform.e < 0 else 0.5
    south, west = transform.f + south_row * transform.e, transform.c + transform.a / 2
    return Geometry(south, west, abs(transform.e), transform.a, dataset.height, dataset.width)


def _band(dataset: Any, request: Request) -> int:
    content = dataset.tags().get("TYPE", _GEOID_TYPE)
    if content != _GEOID_TYPE and not request.terrain:
        raise UndulaError(f"is a PROJ grid of type {content}, not a geoid")
    if "geoid_undulation" in dataset.descriptions:
        if request.terrain:
            raise UndulaError("is a geoid, not a terrain model")
        return dataset.descriptions.index("geoid_undulation") + 1
    if dataset.count > 1 and dataset.driver != "NTv2":
        raise UndulaError(f"has {dataset.count} bands and none is named geoid_undulation")
    return 1


def _describe_tiff(nodes: Nodes, dataset: Any, request: Request) -> None:
    tags = dataset.tags()
    if dataset.crs and not request.terrain:
        from undula.crs import open_frame

        frame = open_frame(dataset.crs.to_wkt(version="WKT2_2019"), vague=True)
        named = "" if frame is None else "WGS84" if frame.is_vague else frame.name
        nodes.horizontal_frame = tags.get("horizontal_frame", named)
    for note, tag in (("description", "IMAGEDESCRIPTION"), ("copyright", "COPYRIGHT")):
        if f"TIFFTAG_{tag}" in tags:
            nodes.notes[note] = tags[f"TIFFTAG_{tag}"]
    nodes.vertical_datum = tags.get("vertical_datum")
    if "target_crs_epsg_code" in tags:
        from pyproj import CRS
        from pyproj.exceptions import CRSError

        nodes.vertical_datum = f"EPSG:{tags['target_crs_epsg_code']}"
        try:
            nodes.vertical_datum = CRS(nodes.vertical_datum).name.removesuffix(" height")
        except CRSError:
            return  # newer than PROJ's database: the code will do


def _describe_byn(nodes: Nodes, head: bytes, request: Request) -> None:
    content, datum, description = struct.unpack_from("<h10xh4xh", head, 22)
    if content in _BYN_CONTENTS and not (request.terrain and content == 5):
        wanted = "terrain heights" if request.terrain else "a geoid"
        raise UndulaError(f"holds {_BYN_CONTENTS[content]}, not {wanted}")
    if description in (1, 2, 3):
        raise UndulaError("holds error estimates or velocities, not heights")
    nodes.vertical_datum = _BYN_DATUMS.get(datum)
    nodes.horizontal_frame = "NAD83(CSRS)" if head[44:46] == b"\1\0" else ""


def _describe_ntv2(nodes: Nodes, dataset: Any, window: Any) -> None:
    """NTv2 was made for horizontal shifts. A geoid puts N first, then the two deflections."""
    tags = dataset.tags()
    source, target = tags.get("SYSTEM_F", ""), tags.get("SYSTEM_T", "")
    named = re.search(r"GEOID|^AHD|HEIGHT|MSL", f"{target} {tags.get('SUB_NAME')}".upper())
    if not named:
        second, third = dataset.read((2, 3), window=window)
        # A shift file has an accuracy third, which is never negative but for its -1 "unknown".
        if second.any() and len(np.unique(third[third < 0])) < 3:
            raise UndulaError(f"is a horizontal shift grid from {source} to {target}, not a geoid")
    nodes.vertical_datum, nodes.horizontal_frame = target or None, source
