"""What every kind of target has in common, and the simplest two: a point and a plane."""

from undula_device.stakeout.conic import CONVERGENCE, EAST, NORTH, new_frame, project
from undula_device.stakeout.fixed import resolve, times

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from undula_core.job import Job
    from undula_core.position import Position


class Guidance:
    """The way from a position to a target, and the design there. None is unknown."""

    distance_mm: "int | None"
    bearing_cdeg: "int | None"
    north_mm: "int | None"
    east_mm: "int | None"
    chainage_mm: "int | None"
    offset_mm: "int | None"
    design_tmm: "int | None"

    def clear(self) -> None:
        self.distance_mm = self.bearing_cdeg = self.north_mm = self.east_mm = None
        self.chainage_mm = self.offset_mm = self.design_tmm = None

    def aim(self, ahead_tmm: int, right_tmm: int, direction: int) -> None:
        way = resolve(ahead_tmm, right_tmm, direction)
        self.distance_mm = (way[0] + 5) // 10
        self.bearing_cdeg = (way[1] + 4096 >> 13) % 36000
        self.north_mm = (way[2] + 5) // 10
        self.east_mm = (way[3] + 5) // 10


class Target:
    """A point. The other kinds replace `measure`.

    A kind that must look something up starts `search` and answers "searching"; it is asked again
    when the caller has run that search to its end.
    """

    def __init__(self, job: "Job", origin: "Position", height_tmm: "int | None", at: int) -> None:
        self.frame = new_frame(origin)
        self.height_tmm = height_tmm
        self.search: Iterator[int] | None = None
        self.in_reach = 0

    def measure(self, position: "Position", result: Guidance) -> "str | None":
        """Fill in `result`. Returns why there is no design here, or None."""
        frame = self.frame
        if self.in_reach:
            result.aim(-frame[NORTH], -frame[EAST], frame[CONVERGENCE])
        else:
            self.aim_from_afar(position, result)
        result.design_tmm = self.height_tmm
        return None

    def locate(self, position: "Position", result: Guidance) -> "str | None":
        self.in_reach = project(position, self.frame)
        return self.measure(position, result)

    def aim_from_afar(self, position: "Position", result: Guidance) -> None:
        from undula_device.stakeout.far import aim

        aim(position, self.frame, result)


class Plane(Target):
    """Slopes east and north from a height at the origin. A level has no limit of reach."""

    def __init__(self, job: "Job", origin: "Position", height_tmm: "int | None", at: int) -> None:
        super().__init__(job, origin, height_tmm, at)
        self._east, self._north = job.unpack("<2i", at)

    def measure(self, position: "Position", result: Guidance) -> "str | None":
        result.design_tmm = design = self.height_tmm
        if design is not None and (self._east or self._north):
            if not self.in_reach:
                result.design_tmm = None
                return "too_far"
            rise = times(self.frame[EAST], self._east) + times(self.frame[NORTH], self._north)
            result.design_tmm = design + rise
        return None
