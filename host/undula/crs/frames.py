"""Reference frames, and the changes between them, which move heights as well as positions."""

import re
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from numpy.typing import ArrayLike
from pyproj import CRS
from pyproj.aoi import AreaOfInterest

from undula.arrays import Floats, wrap_longitude
from undula.crs.definitions import (
    definition_text,
    horizontal_part,
    parse_crs,
    split_epoch,
    with_epoch,
    without_shift,
    without_version,
)
from undula.crs.operations import (
    Operation,
    apply,
    operation_group,
    run_pipeline,
    suited,
    with_height,
)
from undula.errors import UndulaError, warn

_WGS84_3D = "EPSG:4979"
_ITRF2020 = "EPSG:9989"  # WGS84 is kept within a centimetre or two of the current ITRF
_CSRS_V8 = "EPSG:10413"
_SAME_EPOCH_YEARS = 0.11
_DOUBTFUL_M = 0.05


@dataclass(frozen=True)
class Frame:
    """A reference frame, from `open_frame` or `Model.frame`.

    `code` is its latitude and longitude as a CRS, and `epoch` a decimal year or None. A receiver's
    frame that was built into a model also has the `change` that leads to the model's own.
    """

    name: str
    code: str
    epoch: float | None = None
    change: "FrameChange | None" = None

    def __str__(self) -> str:
        return with_epoch(self.name, self.epoch)

    @classmethod
    def from_note(cls, note: dict[str, Any]) -> "Frame":
        """The inverse of `dataclasses.asdict`."""
        change = note.get("change")
        change = change and FrameChange(**change | {"to": cls.from_note(change["to"])})
        return cls(note["name"], note["code"], note["epoch"], change)

    @property
    def national(self) -> "Frame":
        """The frame of the benchmarks, the geoid and the map."""
        return self.change.to if self.change else self

    @property
    def has_heights(self) -> bool:
        """Whether it defines ellipsoidal heights. A classical datum gives positions alone."""
        return len(_crs(self.code).axis_info) == 3

    @property
    def is_dynamic(self) -> bool:
        """Whether the ground moves in it, as in the ITRF."""
        return is_dynamic(_crs(self.code))

    @property
    def is_vague(self) -> bool:
        """WGS84 with no epoch, which people call any GNSS position."""
        return self.code == _WGS84_3D

    def realised(self) -> "Frame":
        """Itself, or for plain WGS84 the frame that satellites' orbits are in."""
        return replace(self, code=_ITRF2020) if self.is_vague else self

    def agrees_with(self, other: "Frame") -> bool:
        """Whether coordinates pass from one to the other as they are."""
        if self._epochs_differ(other):
            return False
        names = {without_version(_crs(each.code).name) for each in (self, other)}
        realisations = all(name.startswith(("ETRS89", "ETRF")) for name in names)
        return len(names) == 1 or ("ETRS89" in names and realisations)

    def _epochs_differ(self, other: "Frame") -> bool:
        if self.epoch is None or other.epoch is None:
            return False
        apart = abs(self.epoch - other.epoch) > _SAME_EPOCH_YEARS
        return apart and self.is_dynamic and other.is_dynamic

    def operation_to(self, other: "Frame", lat: float, lon: float) -> Operation | None:
        """The published change that suits a place, if it is good to better than a metre."""
        if self._epochs_differ(other):
            raise UndulaError(
                f"the ground has moved between {self} and {other}, and PROJ has no velocities for "
                "it. Work in a frame that is fixed to the plate, or at one epoch"
            )
        for start in _versions(self.code):
            for end in _versions(other.code):
                found = suited(start, end, lat, lon)
                if found and found.accuracy is not None and found.accuracy < 1:
                    dated = sorted((self, other), key=lambda frame: not frame.is_dynamic)
                    found = found.at_epoch(dated[0].epoch or dated[1].epoch)
                    _warn_if_doubtful(found)
                    return found
        return None

    def no_change_to(self, other: "Frame", lat: float, lon: float) -> str:
        """Why `operation_to` found nothing."""
        here = AreaOfInterest(lon, lat, lon, lat)
        group = operation_group(self.code, other.code, area_of_interest=here)
        cause = f"PROJ has no precise transformation between {self} and {other} here"
        could_serve = self.has_heights and other.has_heights
        for operation in group.unavailable_operations[:1] if group and could_serve else ():
            if files := [grid.short_name for grid in operation.grids if not grid.available]:
                return f"{cause} without a grid. Fetch it with `pyproj sync --file {files[0]}`"
        return (
            f"{cause}. Name the realisation of each frame, such as NAD83(2011) for NAD83, or "
            "ETRF2000 for a national frame that follows it"
        )

    def leading_to(self, national: "Frame", lat: float, lon: float) -> "Frame":
        """This frame as a receiver's, with the change to a model's frame at a place."""
        start, end = self.realised(), national.realised()
        if start.agrees_with(end):
            return national
        operation = start.operation_to(end, lat, lon) if start.has_heights else None
        if operation is None or not end.has_heights:
            raise UndulaError(start.no_change_to(end, lat, lon))
        if end.is_dynamic:
            end = replace(end, epoch=end.epoch or start.epoch)
        pipeline = operation.transformer.definition
        return replace(start, change=FrameChange(end, operation.name, operation.accuracy, pipeline))


@dataclass(frozen=True)
class FrameChange:
    """The frame that it leads `to`, its published name and accuracy in metres, and its pipeline."""

    to: Frame
    name: str
    accuracy: float | None
    pipeline: str

    def later(self, years: float) -> "FrameChange":
        """The same change at a later epoch."""
        pipeline = re.sub(r"(?<=v_4=)\S+", lambda at: str(float(at[0]) + years), self.pipeline)
        return replace(self, pipeline=pipeline)

    def apply(
        self, lat: ArrayLike, lon: ArrayLike, h: ArrayLike, inverse: bool = False
    ) -> tuple[Floats, Floats, Floats]:
        lat, lon, h = with_height(lat, lon, h)
        moved, lat, h = apply(run_pipeline(self.pipeline), wrap_longitude(lon), lat, h, inverse)
        return lat, lon + wrap_longitude(moved - lon), h


def open_frame(spec: Any, *, vague: bool = False) -> Frame | None:
    """The reference frame of a name, a code or any other CRS, each with an optional `@EPOCH`.

    None for free text. Plain WGS84 says too little, and is None too unless `vague` is true.

    >>> print(open_frame("EPSG:26913+6360"), open_frame("itrf2020@2026.4"), open_frame("our base"))
    NAD83 ITRF2020@2026.4 None
    """
    try:
        frame = require_frame(spec) if spec else None
    except UndulaError:
        return None
    return frame if frame and (vague or not frame.is_vague) else None


def require_frame(spec: Any) -> Frame:
    """As `open_frame`, but free text is refused."""
    text, source = definition_text(spec)
    text, epoch = split_epoch(text)
    frame = frame_of_crs(horizontal_part(parse_crs(text, source), text, source), epoch)
    if frame is None:
        raise UndulaError(f"{text[:60]!r} is on no reference frame that PROJ knows", source)
    return frame


def frame_of_crs(crs: CRS, epoch: float | None = None) -> Frame | None:
    """None if PROJ's database does not know the system's datum."""
    geodetic = without_shift(crs).geodetic_crs
    if geodetic is None:
        return None
    if "id" not in geodetic.to_json_dict():
        if geodetic.name.lower().startswith("unknown"):
            datum = geodetic.datum.name if geodetic.datum else ""
            return Frame("WGS 84", _WGS84_3D) if datum == "World Geodetic System 1984" else None
        try:
            geodetic = horizontal_part(parse_crs(geodetic.name), "")
        except UndulaError:
            return None
        if geodetic.ellipsoid != without_shift(crs).ellipsoid:
            return None
    known = geodetic.to_3d().to_json_dict().get("id") or geodetic.to_json_dict().get("id")
    meridian, unit = geodetic.prime_meridian, geodetic.axis_info[0].unit_name
    if not known or (meridian and meridian.longitude) or unit != "degree":
        return None
    frame = Frame(geodetic.name, f"{known['authority']}:{known['code']}", epoch)
    return frame if epoch is None else frame.realised()


def is_dynamic(crs: CRS) -> bool:
    return crs.datum is not None and crs.datum.type_name.startswith("Dynamic")


@cache
def _crs(code: str) -> CRS:
    return parse_crs(code)


def _versions(code: str) -> list[str]:
    """A frame's code; Canada's is tied to ITRF2020 only through its newest version."""
    return [code, _CSRS_V8] if without_version(_crs(code).name) == "NAD83(CSRS)" else [code]


def _warn_if_doubtful(operation: Operation) -> None:
    if (operation.accuracy or 0) > _DOUBTFUL_M and operation.transformer.name != "noop":
        warn(
            f"the frame change '{operation.name}' is stated to be good to {operation.accuracy:g} "
            "m; check it on a known mark"
        )
