"""Choose what is set out: a target of the active job, and on a line a station and offset."""

from undula_core.framing import Refused
from undula_core.job import Job, verification
from undula_core.native import const
from undula_device.shelf import Shelf
from undula_device.stakeout import geometry  # first, as nested imports use up the stack
from undula_device.stakeout.following import Following
from undula_device.stakeout.search import nearest_point
from undula_device.stakeout.target import Guidance, Plane, Target
from undula_device.stakeout.texts import as_staked, serve
from undula_device.storage import refusal
from undula_device.ticks import since
from undula_device.units import from_thousandths

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator, Iterator
    from io import BufferedIOBase
    from typing import TypeVar

    from undula_core.position import Position
    from undula_core.readout import Readout
    from undula_device.notices import Notices
    from undula_device.settings import Settings
    from undula_device.stakeout.line import Line
    from undula_device.stakeout.stations import Peg, Stations
    from undula_device.storage import Storage

    _Result = TypeVar("_Result")

_RECORD = "target"
_SETTLE_MS = const(3000)  # scrolling through the list must not write to flash at each press
_SLICE = const(8)  # entries of an index that one step may look at
_MOST_OFFSET_TMM = const(10_000_000)
_MOST_HEIGHT_OFFSET_TMM = const(1_000_000)
_LEAST_INTERVAL_TMM = const(100)
_WHOLE_CROSSFALL = const(10000)  # 100%, in hundredths


class Stakeout(Following):
    """Methods raise Refused.

    jobs          the Shelf of job files; `count` targets are in the active one
    index, name, kind   the selected target; `height_tmm` is a point's design height
    selection     goes up whenever what is being set out changes
    peg           the station and offset being set out on a line, or None
    crossfall     added to the design; hundredths of a percent, away from a line
    seeking       `nearest` has not finished yet
    """

    def __init__(
        self,
        readout: "Readout",
        settings: "Settings",
        storage: "Storage",
        notices: "Notices",
        ticks_ms: "Callable[[], int]",
    ) -> None:
        super().__init__(settings, notices)
        self._readout = readout
        self._storage = storage
        self._ticks_ms = ticks_ms
        self._found = [0]
        self._interval_tmm: int | None = None
        self.selection = 0
        self._activate(None)
        self.jobs = Shelf(storage, notices, "job", verification, self._activate)

    def serve(self, *arguments: str) -> "Generator[None, None, dict[str, object]]":
        return serve(self, *arguments)

    def _activate(self, stream: "BufferedIOBase | None") -> None:
        self._job = job = Job(stream) if stream else None
        self.count = job.count if job else 0
        self._changed_at: int | None = None
        self._saved: dict[str, str] | None = None
        self._show(None)
        if job is None:
            return
        try:
            self._saved = saved = self._storage.read_record(_RECORD) or {}
            if saved["job"] == str(job.checksum):
                self._show(int(saved["index"]))
                self.resumed = True
        except (ValueError, KeyError):
            pass  # nothing is selected, which is always safe
        except OSError as error:
            self._notices.notify("last target: %s" % refusal(error))

    def _read(self, action: "Callable[[Job], _Result]") -> "_Result":
        if not self._job:
            raise Refused("no targets on the device")
        try:
            return action(self._job)
        except (ValueError, OSError) as error:
            raise _refusal(error)

    def target_at(self, index: int) -> "tuple[str, str, Position, int | None, int]":
        """Name, kind, position and design height, as `Job.target`."""
        return self._read(lambda job: job.target(index))

    def find(self, name: str) -> int:
        return self._read(lambda job: job.find(name))

    def codes(self) -> "list[str]":
        return self._read(Job.codes) if self._job else []

    def _show(self, index: "int | None") -> None:
        name = kind = target = None
        if index is not None and self._job:
            name, kind, position, height, at = self._job.target(index)
            shape = Plane if kind == "plane" else Target
            if kind == "line":
                from undula_device.stakeout.line import Line as shape
            elif kind == "surface":
                from undula_device.stakeout.surface import Tin as shape
            target = shape(position, height)
            target.read_detail(self._job, at)
        self._take(index, name, kind, target)

    def _take(
        self, index: "int | None", name: "str | None", kind: "str | None", target: "Target | None"
    ) -> None:
        """A new target starts without the last one's offsets, so that none is applied unseen."""
        self.index, self.name, self.kind = index, name, kind
        self.height_tmm = target.height if target and kind == "point" else None
        self.peg: Peg | None = None
        self.crossfall = 0
        self.seeking: Iterator[int] | None = None
        self.selection += 1
        self._follow(target)

    def select(self, index: "int | None") -> None:
        """Stake the target with this index, or stop staking."""
        if index is None:
            self._show(None)
        else:
            self._read(lambda _: self._show(index))
        self._changed_at = self._ticks_ms()
        self.update(self._readout)

    def stake(self, name: str, position: "Position", height_tmm: "int | None") -> None:
        """Stake a point that is not in the job, such as a stored one."""
        self._take(None, name, "point", Target(position, height_tmm))
        self._changed_at = self._ticks_ms()
        self.update(self._readout)

    def next(self, step: int = 1) -> None:
        """Move through the job's list, which wraps round."""
        start = (-1 if step > 0 else 0) if self.index is None else self.index
        self.select((start + step) % (self.count or 1))

    def nearest(self) -> None:
        """Select the nearest point target. The search goes on in `step`."""
        position = self._readout.position
        if not (self._job and self._job.root):
            raise Refused("no point targets on the device")
        if position is None:
            raise Refused("no position")
        self.seeking = nearest_point(self._job, position, self._found)

    # Setting out by station and offset.

    def _line(self) -> "Line":
        if self.kind != "line":
            raise Refused("the target is not a line")
        return self._target  # pyright: ignore[reportReturnType]

    def _here(self) -> "int | None":
        """How far along the line the peg is, or else the pole."""
        if self.peg:
            return self.peg.distance
        return None if self.chainage_mm is None else self._line().distance()

    def _set_peg(self, choose: "Callable[[Stations], int]", offset_tmm: "int | None") -> None:
        line = self._line()
        if offset_tmm is None:
            offset_tmm = self.peg.offset if self.peg else 0
        if abs(offset_tmm) > _MOST_OFFSET_TMM:
            raise Refused("an offset is at most 1000 m")

        def place(_: Job) -> "Peg":
            stations = line.stations()
            return stations.peg(choose(stations), offset_tmm)

        self.peg = line.peg = self._read(place)
        self._revise()

    def go_to(self, station_tmm: "int | None", offset_tmm: "int | None" = None) -> None:
        """Set out this station, by default at the last offset; None follows the whole line."""
        if station_tmm is None:
            self.peg = self._line().peg = None
            self._revise()
        else:
            near = self._here() or 0
            self._set_peg(lambda stations: stations.distance(station_tmm, near), offset_tmm)

    def set_offset(self, offset_tmm: int) -> None:
        peg = self.peg
        if peg is None:
            raise Refused("choose a station first")
        self._set_peg(lambda _: peg.distance, offset_tmm)

    def step_station(self, step: int) -> None:
        """On (1) or back (-1) to the next key point or multiple of the interval."""
        here, interval, unit = self._here(), self.interval(), self._settings.units
        self._set_peg(
            lambda stations: 0 if here is None else stations.following(here, step, interval, unit),
            None,
        )

    def interval(self) -> int:
        """20 m or 50 feet, until it is set. With 0, stepping stops at key points only."""
        if self._interval_tmm is not None:
            return self._interval_tmm
        unit = self._settings.units
        return from_thousandths(20_000 if unit == "m" else 50_000, unit)

    def set_interval(self, interval_tmm: int) -> None:
        if interval_tmm and not _LEAST_INTERVAL_TMM <= interval_tmm <= _MOST_OFFSET_TMM:
            raise Refused("an interval is 0, or 0.01 to 1000 m")
        self._interval_tmm = interval_tmm

    def set_crossfall(self, hundredths: int) -> None:
        if abs(hundredths) > _WHOLE_CROSSFALL:
            raise Refused("a crossfall is at most 100%")
        self._line().crossfall = geometry.fraction(hundredths, _WHOLE_CROSSFALL)
        self.crossfall = hundredths
        self._revise()

    def set_height_offset(self, height_tmm: int) -> None:
        if self.kind in (None, "point"):
            raise Refused("a height offset is for a line, plane or surface")
        if abs(height_tmm) > _MOST_HEIGHT_OFFSET_TMM:
            raise Refused("a height offset is at most 100 m")
        self.height_offset_tmm = geometry.small(height_tmm)
        self._revise()

    def _revise(self) -> None:
        self.selection += 1
        self.resumed = self._signalled = False
        self.update(self._readout)

    # Work between epochs.

    def step(self) -> bool:
        """Do a little of what can wait. True if a search was running."""
        target = self._target
        if self.seeking:
            if self._advance(self.seeking):
                self._arrive()
        elif target and target.search:
            if self._advance(target.search):
                target.search = None
                self.update(self._readout)
        else:
            # A write may erase flash, which stops the board for longer than an epoch.
            idle = self._changed_at is not None and self._readout.position is None
            if idle and since(self._ticks_ms(), self._changed_at or 0) >= _SETTLE_MS:
                self.remember()
            return False
        return True

    def _arrive(self) -> None:
        self.seeking = None
        try:
            self.select(self._found[0])
        except Refused as error:
            self._give_up(error)

    def _advance(self, search: "Iterator[int]") -> bool:
        """Look at a few entries. True if the search ended well; a failure ends the staking."""
        count = _SLICE
        try:
            for entries in search:
                count -= entries + 1
                if count <= 0:
                    return False
            return True
        except (ValueError, OSError) as error:
            self._give_up(_refusal(error))
            return False

    def _give_up(self, error: Refused) -> None:
        self._show(None)
        self._notices.notify(str(error))

    def remember(self) -> None:
        """Save the selection, for after a restart. Call it when epochs may be lost anyway."""
        if self._changed_at is None:
            return
        self._changed_at = None
        record = {}
        if self._job and self.index is not None:
            record = {"job": str(self._job.checksum), "index": str(self.index)}
        if record != self._saved:
            try:
                self._storage.write_record(_RECORD, record)
                self._saved = record
            except (Refused, OSError) as error:
                self._notices.notify("target not saved: %s" % refusal(error))

    def as_staked(self, position: "Position", orthometric_tmm: "int | None") -> "dict[str, str]":
        """The deviations of an averaged position from the design, in metres; "" is unknown.

        `north`, `east` and `cut` are staked less design. The live values do not change.
        """
        result = Guidance()
        result.clear()
        while self._target:
            target = self._target
            self._locate(target, position, result)
            if target.search is None:
                return as_staked(self, result, orthometric_tmm)
            if self._advance(target.search):
                target.search = None
        raise Refused("no target selected")


def _refusal(error: Exception) -> Refused:
    return refusal(error) if str(error) else Refused("the job file is damaged")
