"""Coordinate systems, each tied to a receiver's positions by one named datum transformation.

A definition is `CRS[@EPOCH] [via HOW] [after PIPELINE]`. The CRS is anything that pyproj reads. HOW
is operation codes (`EPSG:21037 via EPSG:1284`), `no-shift`, or a PROJ pipeline that takes longitude
and latitude in degrees, and the ellipsoidal height, to x and y. A model with a receiver's frame
built in writes that frame's change behind `after`. pyproj does the arithmetic.
"""

import copy
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Transformer

from undula.arrays import Floats, wrap_longitude
from undula.crs import definitions, operations
from undula.crs.definitions import WGS84_CODE, split_at, with_epoch, without_shift
from undula.crs.frames import Frame, frame_of_crs, is_dynamic
from undula.crs.operations import NO_SHIFT, Operation, apply, middle, with_height
from undula.errors import UndulaError, warn
from undula.geodesy.ellipsoid import WGS84

_NO_CHANGE = "proj=noop"
_MATTERS_M = 1.0
_MATTERS_TO_N_M = 10.0  # the geoid seldom climbs more than a millimetre in this distance


class CoordinateSystem:
    """A map grid or a geographic system; made by `open_crs`.

    x is the easting (or westing) or the longitude and y the northing (or southing) or the latitude,
    in the system's own unit, whatever order its definition lists them in. "WGS84" in the names of
    methods stands for the receiver's positions, whichever frame they are in. `h` is the receiver's
    ellipsoidal height in metres: a datum shift moves a point by a few centimetres more for each
    kilometre of height. Where `h` is missing it counts as 0, as in pyproj.

    Where several datum transformations are published, the first conversion takes the one that
    pyproj uses in the middle of its points, and later ones keep it while it applies.

    >>> x, y = open_crs("EPSG:32737").from_wgs84(-1.0, 37.0)
    >>> round(float(x), 3), round(float(y), 3)
    (277438.264, 9889402.027)
    """

    def __init__(
        self, definition: str, frame: Frame | None, for_heights: bool, source: Any
    ) -> None:
        text, self._after = split_at("after", definition)
        self._is_complete = bool(self._after)
        text, self._via = split_at("via", text)
        text, self.epoch = definitions.split_epoch(text)
        whole = definitions.parse_crs(text, source)
        self.pyproj = definitions.horizontal_part(whole, text, source)
        #: Metres in a unit of a compound system's heights, negative for depths; otherwise None.
        self.height_unit = definitions.height_unit(whole)
        self._text = with_epoch(f"EPSG:{text}" if text.isdecimal() else text, self.epoch)
        self._matters_m = _MATTERS_TO_N_M if for_heights else _MATTERS_M
        self._warned: set[str] = set()
        self._frame = frame
        self._own = frame and frame_of_crs(self.pyproj, self.epoch)
        is_given = bool(self._via) or self.pyproj.is_bound
        self._as_received = bool(
            frame
            and self._own
            and not is_given
            and (self._own.is_vague or self._own.agrees_with(frame))
        )
        if frame and frame.change and not self._after:
            self._after = _NO_CHANGE if self._as_received else frame.change.pipeline
        self._lead = operations.run_pipeline(self._after, source) if self._after else None
        self._held: Operation | None = None
        self._frame_change: Transformer | None = None
        if self._via:
            start = frame.national.code if frame else WGS84_CODE
            named = operations.named_operation(self.pyproj, self._via, start, source)
            is_published = bool(named.codes)
            self._held = named.at_epoch(self._any_epoch) if is_published else named
        self._pinned = bool(self._via)
        first, second = (axis.direction for axis in self.pyproj.axis_info[:2])
        # PROJ's always_xy turns only (north, east) round; Krovak's (south, west) it leaves.
        self._turned = (first, second) in {("south", "west"), ("north", "west"), ("south", "east")}

    def __repr__(self) -> str:
        return f"open_crs({self.definition!r})"

    @property
    def definition(self) -> str:
        """Text that `open_crs` reads back. After `near` it needs no frame beside it."""
        after = self._after if self._pinned or self._is_complete else ""
        return self._text + (self._via and f" via {self._via}") + (after and f" after {after}")

    @property
    def name(self) -> str:
        crs = without_shift(self.pyproj)
        if crs.name != "unknown":
            return crs.name
        projection = crs.coordinate_operation
        if projection is None:
            return "local latitude and longitude"
        return projection.method_name if projection.name == "unknown" else projection.name

    @property
    def is_geographic(self) -> bool:
        return self.pyproj.is_geographic

    @property
    def unit_name(self) -> str:
        """PROJ's name for the unit of x and y, such as "metre", "US survey foot" or "grad"."""
        return self.pyproj.axis_info[0].unit_name

    @property
    def metres_per_unit(self) -> float:
        """Length of one unit of x and y; for an angle, its length along the equator."""
        factor = self.pyproj.axis_info[0].unit_conversion_factor
        return factor * WGS84.semi_major_axis if self.is_geographic else factor

    @property
    def operation(self) -> str | None:
        """Name of the datum transformation in use; None until a place has decided it."""
        return None if self._held is None else self._held.name

    @property
    def accuracy(self) -> float | None:
        """That transformation's stated accuracy in metres; None where it states none."""
        return None if self._held is None else self._held.accuracy

    def near(self, lat: ArrayLike, lon: ArrayLike) -> "CoordinateSystem":
        """This system held to the one transformation that suits a place (or the middle of many)."""
        if self._pinned:
            return self
        place = middle(lat, lon)
        if place is None:
            raise UndulaError(f"{self.name}: no valid position to choose a transformation for")
        operation, change = self._choose(*place)
        via, pipeline = operation.codes, operation.transformer.definition
        if operation.name == "none":
            via = NO_SHIFT if self._own and not self._own.is_vague else ""
        elif not self.pyproj.is_bound:
            known = operations.by_codes(WGS84_CODE, self.pyproj, via) if via else None
            if known is None or known.transformer.definition != pipeline:
                via = pipeline
        return self._held_to(operation, via, change)

    def unshifted(self) -> "CoordinateSystem":
        """The projection alone, whose latitudes and longitudes are those of the local datum."""
        system = self._held_to(operations.projection_alone(self.pyproj), NO_SHIFT, None)
        system._after, system._lead = "", None
        return system

    def without_receiver(self) -> str:
        """The definition as it stood before a receiver's frame was put in front of it."""
        return self._text if self._after == _NO_CHANGE else split_at("after", self.definition)[0]

    def from_wgs84(
        self, lat: ArrayLike, lon: ArrayLike, h: ArrayLike | None = None
    ) -> tuple[Floats, Floats]:
        """x and y of a receiver's degrees; NaN where the projection has no answer."""
        lat, lon, h = with_height(lat, lon, h)
        operation = self._operation_at(lat, lon)
        if operation is None:
            return np.full(lat.shape, np.nan), np.full(lat.shape, np.nan)
        x, y = self._forward(operation, wrap_longitude(lon), lat, h)
        return (y, x) if self._turned else (x, y)

    def to_wgs84(
        self, x: ArrayLike, y: ArrayLike, h: ArrayLike | None = None
    ) -> tuple[Floats, Floats]:
        """A receiver's latitude and longitude: the exact inverse of `from_wgs84`, or NaN."""
        x, y, h = with_height(x, y, h)
        if self._turned:
            x, y = y, x
        operation = self._held
        if not self._pinned:
            every = max(1, x.size // 1000)
            some = (values.ravel()[::every] for values in (x, y, h))
            lon, lat, _ = apply(
                operations.projection_alone(self.pyproj).transformer, *some, inverse=True
            )
            operation = self._operation_at(lat, lon)
        if operation is None:
            return np.full(x.shape, np.nan), np.full(x.shape, np.nan)
        lon, lat = self._backward(operation, x, y, h)
        if operation.name != "none":
            # PROJ's inverse takes h for a local height and only transposes its small-angle
            # rotation, which leaves up to centimetres. One correction removes both.
            lon_back, lat_back = self._backward(
                operation, *self._forward(operation, lon, lat, h), h
            )
            lon, lat = lon + wrap_longitude(lon - lon_back), lat + (lat - lat_back)
        return lat, lon

    def height_change(self, lat: ArrayLike, lon: ArrayLike) -> Floats:
        """Metres to add to an ellipsoidal height in this system to bring it into the frame that
        `open_crs` was given, at positions from `to_wgs84`.

        A classical datum has no ellipsoidal heights: one beside its coordinates is GNSS's already.

        >>> from undula.crs import open_frame
        >>> itrf = open_crs("EPSG:9989@2026.4", open_frame("NAD83(2011)"))
        >>> round(float(itrf.height_change(44.3, -89.5)), 3)
        0.984
        """
        lat, lon, h = with_height(lat, lon, None)
        self._operation_at(lat, lon)
        for change in filter(None, (self._lead, self._frame_change)):
            lon, lat, h = apply(change, wrap_longitude(lon), lat, h)
        return 0.0 - np.nan_to_num(h)

    @property
    def _any_epoch(self) -> float | None:
        return self.epoch or (self._frame.epoch if self._frame else None)

    def _forward(
        self, operation: Operation, x: Floats, y: Floats, h: Floats
    ) -> tuple[Floats, Floats]:
        if self._lead:
            x, y, h = apply(self._lead, x, y, h)
        return apply(operation.transformer, x, y, h)[:2]

    def _backward(
        self, operation: Operation, x: Floats, y: Floats, h: Floats
    ) -> tuple[Floats, Floats]:
        x, y, _ = apply(operation.transformer, x, y, h, inverse=True)
        return apply(self._lead, x, y, h, inverse=True)[:2] if self._lead else (x, y)

    def _held_to(
        self, operation: Operation, via: str, change: Transformer | None
    ) -> "CoordinateSystem":
        system = copy.copy(self)
        system._held, system._via, system._frame_change, system._pinned = (
            operation,
            via,
            change,
            True,
        )
        return system

    def _operation_at(self, lat: Floats, lon: Floats) -> Operation | None:
        place = None if self._pinned else middle(lat, lon)
        if place is not None and (self._held is None or not self._held.covers(*place)):
            self._held, self._frame_change = self._choose(*place)
        return self._held

    def _choose(self, lat: float, lon: float) -> tuple[Operation, Transformer | None]:
        """The transformation from the model's frame, and the part of it that also moves heights."""
        crs, own = self.pyproj, self._own
        frame = self._frame.national if self._frame and not crs.is_bound else None
        if frame and own and (self._as_received or own.agrees_with(frame)):
            return replace(operations.projection_alone(crs), accuracy=0.0), None
        if frame and own and own.has_heights and (frame.has_heights or own.is_dynamic):
            if frame.has_heights and (change := frame.operation_to(own, lat, lon)):
                steps = change, operations.projection_alone(crs)
                whole = operations.chained(*(step.transformer.definition for step in steps))
                return replace(change, transformer=whole), change.transformer
            if own.is_dynamic or frame.is_dynamic:
                cause = own.no_change_to(frame, lat, lon)
                raise UndulaError(f"{cause}. If none is needed, add ' via {NO_SHIFT}' to the CRS")
            self._warn(
                f"PROJ has no precise transformation between {own} and {frame} here, so "
                "ellipsoidal heights are taken as they are"
            )
        elif self.epoch and self._frame is None:
            self._warn(
                f"the epoch of {self.name} changes nothing, because no other frame is stated to "
                "change to. A model gets one from --horizontal-frame"
            )
        operation = frame and operations.suited(frame.code, crs, lat, lon)
        start = frame.name if frame and operation else "WGS84"
        operation = operation or operations.suited(WGS84_CODE, crs, lat, lon)
        if operation is None:
            raise UndulaError(self._no_transformation(lat, lon))
        if not frame and operation.depends_on_time and is_dynamic(crs):
            # WGS84 follows the ITRF. PROJ would go round by a national frame, a metre away.
            return replace(operations.projection_alone(crs), accuracy=0.0), None
        if (operation.accuracy or 0) >= self._matters_m and (
            frame or self._shifts(operation, lat, lon)
        ):
            self._warn(
                f"{self.name} is tied to {start} by '{operation.name}', which is stated to be good "
                f"to {operation.accuracy:g} m. If the receiver already works in this datum, add "
                f"' via {NO_SHIFT}' to the CRS; otherwise estimate a better transformation from "
                "common points with `undula datum`."
            )
        return operation.at_epoch(self._any_epoch), None

    def _shifts(self, operation: Operation, lat: float, lon: float) -> bool:
        """Many published transformations only say that two datums may be taken for one."""
        plain = operations.projection_alone(self.pyproj).transformer.transform(lon, lat)
        apart = np.subtract(operation.transformer.transform(lon, lat), plain)
        return not np.abs(apart).max() * self.metres_per_unit < 0.001

    def _warn(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            warn(text)

    def _no_transformation(self, lat: float, lon: float) -> str:
        if operations.published(WGS84_CODE, self.pyproj):
            return (
                f"no transformation between {self.name} and WGS84 applies at latitude {lat:.2f}, "
                f"longitude {lon:.2f}. Check the CRS, its unit and the order of the coordinates, "
                "or estimate a transformation from common points with `undula datum`"
            )
        return (
            f"PROJ has no transformation between {self.name} and WGS84 here, and a ballpark guess "
            "could be hundreds of metres out. Estimate one from common points with `undula datum`, "
            f"give one with +towgs84=, or add ' via {NO_SHIFT}' to the CRS if the receiver "
            "already works in this datum"
        )


def open_crs(
    spec: Any = None, frame: Frame | None = None, *, for_heights: bool = False
) -> CoordinateSystem:
    """The system for an EPSG code, PROJ string, WKT, `pyproj.CRS` or a file that holds one.

    `@EPOCH` may follow, as a decimal year. None is latitude and longitude in degrees, as the
    receiver gives them. Of a compound system only the horizontal part is used, and a geocentric one
    gives its latitude and longitude.

    `frame` is the receiver's, such as `Model.frame`; without it that is WGS84, loosely. With
    `for_heights`, a transformation draws no warning unless it is poor enough to matter to N.

    >>> [round(float(metres)) for metres in open_crs("EPSG:32633").from_wgs84(0.0, 15.0, 0.0)]
    [500000, 0]
    """
    if isinstance(spec, CoordinateSystem):
        if frame is None or frame == spec._frame:
            return spec
        spec = spec.definition
    elif isinstance(spec, Frame):
        spec = with_epoch(spec.code, spec.epoch)
    text, source = definitions.definition_text(WGS84_CODE if spec is None else spec)
    return CoordinateSystem(text, frame, for_heights, source)
