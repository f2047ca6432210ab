"""The append-only point log. Opening it reads only its tail, however long it is."""

from undula_core.framing import Refused
from undula_core.native import const
from undula_core.point_record import SHORTEST, decode, encode

TYPE_CHECKING = False
if TYPE_CHECKING:
    from undula_device.storage import Storage

_TAIL = const(2048)


class PointLog:
    """The file `points-FIRST.log`. Its name carries the numbering across a deletion."""

    def __init__(self, storage: "Storage") -> None:
        self._storage = storage
        self._open()

    def _open(self) -> None:
        firsts = sorted(
            int(name[7:-4])
            for name in self._storage.names("points-")
            if name[-4:] == ".log" and name[7:-4].isdigit()
        )
        for first in firsts[1:]:
            if not self._storage.size(_name(first)):  # a deletion that lost power half way
                self._storage.remove(_name(first))
        self.first = firsts[0] if firsts else 1
        self.size = self._storage.size(_name(self.first)) or 0
        self.last = None
        # Numbers that damaged records may have had are skipped, never given out again.
        self.next_number = self.first + self.size // SHORTEST
        damaged = 0
        for line in reversed(self.read(max(0, self.size - _TAIL), _TAIL).split(b"\n")):
            try:
                self.last = decode(line)
                self.next_number = int(self.last["number"]) + 1 + damaged // SHORTEST
                break
            except ValueError:
                damaged += len(line) + 1

    def read(self, offset: int, length: int) -> bytes:
        if not 0 <= offset < self.size:
            return b""
        with open(self._storage.path(_name(self.first)), "rb") as stream:
            stream.seek(offset)
            return stream.read(length)

    def append(self, record: "dict[str, str]") -> None:
        """Returns only when the record has been read back from flash."""
        line = encode(record)
        try:
            with open(self._storage.path(_name(self.first)), "ab") as stream:
                stream.write(line)
        except OSError:
            pass  # the read-back decides
        self.size = self._storage.size(_name(self.first)) or 0
        if self.read(self.size - len(line), len(line)) != line:
            self._open()
            raise Refused("Not stored: flash is full or failing")
        self.next_number += 1
        self.last = decode(line[1:-1])

    def delete(self) -> None:
        try:
            open(self._storage.path(_name(max(self.next_number, self.first + 1))), "wb").close()
            self._storage.remove(_name(self.first))
        except OSError:
            raise Refused("Not deleted: flash is full or failing")
        finally:
            self._open()


def _name(first: int) -> str:
    return "points-%d.log" % first
