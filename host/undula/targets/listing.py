"""List the targets of a job file, or of the active job on a device."""

import io
from dataclasses import dataclass
from typing import TYPE_CHECKING

from undula.errors import UndulaError
from undula.progress import track
from undula.targets.designs import name_fault
from undula_core import job
from undula_core.position import to_degrees

if TYPE_CHECKING:
    from undula.link import Device

_PIECE = 768


@dataclass(frozen=True)
class Target:
    """An entry of a job's list. Only a point has a position and a height here."""

    name: str
    kind: str
    lat: float | None = None
    lon: float | None = None
    height: float | None = None


def list_job(content: bytes) -> list[Target]:
    """The targets in a job file's bytes, which are verified as the device would.

    >>> from undula.targets import Points, compile_job
    >>> job = compile_job(Points(["P1"], [47], [8], [450]))
    >>> [(each.name, each.height) for each in list_job(job)]
    [('P1', 450.0)]
    """
    return _targets(io.BytesIO(content), verify=True)


def list_device(device: "Device") -> list[Target]:
    """The targets of the device's active job, in the order of its list.

    >>> import undula
    >>> with undula.Simulator() as simulator, undula.Device(simulator.port) as device:
    ...     list_device(device)
    []
    """
    size = next((file.size for file in device.files("job") if file.active), 0)
    if not size:
        return []
    return _targets(_ActiveJob(device, size), verify=False)


def _targets(stream: io.BytesIO, verify: bool) -> list[Target]:
    targets = []
    try:
        for _ in job.verification(stream) if verify else ():
            pass
        opened = job.Job(stream)
        with track("Reading targets", opened.count) as advance:
            for index in range(opened.count):
                name, kind, position, height_tmm, _ = opened.target(index)
                height = None if height_tmm is None else height_tmm / 1e4
                place = (*to_degrees(position), height) if kind == "point" else ()
                targets.append(Target(name, kind, *place))
                advance(1)
        job.require(not any(name_fault(target.name) for target in targets))
    except UnicodeDecodeError:
        raise UndulaError("the job file is damaged") from None
    except ValueError as error:
        raise UndulaError(str(error)) from None
    return targets


class _ActiveJob(io.BytesIO):
    """Fetches only the parts that are read, as a surface may be most of the file."""

    def __init__(self, device: "Device", size: int) -> None:
        super().__init__(bytes(size))
        self._device = device
        self._fetched: set[int] = set()

    def read(self, size: int | None = -1, /) -> bytes:
        start = self.tell()
        for offset in range(start - start % _PIECE, start + (size or 0), _PIECE):
            if offset not in self._fetched:
                self._fetched.add(offset)
                self.seek(offset)
                self.write(self._device.read_active("job", _PIECE, offset))
        self.seek(start)
        return super().read(size)
