"""The grid that PROJ's database names for a height system, and where that file is."""

# pyproj documents the names used here, but does not list them for type checkers.
# pyright: reportPrivateImportUsage=false

import os
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from http.client import HTTPException
from pathlib import Path
from urllib.request import urlopen

from pyproj import CRS, datadir
from pyproj.network import is_network_enabled
from pyproj.sync import get_proj_endpoint

from undula.atomic import write_file
from undula.crs import open_frame
from undula.crs.definitions import parse_crs
from undula.crs.operations import covers
from undula.errors import UndulaError
from undula.geodesy.lattice import Box
from undula.grids.raster import TIFF_MAGIC
from undula.progress import track
from undula.text.wording import say_list

_TIMEOUT_S = 30
# Every geoid grid that leads to a height system on the same datum, whatever its unit.
_GRIDS = """
SELECT file.proj_grid_name, file.old_proj_grid_name, frame.name,
    replace(heights.name, ' height', ''), step.accuracy, step.auth_name || ':' || step.code,
    area.name, area.west_lon, area.south_lat, area.east_lon, area.north_lat
FROM vertical_crs wanted
JOIN vertical_crs heights USING (datum_auth_name, datum_code)
JOIN grid_transformation step
    ON (step.target_crs_auth_name, step.target_crs_code) = (heights.auth_name, heights.code)
JOIN grid_alternatives file ON file.original_grid_name = step.grid_name
JOIN geodetic_crs frame
    ON (frame.auth_name, frame.code) = (step.source_crs_auth_name, step.source_crs_code)
JOIN usage ON (object_table_name, object_auth_name, object_code)
    = ('grid_transformation', step.auth_name, step.code)
JOIN extent area ON (area.auth_name, area.code) = (extent_auth_name, extent_code)
WHERE (wanted.auth_name, wanted.code) = (?, ?) AND file.proj_method = 'geoid_like'
    AND NOT step.deprecated
ORDER BY EXISTS (
    SELECT 1 FROM supersession WHERE (superseded_table_name, superseded_auth_name, superseded_code)
        = ('grid_transformation', step.auth_name, step.code)
), step.accuracy IS NULL, step.accuracy, step.code DESC
"""


@dataclass(frozen=True)
class OfficialGrid:
    """A grid's file name and what the database says of it. `accuracy` is in metres, or None."""

    file: str
    old_file: str | None
    horizontal_frame: str
    vertical_datum: str
    accuracy: float | None
    transformation: str
    area: str

    @property
    def url(self) -> str:
        return f"{get_proj_endpoint().rstrip('/')}/{self.file}"

    def path(self) -> Path | None:
        """Where it lies in PROJ's folders, if it does."""
        folders = [datadir.get_user_data_dir(), datadir.get_data_dir(), os.getenv("PROJ_DATA", "")]
        folders = filter(None, os.pathsep.join(folders).split(os.pathsep))
        paths = (Path(at, name) for at in folders for name in (self.file, self.old_file) if name)
        return next((path for path in paths if path.is_file()), None)

    def require(self, download: bool) -> Path:
        """Its path. Switching PROJ's own network on counts as consent to `download`."""
        path = self.path()
        if path is None and not (download or is_network_enabled()):
            raise MissingGrid(self)
        return path or self._download()

    def _download(self) -> Path:
        """Fetch it from pyproj's endpoint into pyproj's folder, whole or not at all."""
        path = Path(datadir.get_user_data_dir(create=True), self.file)
        try:
            with urlopen(self.url, timeout=_TIMEOUT_S) as reply:
                size, content = int(reply.headers.get("Content-Length", 0)), bytearray()
                with track(f"Downloading {self.file}", size) as advance:
                    while block := reply.read(1 << 16):
                        content += block
                        advance(len(block))
            if len(content) < size or bytes(content[:4]) not in TIFF_MAGIC:
                raise ValueError("what came is cut short, or is no grid")
        except (OSError, HTTPException, ValueError) as error:
            raise MissingGrid(self, f"downloading it failed ({error})") from error
        write_file(path, bytes(content))
        return path


class MissingGrid(UndulaError):
    """The file of `grid` is not on this computer."""

    def __init__(self, grid: OfficialGrid, cause: str = "") -> None:
        advice = "Fetch it" if cause else "Give --download, or fetch it"
        super().__init__(
            f"{grid.vertical_datum} needs the grid {grid.file} here, and "
            f"{cause or 'it is not installed'}. {advice} from {grid.url} and put it in "
            f"{datadir.get_user_data_dir()}"
        )
        self.grid = grid


def height_system(spec: str) -> CRS | None:
    """The vertical CRS that a code or a full name stands for, or that of a compound CRS."""
    try:
        crs = parse_crs(spec)
    except UndulaError:
        return None
    crs = crs.sub_crs_list[-1] if crs.is_compound else crs
    return crs if crs.is_vertical else None


def find_grid(heights: CRS, bbox: Box | None, horizontal_frame: str | None = None) -> OfficialGrid:
    """The current grid of a height system in a box; with a frame, the one that starts from it."""
    database = Path(datadir.get_data_dir().split(os.pathsep)[0], "proj.db")
    with closing(sqlite3.connect(f"{database.resolve().as_uri()}?mode=ro", uri=True)) as connection:
        rows = connection.execute(_GRIDS, heights.to_authority() or ("", "")).fetchall()
    grids = [(OfficialGrid(*row[:7]), row[7:]) for row in rows]
    if not grids:
        raise UndulaError(f"PROJ knows no geoid grid for {heights.name}; give the grid's own file")
    if frame := open_frame(horizontal_frame):
        names = sorted({grid.horizontal_frame for grid, _ in grids})
        fitting = [name for name in names if (own := open_frame(name)) and own.agrees_with(frame)]
        grids = [each for each in grids if each[0].horizontal_frame in fitting]
        if not grids:
            raise UndulaError(
                f"the grids for {heights.name} start from {say_list(names)}, not from {frame}. "
                "Leave --horizontal-frame out, and name a receiver's frame with --receiver-frame"
            )
    areas = say_list(list(dict.fromkeys(grid.area for grid, _ in grids)), 4)
    best, bounds = grids[0]
    if bbox is None:
        if not all(covers(bounds, (s + n) / 2, _middle(w, e)) for _, (w, s, e, n) in grids):
            raise UndulaError(f"{heights.name} has grids for {areas}: give --bbox=W,S,E,N")
        return best
    west, south, east, north = bbox
    places = [
        (lat, lon)
        for lat in (south, (south + north) / 2, north)
        for lon in (west, _middle(west, east), east)
    ]
    for needed in ([places[4]], places):  # the middle of the box, or else any part of it
        for grid, bounds in grids:
            if any(covers(bounds, *place) for place in needed):
                return grid
    raise UndulaError(f"{heights.name} has no grid in that region, only for {areas}")


def _middle(west: float, east: float) -> float:
    return west + ((east - west) % 360 or 360) / 2
