"""The job file: stakeout targets, read from flash a record at a time.

See docs/reference/job-file.md.
"""

import struct
from array import array
from binascii import crc32

from undula_core.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from io import BufferedIOBase

    from undula_core.position import Position

MAGIC = b"UNDULAJB"
VERSION = const(2)  # a job without curves or codes is written as version 1
HEADER = "<8s4I"  # magic, version, file size, target count, offset of the point index
RECORD = "<BBHIHIiI"  # kind, name length, position, height, offset of the name
NODE = "<BBH"  # is a leaf, entry count, size of the entries
BRANCH = "<7i"  # least x y z, greatest x y z, offset of the child
POINT = "<3iH"  # earth-centred centimetres, target index
SEGMENT = "<12i2b"
CURVED_SEGMENT = "<12i2b5i"
STATIONS = "<2B3H"  # mark, size of a segment; rows of equations, of key points and of segments
STATIONS_MARK = const(2)  # no name and no tree begins with this byte
CODES = "<2I"  # offset and size of the code list; from version 2, before the checksum
LINE_END = const(2)
SMOOTH_JOINT = const(3)
# fmt: off
KEY_POINTS = (
    "BEG", "END", "EQ", "PI", "PC", "PT", "PCC", "TS", "SC", "CS", "ST", "SS", "PVI", "BVC", "EVC",
    "HP", "LP",
)
# fmt: on
KINDS = ("point", "line", "plane", "surface")
NO_HEIGHT = const(-0x20000000)

_HEADER_SIZE = const(24)
_RECORD_SIZE = const(22)
_MAX_READ = const(2048)
MAX_CODE_LIST_BYTES = _MAX_READ
_STEP = const(1024)


def require(condition: object) -> None:
    if not condition:
        raise ValueError("the job file is damaged")


def verification(stream: "BufferedIOBase") -> "Iterator[None]":
    """Check a whole file, yielding after each kilobyte. Raises ValueError.

    The stream may be used by others between the steps.
    """
    job = Job(stream)
    checksum = 0
    for offset in range(0, job.size, _STEP):
        checksum = crc32(job.read(offset, min(_STEP, job.size - offset)), checksum)
        yield
    require(checksum & 0xFFFFFFFF == job.checksum)


class Job:
    """An open job file. Every read is checked against its bounds, and raises ValueError."""

    def __init__(self, stream: "BufferedIOBase") -> None:
        self._stream = stream
        stream.seek(0)
        header = stream.read(_HEADER_SIZE)
        if header[:8] != MAGIC:
            raise ValueError("not a job file")
        require(len(header) == _HEADER_SIZE)
        _, version, size, self.count, self.root = struct.unpack(HEADER, header)
        if version > VERSION:
            raise ValueError("the job file is of a newer format")
        self.size = size - 4
        self.version = version
        require(version and (self.count or version > 1) and size == stream.seek(0, 2))
        require(_HEADER_SIZE + self.count * (_RECORD_SIZE + 2) <= self.size > self.root)
        stream.seek(self.size)
        self.checksum = struct.unpack("<I", stream.read(4))[0]

    def read(self, offset: int, size: int) -> bytes:
        require(size <= _MAX_READ and 0 <= offset <= self.size - size)
        self._stream.seek(offset)
        return self._stream.read(size)

    def unpack(self, layout: str, offset: int) -> "tuple[int, ...]":
        return struct.unpack(layout, self.read(offset, struct.calcsize(layout)))

    def target(self, index: int) -> "tuple[str, str, Position, int | None, int]":
        """Name, kind, position, design height, and the offset of what else its kind needs."""
        if not 0 <= index < self.count:
            raise ValueError("no such target")
        fields = self.unpack(RECORD, _HEADER_SIZE + index * _RECORD_SIZE)
        kind, length, lat_min, lat_nmin, lon_min, lon_nmin, height_tmm, offset = fields
        require(kind < 4 and lat_min <= 10800 and lon_min < 21600)
        require(max(lat_nmin, lon_nmin) < 1_000_000_000)
        return (
            self.read(offset, length).decode(),
            KINDS[kind],
            array("i", fields[2:6]),
            None if height_tmm == NO_HEIGHT else height_tmm,
            offset + length,
        )

    def codes(self) -> "list[str]":
        """The code list, in the order in which the buttons offer it."""
        if self.version < 2:
            return []
        text = self.read(*self.unpack(CODES, self.size - 8)).decode()
        return text.split("\n") if text else []

    def find(self, name: str) -> int:
        """The index of the target with this name."""
        low, high = 0, self.count
        while low < high:
            middle = (low + high) // 2
            index = self.unpack("<H", _HEADER_SIZE + self.count * _RECORD_SIZE + 2 * middle)[0]
            found = self.target(index)[0]
            if found == name:
                return index
            if found < name:
                low = middle + 1
            else:
                high = middle
        raise ValueError("no target of that name in the active job")
