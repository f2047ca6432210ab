"""Choose a target of the active job and keep the way to it up to date."""

from undula_core.decimals import format_scaled, metres
from undula_core.framing import Refused
from undula_core.job import Job, verify
from undula_core.native import const
from undula_core.readout import RANK
from undula_device.shelf import Shelf
from undula_device.stakeout import commands
from undula_device.stakeout.target import Guidance, Plane, Target
from undula_device.stakeout.walking import Walk

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any, BinaryIO

    from undula_core.position import Position

_RECORD = "target"
_SETTLE_MS = const(3000)  # scrolling through the list must not write to flash at each press
_BEEP_MS = const(150)
_SLICE = const(64)  # entries of an index that one call may look at


class Stakeout(Guidance):
    """Methods raise Refused. Values are None when unknown; lengths lie on the ellipsoid.

    jobs          the Shelf of job files; `count` targets are in the active one
    index, name, kind   the selected target
    distance_mm, bearing_cdeg, north_mm, east_mm   the way to go to a point or to the nearest
                  point of a line, from true north
    arrow_cdeg    that bearing, clockwise from the direction of walking
    chainage_mm, offset_mm   on a line; right of it is positive
    design_tmm, cut_tmm      the design height, and H less that: positive is cut
    within        the pole is within the tolerances, on a fix of the `min_fix` setting or better
    reason        why there is no cut: the readout's status, "no_pole", "no_design_height",
                  "off_surface", "before_start", "past_end", "too_far" or "searching"
    seeking       `nearest` has not finished yet
    """

    def __init__(self, controller: "Any") -> None:
        self._controller = controller
        self._job: Job | None = None
        self._walk = Walk()
        self._found = [0]
        self._changed_ms: int | None = None
        self.count = 0
        self._show(None)
        self.jobs = Shelf(controller, "job", verify, self._activate)
        commands.register(controller.link, self)
        self.jobs.restore()

    def _activate(self, stream: "BinaryIO | None") -> None:
        self._job = stream and Job(stream)
        self.count = self._job.count if self._job else 0
        self._changed_ms = None
        self._show(None)
        try:
            saved = self._saved()
            if self._job and saved.get("job") == str(self._job.checksum):
                self._show(int(saved["index"]))
        except (ValueError, KeyError, OSError):
            pass  # nothing is selected, which is always safe

    def _saved(self) -> "dict[str, str]":
        try:
            return self._controller.storage.read_record(_RECORD) or {}
        except ValueError:
            return {}

    def save(self) -> None:
        """Remember the selection for the next start, unless it is remembered already."""
        self._changed_ms = None
        record = {}
        if self._job and self.index is not None:
            record = {"job": str(self._job.checksum), "index": str(self.index)}
        if record != self._saved():
            try:
                self._controller.storage.write_record(_RECORD, record)
            except (OSError, Refused):
                self._controller.notify("cannot remember the target: flash full?")

    def target_at(self, index: int) -> "tuple[str, str, Position, int | None, int]":
        """Name, kind, position and design height, as `Job.target`."""
        if self._job is None:
            raise Refused("no targets on the device")
        if not 0 <= index < self.count:
            raise Refused("no such target")
        try:
            return self._job.target(index)
        except (ValueError, OSError):
            raise Refused("the job file is damaged")

    def name_at(self, index: int) -> str:
        return self.target_at(index)[0]

    def find(self, name: str) -> int:
        """The index of the target with this name."""
        self.target_at(0)
        try:
            index = self._job and self._job.find(name)
        except (ValueError, OSError):
            raise Refused("the job file is damaged")
        if index is None:
            raise Refused("no target of that name in the active job")
        return index

    def _show(self, index: "int | None") -> None:
        name = kind = target = None
        if index is not None and self._job:
            name, kind, origin, height_tmm, at = self._job.target(index)
            shape = Plane if kind == "plane" else Target
            if kind == "line":
                from undula_device.stakeout.line import Line as shape
            elif kind == "surface":
                from undula_device.stakeout.surface import Surface as shape
            target = shape(self._job, origin, height_tmm, at)
        else:
            self._walk.forget()
        self.index, self.name, self.kind, self._target = index, name, kind, target
        self.seeking: Iterator[int] | None = None
        self._signalled = False
        self._withhold(target and "no_data")

    def _withhold(self, reason: "str | None") -> None:
        self.clear()
        self.arrow_cdeg = self.cut_tmm = None
        self.within = False
        self.reason = reason

    def select(self, index: "int | None") -> None:
        """Stake the target with this index, or stop staking."""
        if index is not None:
            self.target_at(index)
        try:
            self._show(index)
        except (ValueError, OSError):
            raise Refused("the job file is damaged")
        self._changed_ms = self._controller.board.ticks_ms()
        self.update(self._controller.readout)

    def next(self, step: int = 1) -> None:
        """Move through the job's list, which wraps round."""
        start = (-1 if step > 0 else 0) if self.index is None else self.index
        self.select((start + step) % max(self.count, 1))

    def nearest(self) -> None:
        """Select the nearest point target. A long search goes on in `step`."""
        from undula_device.stakeout.search import nearest_point

        position = self._controller.readout.position
        if not self._job or not self._job.root:
            raise Refused("no point targets on the device")
        if position is None:
            raise Refused("no position")
        self.seeking = nearest_point(self._job, position, self._found)
        self._seek(2 * _SLICE)

    def _seek(self, budget: int) -> None:
        if self.seeking and self._advance(self.seeking, budget) and self.seeking:
            self.select(self._found[0])

    def _advance(self, search: "Iterator[int]", budget: int) -> bool:
        """Run part of a search. True when it has ended; a damaged index ends the staking too."""
        try:
            for entries in search:
                budget -= entries + 1
                if budget <= 0:
                    return False
        except (ValueError, OSError):
            self._show(None)
            self._controller.notify("the job file is damaged")
        return True

    def step(self) -> bool:
        """Do a little of what can wait, between epochs. True if a search was running."""
        target = self._target
        if self.seeking:
            self._seek(_SLICE)
        elif target and target.search:
            if self._advance(target.search, _SLICE):
                target.search = None
                self.update(self._controller.readout)
        else:
            if self._changed_ms is not None:
                waited_ms = self._controller.board.ticks_ms() - self._changed_ms & 0x3FFFFFFF
                if waited_ms >= _SETTLE_MS:
                    self.save()
            return False
        return True

    def _locate(
        self, target: Target, position: "Position", result: Guidance, budget: int
    ) -> "str | None":
        reason = target.locate(position, result)
        if target.search and self._advance(target.search, budget):
            target.search = None
            if self._target is None:
                return None
            reason = target.measure(position, result)
        return reason

    def update(self, readout: "Any") -> None:
        """Follow an epoch, or the loss of one."""
        target = self._target
        if target is None:
            return
        if readout.position is None:
            self._walk.forget()
            self._withhold(readout.status)
            return
        reason = self._locate(target, readout.position, self, 2 * _SLICE)
        if self._target is None:
            return
        self._walk.follow(readout, target.frame if target.in_reach else None)
        heading, bearing = self._walk.heading_cdeg, self.bearing_cdeg
        self.arrow_cdeg = (
            None if heading is None or bearing is None else (bearing - heading) % 36000
        )

        cut = None
        if reason is None and self.design_tmm is not None:
            if readout.orthometric_tmm is None:
                reason = readout.status
            elif readout.pole_set:
                cut = readout.orthometric_tmm - self.design_tmm
            else:
                reason = "no_pole"
        self.cut_tmm = cut
        self.reason = reason or ("no_design_height" if cut is None else None)

        settings = self._controller.settings
        within = near = reason is None and RANK[readout.fix] >= RANK[settings.min_fix]
        if near and self.distance_mm is not None:
            tolerance_mm = settings.tolerance_horizontal_tmm // 10
            within, near = self.distance_mm <= tolerance_mm, self.distance_mm <= 2 * tolerance_mm
        if near and cut is not None:
            within = within and abs(cut) <= settings.tolerance_vertical_tmm
            within = within and readout.status == "ok"
            near = abs(cut) <= 2 * settings.tolerance_vertical_tmm
        self.within = within
        # One signal on arriving: noise at the edge of a tolerance must not repeat it.
        if within and not self._signalled:
            self._controller.beep(_BEEP_MS)
        self._signalled = within or (near and self._signalled)

    def as_staked(self, position: "Position", orthometric_tmm: "int | None") -> "dict[str, str]":
        """The deviations of an averaged position from the design, in metres; "" is unknown.

        `north`, `east` and `cut` are staked less design. The live values do not change.
        """
        target, result = self._target, Guidance()
        if target is None or self.name is None or self.kind is None:
            raise Refused("no target selected")
        result.clear()
        target.search = None
        self._locate(target, position, result, 0x3FFFFFFF)
        if self._target is None:
            raise Refused("the job file is damaged")
        design = result.design_tmm
        record = {"target": self.name, "kind": self.kind, "design_height": metres(design)}
        record["cut"] = (
            "" if design is None or orthometric_tmm is None else metres(orthometric_tmm - design)
        )
        for key in ("north", "east", "distance", "chainage", "offset"):
            value = getattr(result, key + "_mm")
            sign = -1 if key in ("north", "east") else 1
            record[key] = "" if value is None else format_scaled(sign * value, 3)
        return record
