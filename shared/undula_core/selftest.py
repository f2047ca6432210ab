"""Known sentences through the real parser and arithmetic, which compilers have got wrong before."""

import struct

from undula_core.epochs import EpochReader
from undula_core.model_cells import Cells, biased, horner, run
from undula_core.readout import Readout

TYPE_CHECKING = False
if TYPE_CHECKING:
    from undula_core.model import Model
    from undula_core.position import Position

# A good epoch; a blank altitude; a bad checksum; south, west and below the sea; a 2-D fix.
_SENTENCES = (
    b"$GNRMC,101500,A,,,,,,,140526*39"
    b"$GNGGA,101500,4718.740736,N,00807.407402,E,4,19,,452.000,M,48.000,M,1.5,7*69"
    b"$GNGST,101500,,,,,0.003,0.004,0.015*61"
    b"$GNGGA,101501,4718.740736,N,00807.407402,E,4,19,,,M,48.000,M,,*58"
    b"$GNGGA,101502,4718.740736,N,00807.407402,E,4,19,,453.000,M,48.000,M,,*76"
    b"$GPGGA,101503,0030.000006,S,17959.999994,W,5,08,,-29.53,M,-13.9001,M,,*55"
    b"$GPGGA,101504,4718.740736,N,00807.407402,E,1,05,,452.000,M,48.000,M,,*66"
    b"$GPGSA,A,2,05,12,24*1D"
)
_ANSWERS = (
    "2026-05-14T10:15:00.000Z,fixed,47.312345600,8.123456700,500.0000,47.6993,450.3007,0.0427,"
    "ok,7,no",
    "2026-05-14T10:15:01.000Z,fixed,47.312345600,8.123456700,,47.6993,,,no_altitude,,no",
    "2026-05-14T10:15:03.000Z,float,-0.500000100,-179.999999900,-43.4301,,,,outside_model,,yes",
    "2026-05-14T10:15:04.000Z,single,47.312345600,8.123456700,,47.6993,,,no_altitude,,yes",
)


class _Plane:
    """A model, and its file, of 47 to 48 N and 8 to 9 E: N is 48 m, rising to north and east."""

    has_grid = False
    sigma_tmm = 400

    def __init__(self) -> None:
        self._cells = Cells(self, 0)
        self._terms = biased((16 * 4000, 16 * 2000, 16 * 480_000))
        self.geoid_tmm = 0

    def seek(self, offset: int, whence: int = 0) -> int:
        return offset

    def close(self) -> None:
        pass

    def readinto(self, buffer: bytearray) -> int:
        degree = 60_000_000_000
        struct.pack_into("<4q2I", buffer, 0, 47 * degree, 8 * degree, degree, degree, 1, 1)
        return len(buffer)

    def locate(self, position: "Position") -> bool:
        if not self._cells.move(position):
            return False
        self.geoid_tmm = (run(self._terms, horner(2) + b"\0", self._cells.window) + 8) >> 4
        return True


def passes() -> bool:
    """Whether every answer is right."""
    rows: list[str] = []
    try:
        model: Model = _Plane()  # pyright: ignore[reportAssignmentType]
        readout = Readout()
        readout.antenna_tmm = 20_000

        def note() -> None:
            readout.update(reader, model)
            rows.append(",".join(readout.columns(model)))

        reader = EpochReader(note)
        reader.feed(_SENTENCES, len(_SENTENCES))
        reader.close()
    except Exception:  # broken code may fail in any way
        return False
    return tuple(rows) == _ANSWERS
