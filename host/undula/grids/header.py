"""Where a file's nodes lie, checked before any memory is spent on them."""

import math
from dataclasses import astuple, dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from undula.errors import UndulaError
from undula.geodesy.lattice import Box, Lattice
from undula.geodesy.units import METRES_PER_UNIT, length_unit
from undula.globalgeoid.tides import tide_system_named, to_tide_free

MAX_NODES = 250_000_000  # EGM2008 at one minute has 233 million
_EDGE = 1e-8  # degrees
_MARGIN_NODES = 3  # smooth interpolation looks two nodes beyond a cell


@dataclass(frozen=True)
class Request:
    """What the caller of `read_grid` asked for."""

    terrain: bool = False
    order: str | None = None
    bbox: Box | None = None


@dataclass(frozen=True)
class Geometry(Lattice):
    """The nodes of a file, which must be sound."""

    def __post_init__(self) -> None:
        south, west, lat_step, lon_step, rows, columns = astuple(self)
        if rows < 2 or columns < 2:
            raise UndulaError(f"has {rows} x {columns} nodes; a grid needs at least 2 x 2")
        if not all(map(math.isfinite, (south, west, lat_step, lon_step))):
            raise UndulaError("has an origin or a spacing that is not a number")
        if min(lat_step, lon_step) < 1e-8:
            raise UndulaError(f"has an impossible spacing of {lat_step:g} by {lon_step:g} degrees")
        north, east = self.north, self.east
        if max(-south, north) > 90 + min(lat_step, 1) or abs(west) > 361 or east - west > 400:
            raise UndulaError(
                f"spans latitude {south:.10g} to {north:.10g} and longitude {west:.10g} to "
                f"{east:.10g}, which cannot be degrees; a grid in map coordinates is not supported"
            )

    @classmethod
    def between(cls, box: Box, rows: int, columns: int) -> "Geometry":
        """From the outermost nodes, which headers give more exactly than a rounded spacing."""
        west, south, east, north = box
        steps = (north - south) / max(rows - 1, 1), (east - west) / max(columns - 1, 1)
        return cls(south, west, *steps, rows, columns)

    def beside(self, other: "Geometry") -> "Geometry":
        """The same, with its longitudes counted as the other's are."""
        turns = round((other.west + other.east - self.west - self.east) / 720)
        return replace(self, west=self.west + 360 * turns)

    def holds(self, bbox: Box) -> bool:
        west, south, east, north = bbox
        reach = (west - self.west + _EDGE) % 360 + east - west + 360 * (east < west)
        within = reach <= self.east - self.west + 2 * _EDGE
        return within and self.south - _EDGE <= south and north <= self.north + _EDGE

    def meets(self, bbox: Box) -> bool:
        west, south, east, north = bbox
        along = (west - self.west) % 360
        beside = along < self.east - self.west or along + east - west + 360 * (east < west) > 360
        return beside and south < self.north and north > self.south

    def stored(self, path: Path, dtype: str, offset: int, trailer: int = 0) -> NDArray:
        """A binary file's values where they lie; up to `trailer` bytes may follow them."""
        size, needed = path.stat().st_size, offset + np.dtype(dtype).itemsize * self.size
        self.require_bytes(needed, size)
        if size > needed + trailer:
            raise UndulaError(
                f"has more values than the {self.rows} x {self.columns} that its header states; "
                "was it copied as text?"
            )
        return np.memmap(path, dtype, "r", offset, (self.rows, self.columns))

    def within_limit(self) -> "Geometry":
        if self.size > MAX_NODES:
            raise UndulaError(
                f"claims {self.rows:,} x {self.columns:,} nodes; the limit is {MAX_NODES:,}"
            )
        return self

    def require_bytes(self, needed: int, found: int) -> None:
        if found < needed:
            self.within_limit()
            raise UndulaError(
                f"is cut short: its header promises {self.rows:,} x {self.columns:,} nodes, which "
                f"take at least {needed:,} bytes, but the file has {found:,}"
            )

    def covering(self, bbox: Box | None) -> tuple["Geometry", slice, slice]:
        """The part that covers a box, with its rows (counted from the south) and its columns."""
        rows, columns = slice(0, self.rows), slice(0, self.columns)
        if bbox is not None:
            west, south, east, north = bbox
            width = east - west + (360 if east < west else 0)
            rows = _span(south - self.south, north - south, self.lat_step, self.rows)
            along = (west - self.west) % 360
            # A box that meets the seam of a global grid needs both of its ends.
            turns = [along - 360, along, along + 360]
            parts = [_span(start, width, self.lon_step, self.columns) for start in turns]
            parts = [part for part in parts if part.stop - part.start >= 2]
            if rows.stop - rows.start < 2 or not parts:
                raise UndulaError(f"covers only {self.extent()}, which misses the area wanted")
            columns = slice(parts[0].start, parts[-1].stop)
        part = replace(
            self,
            south=self.south + rows.start * self.lat_step,
            west=self.west + columns.start * self.lon_step,
            rows=rows.stop - rows.start,
            columns=columns.stop - columns.start,
        )
        return part.within_limit(), rows, columns

    def extent(self) -> str:
        west, south, east, north = self.bbox
        return f"latitude {south:g} to {north:g} and longitude {west:g} to {east:g}"


@dataclass
class Nodes:
    """What a format's reader returns: metres, rows from south to north, NaN for declared gaps."""

    format: str
    geometry: Geometry
    values: NDArray[np.floating]
    name: str = ""
    vertical_datum: str | None = None
    notes: dict[str, str] = field(default_factory=dict)
    horizontal_frame: str = ""

    def made_tide_free(self, tide_system: str) -> "Nodes":
        """GNSS heights are tide-free, so a geoid in another tide system is converted."""
        system = tide_system_named(tide_system)
        if system is None or system == "tide_free":
            return self
        lat = np.linspace(self.geometry.south, self.geometry.north, self.geometry.rows)
        # A mark of a gap must stay recognisable.
        change = to_tide_free(lat, system)[:, None] * (np.abs(self.values) < 900)
        notes = self.notes | {"tide_system": f"tide_free, converted from {system}"}
        return replace(self, values=self.values + change, notes=notes)


def metres_per(unit: str | None) -> float:
    """The factor for the unit that a file names for its values; none named means metres."""
    named = length_unit(unit) if unit and any(map(str.isalpha, unit)) else "m"
    if named is None or named == "km":
        raise UndulaError(f"holds values in {unit!r}, which is not a unit of height")
    return METRES_PER_UNIT[named]


def scaled(raw: NDArray, scale: float, offset: float) -> NDArray[np.floating]:
    """Stored numbers as metres; large grids stay in 32 bits, which hold a geoid to 0.01 mm."""
    if not (math.isfinite(scale) and math.isfinite(offset)) or scale == 0:
        raise UndulaError(f"has an impossible scale ({scale:g}) or offset ({offset:g})")
    with np.errstate(over="ignore", invalid="ignore"):
        values = raw.astype(np.float32 if raw.size > 4_000_000 else np.float64)
        if (scale, offset) != (1, 0):
            values *= scale
            values += offset
    return values


def _span(start: float, length: float, step: float, count: int) -> slice:
    first = math.floor(start / step) - _MARGIN_NODES
    last = math.ceil((start + length) / step) + _MARGIN_NODES
    return slice(min(max(first, 0), count), max(min(last + 1, count), 0))
