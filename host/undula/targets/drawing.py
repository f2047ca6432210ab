"""What a CAD or LandXML file holds, on its own map grid, and what of it cannot be staked."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

import numpy as np

from undula.arrays import Floats, Integers
from undula.targets.centreline import Centreline
from undula.targets.curves import Element
from undula.targets.designs import MAX_GRADE, SAME_POINT
from undula.targets.profile import Intersection, Profile
from undula.text.wording import say_count

_NO_HEIGHT = (0.0, -999.0, -9999.0, -99999.0)  # what CAD programs write where they have none
_FAR_FROM_ZERO = 20.0


def stated_height(value: float) -> float:
    """A point's height in a file's own unit, or NaN if the figure only stands in for one."""
    return np.nan if value in _NO_HEIGHT else value


@dataclass
class Drawing:
    """Rows are easting, northing and height (NaN for none), in metres.

    `wanted` holds the patterns of the layers to read, and `kind` the one kind of target, if any.
    `start_chainage` is that of the lines that have none of their own.
    """

    wanted: Sequence[str] = ()
    kind: str | None = None
    start_chainage: float | None = None
    points: list[tuple[str, float, float, float]] = field(default_factory=list)
    polylines: list[tuple[str, Floats]] = field(default_factory=list)
    centrelines: list[Centreline] = field(default_factory=list)
    meshes: list[tuple[str, Floats, Integers]] = field(default_factory=list)
    layers: dict[str, None] = field(default_factory=dict)
    _left_out: Counter[tuple[str, str]] = field(default_factory=Counter)

    @property
    def left_out(self) -> list[str]:
        """
        >>> drawing = Drawing()
        >>> drawing.leave_out("parcel", count=83)
        >>> drawing.left_out
        ['83 parcels']
        """
        counts = self._left_out.items()
        return [f"{say_count(count, noun)} {why}".strip() for (noun, why), count in counts]

    def leave_out(self, noun: str, why: str = "", count: int = 1) -> None:
        self._left_out[noun, why] += count

    def takes(self, kind: str, *layers: str, noun: str = "") -> bool:
        """Whether something of this kind, which goes by any of these names, is to be read."""
        self.layers.update(dict.fromkeys(filter(None, layers)))
        chosen = any(matches(layer, pattern) for layer in layers for pattern in self.wanted)
        if self.kind in (None, kind) and (chosen or not self.wanted):
            return True
        self.leave_out(noun or kind, "not asked for")
        return False

    def add_line(self, name: str, elements: Sequence[Element], heights: Sequence[float]) -> None:
        """Straights and curves that follow one another, with a height at each end of each."""
        height = np.array(heights, np.float64)
        lengths = np.array([element.length for element in elements])
        kept = lengths >= SAME_POINT
        if not kept.any():
            self.leave_out("line", "with no length in plan")
            return
        others = np.abs(height[height != 0])
        if not len(others) or np.isnan(height).all():
            height[:] = np.nan
        elif np.isnan(height).any() or (
            len(others) < len(height) and others.min() > _FAR_FROM_ZERO
        ):
            self.leave_out("line profile", "with some heights zero or missing")
            height[:] = np.nan
        elif np.any(np.abs(np.diff(height)) > 0.99 * MAX_GRADE * np.maximum(lengths, SAME_POINT)):
            self.leave_out("line profile", f"steeper than {MAX_GRADE:.0%}")
            height[:] = np.nan
        elements = [element for element, keep in zip(elements, kept, strict=True) if keep]
        height = height[np.append(True, kept)]
        if all(element.letter == "T" for element in elements):
            places = np.array([elements[0].start, *(element.end for element in elements)])
            self.polylines.append(
                (name, np.column_stack([np.real(places), np.imag(places), height]))
            )
            return
        line = Centreline(name, elements, None, self.start_chainage or 0.0)
        if not np.isnan(height[0]):
            stations = (line.start_station + line.joints).tolist()
            line.profile = Profile(list(map(Intersection, stations, height.tolist())))
        self.centrelines.append(line)

    def sample(self) -> Floats:
        """Some rows from all over it."""
        rows = [np.array([point[1:] for point in self.points]).reshape(-1, 3)]
        rows += [each[1] for each in (*self.polylines, *self.meshes)]
        for line in self.centrelines:
            start, profile = line.elements[0].start, line.profile
            height = profile.height(np.array([line.start_station]))[0] if profile else np.nan
            rows.append(np.array([[start.real, start.imag, height]]))
        whole = np.vstack(rows)
        return whole[:: len(whole) // 1000 + 1]


def matches(layer: str, pattern: str) -> bool:
    layer, pattern = layer.casefold(), pattern.casefold()
    return layer == pattern or fnmatchcase(layer, pattern)
