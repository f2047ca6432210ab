"""A polyline with grade: chainage, offset and design height at its nearest point."""

import struct

from undula_core.job import SEGMENT, require
from undula_core.native import const
from undula_device.stakeout.geometry import WAY, project, resolve, times
from undula_device.stakeout.search import search
from undula_device.stakeout.target import Target

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from undula_core.job import Job
    from undula_core.position import Position
    from undula_device.stakeout.target import Guidance

    Segment = tuple[int, ...]

_EAST = const(11)
_NORTH = const(12)
_CONVERGENCE = const(13)
_KEPT = const(3)
_UNBOUNDED = const(0x3FFFFFFF)
_END = const(2)
_END_MARGIN_TMM = const(1000)  # lets the end pegs be set although the position wanders


def _distance(segment: "Segment", x: int, y: int, place: "list[int]") -> int:
    """To the segment from (x, y). Leaves in `place` how far along and to the right that is."""
    x -= segment[0]
    y -= segment[1]
    along = place[0] = times(x, segment[2]) + times(y, segment[3])
    right = place[1] = times(x, segment[4]) + times(y, segment[5])
    if along > 0:
        if along <= segment[6]:
            return right if right > 0 else -right
        along -= segment[6]
    resolve(along, right, 0, WAY)
    return WAY[0]


class Line(Target):
    """Keeps the few nearest segments, and searches again when another could have become nearer."""

    def __init__(self, job: "Job", position: "Position", height: "int | None", at: int) -> None:
        super().__init__(job, position, height, at)  # the detail is the root and start chainage
        self._place = [0, 0]
        self._found: list[Segment] = []
        self._segments = self._found
        # Seen from (x, y), every segment that was not kept is at least this far away.
        self._x = self._y = self._clearance = 0

    def _find(self, x: int, y: int) -> "Iterator[int]":
        best: list[tuple[int, Segment]] = []
        # The segments found last time bound the search; the margin covers the frame's distortion.
        reach = _UNBOUNDED
        if len(self._found) > _KEPT:
            reach = max([_distance(segment, x, y, self._place) for segment in self._found])
            reach += (reach >> 14) + 4

        def visit(entries: bytes, count: int) -> int:
            require(len(entries) == 50 * count)
            for at in range(0, 50 * count, 50):
                segment = struct.unpack_from(SEGMENT, entries, at)
                best.append((_distance(segment, x, y, self._place), segment))
            best.sort()
            del best[_KEPT + 1 :]
            return min(best[-1][0], reach) if len(best) > _KEPT else reach

        yield from search(self.job, self.detail[0], x, y, 0, reach, visit)
        self._x, self._y, self._clearance = x, y, visit(b"", 0)
        require(best and best[0][0] <= self._clearance)
        self._found = [segment for _, segment in best]
        self._segments = self._found[:_KEPT]

    def locate(self, position: "Position", result: "Guidance") -> "str | None":
        frame, place = self.frame, self._place
        result.clear()
        self.near = project(position, frame)
        if not self.near:
            super().locate(position, result)
            result.design_tmm = None
            return "too_far"
        x, y = frame[_EAST], frame[_NORTH]
        segment, least = None, _UNBOUNDED
        along = right = 0
        for candidate in self._segments:
            distance = _distance(candidate, x, y, place)
            if distance < least:
                segment, least = candidate, distance
                along, right = place
        if segment is not None:
            foot = 0 if along < 0 else along if along < segment[6] else segment[6]
            result.aim(foot - along, -right, segment[11] + frame[_CONVERGENCE])
            if least + abs(x - self._x) + abs(y - self._y) <= self._clearance:
                reason = None
                joint = 0 if foot == along else segment[12 if along < 0 else 13]
                if joint == _END:
                    if abs(along - foot) > _END_MARGIN_TMM:
                        reason = "before_start" if along < 0 else "past_end"
                    foot = along
                elif foot != along:  # outside a corner, whose point is the nearest
                    right = least * (joint or (1 if right > 0 else -1))
                chainage_tmm = segment[7] + times(foot, segment[8])
                result.chainage_mm = self.detail[1] + (chainage_tmm + 5) // 10
                result.offset_mm = (right + 5) // 10
                if reason is None and self.height is not None:
                    result.design_tmm = segment[9] + times(foot, segment[10])
                return reason
        self.search = self.search or self._find(x, y)
        return "searching"
