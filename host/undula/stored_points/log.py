"""Fetch the device's point log and read every record that can be trusted."""

import base64
import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from undula.errors import UndulaError, warn
from undula.progress import track
from undula.stored_points.columns import Point, failure, from_record, withdraw_superseded_checks
from undula_core.point_record import decode

if TYPE_CHECKING:
    from undula.link import Device

_MOST_REPORTED = 5


@dataclass
class PointLog:
    """A copy of the log: its points, the byte at which each begins, and what could not be read."""

    content: bytes
    first: str = "1"
    points: list[Point] = field(default_factory=list, init=False)
    offsets: list[int] = field(default_factory=list, init=False)
    unreadable: list[str] = field(default_factory=list, init=False)
    metres_per_unit: float | None = field(default=None, init=False)  # of a grid that `fetch` gave

    def __post_init__(self) -> None:
        in_damage = False
        for line in re.finditer(rb"[^\n]+", self.content):
            try:
                record = decode(line[0])
                point = from_record(record, line[0][-8:].decode())
            except ValueError as error:
                if not in_damage:
                    self.unreadable.append(self._describe(line.start(), str(error)))
                in_damage = True
                continue
            in_damage = False
            self.points.append(point)
            self.offsets.append(line.start())
        withdraw_superseded_checks(self.points)

    def _describe(self, offset: int, reason: str) -> str:
        place = f"after {self.points[-1]['point']!r}" if self.points else "at its start"
        if "newer" in reason:
            return f"is in a newer format {place} (byte {offset}); update undula"
        return f"is damaged or cut short {place} (byte {offset})"

    def delete_from(self, device: "Device") -> None:
        """Delete the device's log, unless it has grown since this copy was made."""
        device.request("points", "delete", self.first, str(len(self.content)))


def download(device: "Device") -> PointLog:
    """Copy the log, with a warning for each stretch that cannot be read. Deletes nothing."""
    status = device.request("points", "status")
    size, content = int(status["size"]), bytearray()
    with track("Downloading points", size) as advance:
        while len(content) < size:
            reply = device.request("points", "read", status["first"], str(len(content)))
            chunk = base64.b64decode(reply["data"])
            if not chunk:
                raise UndulaError(f"the device cannot read its point log past byte {len(content)}")
            content += chunk
            size = int(reply["size"])  # a point stored meanwhile comes along
            advance(len(chunk))
    log = PointLog(bytes(content), status["first"])
    reports = log.unreadable[:_MOST_REPORTED]
    if len(log.unreadable) > _MOST_REPORTED:
        reports.append(f"cannot be read in {len(log.unreadable) - _MOST_REPORTED} more places")
    for report in reports:
        warn(f"the point log {report}. The other points are intact")
    failed = [p["point"] for p in log.points if failure(p) > 1 and p["levelled_height"]]
    advice = "If the pole or the base was wrong, clear their levelled_height before `undula fit`"
    _warn_of(failed, "site checks that failed in the field", advice)
    set_aside = [p["point"] for p in log.points if p["purpose"] == "failed_check"]
    _warn_of(set_aside, "rechecks that failed", "`undula fit` will not use them")
    doubted = [p for p in log.points if p["warning"] and p["purpose"] in ("point", "staked")]
    for doubt in sorted({p["warning"] for p in doubted}):
        names = [p["point"] for p in doubted if p["warning"] == doubt]
        _warn_of(names, f"points stored while the screen said {doubt!r}", "Check their heights")
    return log


def _warn_of(names: list[str], what: str, advice: str) -> None:
    if names:
        listed = ", ".join(map(repr, names[:_MOST_REPORTED]))
        more = " and more" * (len(names) > _MOST_REPORTED)
        warn(f"{what}: {listed}{more}. {advice}")
