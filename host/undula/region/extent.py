"""Where a model is valid: a box of latitude and longitude, perhaps with a convex polygon in it.

A region is held in integers, exactly as a model file stores it, so that the office and the
controller never disagree on whether a position is inside.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from undula.arrays import Floats, broadcast_degrees
from undula.errors import UndulaError, warn
from undula.geodesy.ellipsoid import METRES_PER_DEGREE
from undula.region import convex

NMIN_PER_DEGREE = 60_000_000_000
CIRCLE_NMIN = 360 * NMIN_PER_DEGREE
_LEAST_METRES_PER_DEGREE = 110_574.0
_CORNER_BITS = 14
_MOST_CORNERS = 28  # two polygons and a box then overlap in no more than a model file's 64


def to_nanominutes(degrees: ArrayLike) -> Floats:
    """Whole nanominutes, which a float64 holds exactly."""
    return np.rint(np.multiply(degrees, float(NMIN_PER_DEGREE)))


def east_of(lon_nmin: Floats, west_nmin: int) -> Floats:
    """The way east from a meridian, under a full turn; an absurd longitude stays absurd."""
    east = lon_nmin - float(west_nmin)
    if east.size and east.min() >= 0 and east.max() < CIRCLE_NMIN:
        return east
    return east - np.clip(np.floor(east / CIRCLE_NMIN), -3, 3) * CIRCLE_NMIN


def _corner_step(extent_nmin: int) -> float:
    return 2.0 ** (extent_nmin.bit_length() - _CORNER_BITS)


def wrap_nmin(lon_nmin: int) -> int:
    """The same meridian, from 180 degrees west to just short of 180 east."""
    return (lon_nmin + CIRCLE_NMIN // 2) % CIRCLE_NMIN - CIRCLE_NMIN // 2


@dataclass(frozen=True, repr=False)
class Region:
    """Make one with `from_bbox`, `parse` or `around`. The edges of a box belong to it.

    >>> Region.from_bbox(179, -18, -179, -16).contains(-17, [178.5, 180, -179.5]).tolist()
    [False, True, True]
    """

    south_nmin: int
    west_nmin: int
    height_nmin: int
    width_nmin: int
    corners: tuple[tuple[int, int], ...] = ()
    """The polygon's x, y in steps, 2**13 to 2**14 of which span the box; none for a box."""

    @classmethod
    def from_bbox(cls, west: float, south: float, east: float, north: float) -> "Region":
        """A box in degrees. A west edge greater than the east edge crosses the antimeridian."""
        box = f"the box {west:g},{south:g},{east:g},{north:g} (west,south,east,north)"
        if not (-360 <= west <= 360 and -360 <= east <= 720):
            raise UndulaError(f"{box} needs longitudes in degrees, from -180 to 360")
        if not (abs(south) <= 90 + 1e-9 and abs(north) <= 90 + 1e-9):
            raise UndulaError(f"{box} needs latitudes in degrees, from -90 to 90")
        left, bottom, right, top = (
            round(float(edge) * NMIN_PER_DEGREE)
            for edge in (west, max(south, -90), east, min(north, 90))
        )
        if top <= bottom:
            raise UndulaError(f"{box} needs its south edge below its north edge")
        width = right - left if right >= left else (right - left) % CIRCLE_NMIN
        if width == 0:
            raise UndulaError(f"{box} has no width")
        if width > CIRCLE_NMIN + 1000:
            raise UndulaError(f"{box} is more than 360 degrees wide")
        return cls(bottom, wrap_nmin(left), top - bottom, min(width, CIRCLE_NMIN))

    @classmethod
    def parse(cls, text: str) -> "Region":
        """A box from the text "W,S,E,N"."""
        try:
            west, south, east, north = (float(part) for part in text.split(","))
        except ValueError:
            raise UndulaError(
                f"a box is four numbers in degrees, west,south,east,north, such as "
                f"--bbox=8,48,10.5,50; not {text!r}"
            ) from None
        region = cls.from_bbox(west, south, east, north)
        if west > east and region.width_nmin > CIRCLE_NMIN // 2:
            warn(
                f"the box runs east from {west:g} most of the way round the Earth to {east:g}; "
                "are west and east swapped?"
            )
        return region

    @classmethod
    def around(cls, lat: ArrayLike, lon: ArrayLike, margin_m: float) -> "Region":
        """The points' convex hull, widened by at least `margin_m`. Round a pole it is a cap."""
        lat, lon = (part.ravel() for part in broadcast_degrees(lat, lon))
        if not (lat.size and np.all(np.abs(lat) <= 90) and np.all(np.isfinite(lon))):
            raise UndulaError("a region needs at least one point, in degrees")
        if not 0 <= margin_m < math.inf:
            raise UndulaError(f"a region's margin must be zero or more metres, not {margin_m:g}")
        margin = max(margin_m, 1.0) / _LEAST_METRES_PER_DEGREE
        points = convex.hull(np.column_stack([_side_by_side(lon), lat]))
        margin *= 1.02  # the circle then fits inside a polygon of 16 corners
        poleward = np.minimum(np.abs(points[:, 1]) + margin, 90)
        reach = np.column_stack([margin / np.cos(np.radians(poleward)), 0 * poleward + margin])
        reach += (np.ptp(points, axis=0) + 2 * reach.max(axis=0)) * 2.0 ** (3 - _CORNER_BITS) / 2
        bottom, top = lat.min() - reach[0, 1], lat.max() + reach[0, 1]
        if np.ptp(points[:, 0]) + 2 * reach[:, 0].max() >= 340:
            return cls.from_bbox(-180, max(bottom, -90), 180, min(top, 90))
        angle = np.arange(16) * (math.pi / 8)
        ring = np.column_stack([np.cos(angle), np.sin(angle)])
        widened = convex.hull((points[:, None] + reach[:, None] * ring).reshape(-1, 2))
        corners = convex.simplified(widened, _MOST_CORNERS)
        corners = convex.clipped(corners, convex.rectangle(-1000, -90, 1000, 90))
        return cls._from_polygon(corners * NMIN_PER_DEGREE)

    @classmethod
    def _from_polygon(cls, corners_nmin: Floats) -> "Region":
        left, bottom = (round(edge) for edge in corners_nmin.min(axis=0).tolist())
        right, top = (round(edge) for edge in corners_nmin.max(axis=0).tolist())
        width, height = max(right - left, 1), max(top - bottom, 1)
        steps = _corner_step(width), _corner_step(height)
        in_steps = np.floor((np.rint(corners_nmin) - (left, bottom)) / steps)
        corners = tuple((int(x), int(y)) for x, y in convex.hull(in_steps))
        return cls(bottom, wrap_nmin(left), height, width, corners)

    @property
    def bbox(self) -> tuple[float, float, float, float]:
        """West, south, east and north in degrees. East is above west, so it may pass 180."""
        return (
            self.west_nmin / NMIN_PER_DEGREE,
            self.south_nmin / NMIN_PER_DEGREE,
            (self.west_nmin + self.width_nmin) / NMIN_PER_DEGREE,
            (self.south_nmin + self.height_nmin) / NMIN_PER_DEGREE,
        )

    @property
    def extent_m(self) -> tuple[float, float]:
        """Roughly how far the box reaches south to north, and west to east where it is widest."""
        west, south, east, north = self.bbox
        widest = math.cos(math.radians(min(max(0.0, south), north)))
        return (north - south) * METRES_PER_DEGREE, (east - west) * widest * METRES_PER_DEGREE

    def outline(self) -> tuple[Floats, Floats]:
        """Latitudes and longitudes of the corners, anticlockwise, with the first repeated last.

        Edges are straight in latitude and longitude. Longitudes run as in `bbox`.
        """
        corners = self._polygon_nmin() / NMIN_PER_DEGREE
        lon, lat = np.vstack([corners, corners[:1]]).T
        return lat, lon

    def contains(self, lat: ArrayLike, lon: ArrayLike) -> NDArray[np.bool_]:
        """Whether each position is inside; false for NaN."""
        lat, lon = broadcast_degrees(lat, lon)
        with np.errstate(invalid="ignore", over="ignore"):
            inside = self.contains_nmin(to_nanominutes(lat.ravel()), to_nanominutes(lon.ravel()))
        return inside.reshape(lat.shape)

    def contains_nmin(self, lat_nmin: Floats, lon_nmin: Floats) -> NDArray[np.bool_]:
        """As `contains`, for flat arrays of whole nanominutes."""
        north, east = lat_nmin - float(self.south_nmin), east_of(lon_nmin, self.west_nmin)
        inside = (north >= 0) & (north <= self.height_nmin) & (east >= 0)
        inside &= east <= self.width_nmin
        if self.corners:
            row = (north * (1 / _corner_step(self.height_nmin))).astype(np.intp)
            first, beyond = self._row_spans
            inside &= east >= first.take(row, mode="clip")
            inside &= east < beyond.take(row, mode="clip")
        return inside

    def within(self, other: "Region") -> "Region | None":
        """The part of this region that is also in `other`; None if there is no such area.

        Boxes that meet at both ends, round the back of the Earth, give the larger piece.
        """
        if self == other:
            return self
        shift = other.west_nmin - self.west_nmin
        if other.width_nmin == CIRCLE_NMIN:
            spans = [(0, self.width_nmin)]
        elif self.width_nmin == CIRCLE_NMIN:
            spans = [(shift, shift + other.width_nmin)]
        else:
            starts = (shift % CIRCLE_NMIN, shift % CIRCLE_NMIN - CIRCLE_NMIN)
            spans = [(max(at, 0), min(at + other.width_nmin, self.width_nmin)) for at in starts]
        left, right = max(spans, key=lambda span: span[1] - span[0])
        bottom = max(self.south_nmin, other.south_nmin)
        top = min(self.south_nmin + self.height_nmin, other.south_nmin + other.height_nmin)
        if right <= left or top <= bottom:
            return None
        box = Region(bottom, wrap_nmin(self.west_nmin + left), top - bottom, right - left)
        polygons = [region for region in (self, other) if region.corners]
        if len(polygons) == 1 and box == Region(*polygons[0]._box()):
            return polygons[0]
        corners = box._polygon_nmin()
        for region in polygons:
            # The new steps must not let in a position that the old ones kept out.
            inset = 3 * _corner_step(region.width_nmin), 3 * _corner_step(region.height_nmin)
            offset = (box.west_nmin - region.west_nmin) % CIRCLE_NMIN
            turns = box.west_nmin - offset - region.west_nmin
            corners = convex.clipped(corners, region._polygon_nmin() + np.array([turns, 0]), inset)
        if np.array_equal(corners, box._polygon_nmin()):
            return box
        if len(corners) < 3:
            return None
        overlap = Region._from_polygon(corners)
        return overlap if len(overlap.corners) >= 3 else None

    def _box(self) -> tuple[int, int, int, int]:
        return self.south_nmin, self.west_nmin, self.height_nmin, self.width_nmin

    def _polygon_nmin(self) -> Floats:
        corners = convex.rectangle(0, 0, self.width_nmin, self.height_nmin)
        if self.corners:
            steps = _corner_step(self.width_nmin), _corner_step(self.height_nmin)
            corners = np.minimum((np.array(self.corners) + 0.5) * steps, corners[2])
        return corners + np.array([self.west_nmin, self.south_nmin])

    @cached_property
    def _row_spans(self) -> tuple[Floats, Floats]:
        """For each step north, the nanominutes east at which the polygon starts and has ended."""
        y = np.arange(1 << _CORNER_BITS)
        first, last = np.zeros_like(y), np.full_like(y, 1 << _CORNER_BITS)
        for (x0, y0), (x1, y1) in zip(
            self.corners, self.corners[1:] + self.corners[:1], strict=True
        ):
            # Inside is (x1 - x0) * (y - y0) >= (y1 - y0) * (x - x0), solved here for x.
            side = (x1 - x0) * (y - y0)
            if y1 > y0:
                last = np.minimum(last, x0 + side // (y1 - y0))
            elif y1 < y0:
                first = np.maximum(first, x0 - side // (y0 - y1))
            else:
                last = np.where(side < 0, -1, last)
        step = _corner_step(self.width_nmin)
        return first.astype(float) * step, (last + 1).astype(float) * step

    def __repr__(self) -> str:
        shape = f"polygon of {len(self.corners)} corners in " if self.corners else ""
        return f"<Region: {shape}{','.join(f'{edge:.9g}' for edge in self.bbox)}>"


def _side_by_side(lon: Floats) -> Floats:
    """The same meridians, numbered so that they span as few degrees as they can."""
    ordered = np.sort(lon % 360)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    first = ordered[(np.argmax(gaps) + 1) % len(ordered)]
    return first + (lon % 360 - first) % 360
