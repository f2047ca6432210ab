"""A model's reference frames, and its source as a receiver in another frame sees it."""

import re
from dataclasses import asdict, replace
from datetime import date, timedelta
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from undula.arrays import Floats
from undula.errors import UndulaError, warn
from undula.geodesy.ellipsoid import WGS84
from undula.geodesy.source import GeoidSource
from undula.model import labels
from undula.model.contents import UNSTATED_FRAMES, frame_of
from undula.progress import track
from undula.region import Region

if TYPE_CHECKING:
    from undula.crs.frames import FrameChange
    from undula.grids import GeoidGrid

FRAME_NOTES = ("horizontal_frame", "frame_dates", "frame")
_AGED_POSITION_M, _AGED_HEIGHT_M = 0.02, 0.01
_LONGEST_YEARS = 50


def frame_notes(
    own: dict[str, Any], horizontal_frame: Any, receiver_frame: Any, region: Region
) -> dict[str, Any]:
    """What a model notes of its frames, from its source's `own` notes and the user's words."""
    label = own.get("horizontal_frame", "") if horizontal_frame is None else str(horizontal_frame)
    earlier = frame_of(own) if "frame" in own else None
    if horizontal_frame is None and receiver_frame is None and earlier:
        return {key: own[key] for key in FRAME_NOTES if key in own}
    receiver = earlier and earlier.change and replace(earlier, change=None)
    if label in UNSTATED_FRAMES and not (receiver or receiver_frame):
        return {"horizontal_frame": label}
    from undula.crs import open_frame
    from undula.crs.frames import require_frame

    frame = (
        earlier.national if earlier and horizontal_frame is None else open_frame(label, vague=True)
    )
    if frame is None and re.search(r"^\w+:\d+|@", label):
        warn(f"PROJ knows no frame {label!r}: it is only a label")
    if frame and not re.fullmatch(r"[\w ()/-]*[A-Za-z][\w ()/-]*", label):
        label = str(frame)  # in place of a code, a file or WKT
    stated = horizontal_frame and frame and open_frame(own.get("horizontal_frame"))
    if stated and frame and not stated.agrees_with(frame):
        warn(
            f"the source states the frame {stated}. --horizontal-frame calls it {frame} and "
            "changes no height; for a receiver in another frame, use --receiver-frame"
        )
    notes: dict[str, Any] = {"horizontal_frame": labels.label(label)}
    receiver = require_frame(receiver_frame) if receiver_frame else receiver
    if receiver:
        if frame is None:
            raise UndulaError(
                "--receiver-frame needs the frame to change to, and "
                + (f"PROJ knows none called {label!r}" if label else "the source states none")
                + ". Give that of the heights with --horizontal-frame, such as NAD83(2011)"
            )
        west, south, east, north = region.bbox
        frame = receiver.leading_to(
            frame, (south + north) / 2, ((west + east) / 2 + 180) % 360 - 180
        )
        if frame.change and frame.is_dynamic and frame.epoch:
            years = _years_good(frame.change, region)
            notes["frame_dates"] = [_day(frame.epoch + side * years) for side in (-1, 1)]
    if frame and not frame.is_vague:
        notes["frame"] = asdict(frame)
    return notes


def _years_good(change: "FrameChange", region: Region) -> float:
    """How long the ground takes to move enough to matter, where in the region it is fastest."""
    lat, lon = region.outline()
    now, later = change.apply(lat, lon, 0), change.later(1.0).apply(lat, lon, 0)
    along = np.linalg.norm(WGS84.geocentric(*now[:2]) - WGS84.geocentric(*later[:2]), axis=1)
    up = np.abs(now[2] - later[2])
    return 1 / max(along.max() / _AGED_POSITION_M, up.max() / _AGED_HEIGHT_M, 1 / _LONGEST_YEARS)


def _day(year: float) -> str:
    return (date(int(year), 1, 1) + timedelta(days=int(year % 1 * 365.25))).isoformat()


class Reframed(GeoidSource):
    """A source whose positions were led to the national frame by `old`, for a receiver whose are
    led there by `new`. None is no change. N takes up the difference in ellipsoidal height, so that
    H = h - N holds with the receiver's own h.
    """

    def __init__(
        self, source: GeoidSource, old: "FrameChange | None", new: "FrameChange | None"
    ) -> None:
        self._source, self._old, self._new = source, old, new
        self.estimated, self.points, self.creases = source.estimated, source.points, source.creases

    def predict(self, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
        return self.geoid_height(lat, lon), self._source.predict(lat, lon)[1]

    def geoid_height(self, lat: ArrayLike, lon: ArrayLike) -> Floats:
        lat, lon, rise = np.broadcast_arrays(lat, lon, 0.0)
        moved = lat, lon, rise
        if self._new:
            moved = self._new.apply(*moved)
        if self._old:
            moved = self._old.apply(*moved, inverse=True)
        heights = np.array(self._source.geoid_height(*moved[:2]), np.float64)
        lost = np.isnan(heights)
        if lost.any():  # the last metre before an edge or a gap
            heights[lost] = self._source.geoid_height(lat[lost], lon[lost])
        return heights - moved[2]

    def at_nodes(self, grid: "GeoidGrid") -> "GeoidGrid":
        """A grid on the same lines with this source's values, and the same gaps."""
        values = np.array(grid.values, np.float64)
        row, column = np.nonzero(np.isfinite(values))
        with track("Changing the frame", len(row)) as advance:
            for start in range(0, len(row), 1 << 17):
                part = row[start : start + (1 << 17)], column[start : start + (1 << 17)]
                lat = np.clip(grid.south + part[0] * grid.lat_step, -90, 90)
                values[part] = self.geoid_height(lat, grid.west + part[1] * grid.lon_step)
                advance(len(lat))
        steps = grid.lat_step, grid.lon_step
        return type(grid)(grid.south, grid.west, *steps, values, interpolation=grid.interpolation)
