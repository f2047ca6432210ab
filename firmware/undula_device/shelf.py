"""Named files of one kind, such as geoid models, of which one is active.

The files are numbered. One record holds their names and says which is active, so a single
atomic write switches a new file in.
"""

from undula_core.framing import MAX_NAME, Refused
from undula_core.native import const
from undula_device.storage import refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator, Iterable
    from io import BufferedIOBase

    from undula_device.notices import Notices
    from undula_device.storage import Storage

    Steps = Generator[None, None, None]

MAX_FILES = const(32)


class Shelf:
    """Methods that verify a file give steps for the main loop to run. They raise Refused.

    `verification(stream)` gives steps too, and raises ValueError for a bad file.
    `activate(stream)` is handed the open, verified file, or None, at each change.
    """

    def __init__(
        self,
        storage: "Storage",
        notices: "Notices",
        kind: str,
        verification: "Callable[[BufferedIOBase], Iterable[None]]",
        activate: "Callable[[BufferedIOBase | None], None]",
    ) -> None:
        self._storage = storage
        self._notices = notices
        self.kind = kind
        self._verification = verification
        self._activate = activate
        self._files: dict[str, str] | None = None  # by name; None until the list has been read
        self._stream = None
        self.active: str | None = None
        self.problem: str | None = None

    def restore(self) -> "Steps":
        """Take up what was stored before the last restart, at a second try if need be."""
        for _ in range(2):
            try:
                files = self._listed()
                file = files.get(self.active or "", self.kind + "-lost")
                self._switch((yield from self._open(file)) if self.active else None)
                return
            except Refused as error:
                self.problem = str(error)
        self._activate(None)
        self._notices.notify("%s: %s" % (self.active or self.kind + " list", self.problem))

    def _listed(self) -> "dict[str, str]":
        if self._files is not None:
            return self._files
        storage = self._storage
        try:
            present = storage.names(self.kind + "-")
            try:
                record = storage.read_record(self.kind + "s") or {}
            except ValueError as error:
                # The names are lost but the files are not; none is active until the user chooses.
                record = {file: file for file in present}
                self._notices.notify("%s list %s: choose again" % (self.kind, error))
        except OSError as error:
            raise refusal(error)
        self._files = {record[file]: file for file in present if file in record}
        self.active = record.get("active") or None
        for file in present:
            if file not in record:
                storage.discard(file)  # left by a power cut before or after a switch
        return self._files

    def names(self) -> "list[str]":
        return sorted(self._listed())

    def size(self, name: str) -> "int | None":
        return self._storage.size(self._file(name))

    def read(self, offset: int, count: int) -> bytes:
        """A piece of the active file."""
        return self._storage.read(self._file(self.active or ""), offset, count)

    def use(self, name: "str | None") -> "Steps":
        files = self._listed()
        stream = None if name is None else (yield from self._open(self._file(name)))
        if stream and files is not self._files:
            _close(stream)
            raise Refused("the %ss have changed: choose again" % self.kind)
        self._commit(files, name, stream)

    def remove(self, name: str) -> None:
        file = self._file(name)
        files = dict(self._listed())
        del files[name]
        if name == self.active:
            self._commit(files, None, None)
        else:
            self._save(files, self.active)
        self._storage.discard(file)

    def check_room(self, name: str) -> None:
        if not 0 < len(name.encode()) <= MAX_NAME or min(name) < " ":
            raise Refused("a name takes 1 to %d bytes of printable text" % MAX_NAME)
        if name not in self._listed() and len(self._listed()) >= MAX_FILES:
            raise Refused("the device holds %d %ss at most" % (MAX_FILES, self.kind))

    def adopt(self, source: str, name: str) -> "Steps":
        """Move a file of the data folder on to the shelf and activate it, if it is sound."""
        storage = self._storage
        present, number = storage.names(self.kind + "-"), 1
        while (file := "%s-%d" % (self.kind, number)) in present:
            number += 1
        storage.rename(source, file)
        unwanted = file
        try:
            stream = yield from self._open(file)
            files = dict(self._listed())
            replaced, files[name] = files.get(name), file
            try:
                self._commit(files, name, stream)
            finally:
                if self._files is files:
                    unwanted = replaced
        finally:
            if unwanted:
                storage.discard(unwanted)

    def add(self, path: str, name: str) -> None:
        """Store a copy of a file that is already on the device and activate it, all at once."""
        self.check_room(name)
        with open(path, "rb") as source, open(self._storage.path("copy"), "wb") as copy:
            while copy.write(source.read(1024)):
                pass
        for _ in self.adopt("copy", name):
            pass

    def _file(self, name: str) -> str:
        if name not in self._listed():
            raise Refused("no %s is called %s" % (self.kind, name))
        return self._listed()[name]

    def _open(self, file: str) -> "Generator[None, None, BufferedIOBase]":
        stream = None
        try:
            stream = open(self._storage.path(file), "rb")  # noqa: SIM115
            yield from self._verification(stream)
            stream.seek(0)
        except (ValueError, OSError, MemoryError) as error:
            _close(stream)
            raise refusal(error)
        return stream

    def _save(self, files: "dict[str, str]", active: "str | None") -> None:
        record = {file: name for name, file in files.items()}
        record["active"] = active or ""
        self._storage.write_record(self.kind + "s", record)
        self._files = files
        self.active = active

    def _commit(
        self, files: "dict[str, str]", active: "str | None", stream: "BufferedIOBase | None"
    ) -> None:
        try:
            self._save(files, active)
        except Refused:
            _close(stream)
            raise
        self._switch(stream)

    def _switch(self, stream: "BufferedIOBase | None") -> None:
        old, self._stream = self._stream, stream
        self.problem = None
        try:
            self._activate(stream)
        except (ValueError, OSError, MemoryError) as error:
            self.problem = str(refusal(error))
            self._activate(None)
            raise Refused(self.problem)
        finally:
            _close(old)


def _close(stream: "BufferedIOBase | None") -> None:
    try:
        if stream:
            stream.close()
    except OSError:
        pass  # it was only read
