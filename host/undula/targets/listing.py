"""List the targets of a job file, or of the active job on a device."""

import io
from dataclasses import dataclass
from typing import TYPE_CHECKING

from undula.errors import UndulaError
from undula.progress import track
from undula_core import job
from undula_core.position import to_degrees

if TYPE_CHECKING:
    from undula.link import Device


@dataclass(frozen=True)
class Target:
    """An entry of a job's list. Only a point has a position and a height here."""

    name: str
    kind: str
    lat: float | None = None
    lon: float | None = None
    height: float | None = None


def _target(name: str, kind: str, lat: float, lon: float, height: float | None) -> Target:
    return Target(name, kind, lat, lon, height) if kind == "point" else Target(name, kind)


def list_job(content: bytes) -> list[Target]:
    """The targets in a job file's bytes, which are verified as the device would."""
    stream, targets = io.BytesIO(content), []
    try:
        for _ in job.verify(stream):
            pass
        opened = job.Job(stream)
        for index in range(opened.count):
            name, kind, position, height_tmm, _ = opened.target(index)
            height = None if height_tmm is None else height_tmm / 1e4
            targets.append(_target(name, kind, *to_degrees(position), height))
    except UnicodeDecodeError:
        raise UndulaError("the job file is damaged") from None
    except job.JobError as error:
        raise UndulaError(str(error)) from None
    return targets


def list_device(device: "Device") -> list[Target]:
    """The targets of the device's active job, in the order of its list."""
    count = int(device.request("stakeout")["count"])
    targets: list[Target] = []
    with track("Reading targets", count) as advance:
        page: dict[str, str] = {}
        for index in range(count):
            if str(index) not in page:
                page = device.request("targets", index)
                if int(page["count"]) != count:
                    raise UndulaError("the active job changed while it was read", device.port)
            kind, lat, lon, height, name = page[str(index)].split(",", 4)
            design = float(height) if height else None
            targets.append(_target(name, kind, float(lat), float(lon), design))
            advance(1)
    return targets
