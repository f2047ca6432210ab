"""Named files of one kind, such as geoid models, of which one is active.

The files are numbered. One record holds their names and says which is active, so a single
atomic write switches a new file in.
"""

from undula_core.framing import MAX_NAME, Refused
from undula_core.native import const
from undula_device.storage import refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable
    from typing import Any

    from undula_device.controller import Controller

MAX_FILES = const(32)


class Shelf:
    """`verify(stream)` is a generator that raises ValueError for a bad file.

    `activate(stream)` is handed the open, verified file, or None, at each change.
    """

    def __init__(
        self,
        controller: "Controller",
        kind: str,
        verify: "Callable[[Any], Iterable[Any]]",
        activate: "Callable[[Any], None]",
    ) -> None:
        self._controller = controller
        self._storage = controller.storage
        self.kind = kind
        self._verify = verify
        self._activate = activate
        self._files: dict[str, str] = {}
        self._stream = None
        self.active: str | None = None
        self.problem: str | None = None
        controller.shelves[kind] = self

    def restore(self) -> None:
        """Take up what was stored before the last restart."""
        storage = self._storage
        present = storage.names(self.kind + "-")
        try:
            record = storage.read_record(self.kind + "s") or {}
        except ValueError as error:
            # The names are lost but the files are not; none is active until the user chooses.
            record = {file: file for file in present}
            self._controller.notify("%s list %s: choose again" % (self.kind, error))
        for file in present:
            if file in record:
                self._files[record[file]] = file
            else:
                storage.remove(file)  # left by a power cut before or after a switch
        self.active = record.get("active") or None
        stream = None
        if self.active:
            try:
                stream = self._open(self._files.get(self.active, self.kind + "-lost"))
            except Refused as error:
                self.problem = str(error)
                self._controller.notify("%s: %s" % (self.active, error))
        self._switch(stream)

    def names(self) -> "list[str]":
        return sorted(self._files)

    def size(self, name: str) -> "int | None":
        return self._storage.size(self._file(name))

    def read(self, offset: int, count: int) -> bytes:
        """A piece of the active file."""
        with open(self._storage.path(self._file(self.active or "")), "rb") as file:
            file.seek(offset)
            return file.read(count)

    def use(self, name: "str | None") -> None:
        self._commit(self._files, name, None if name is None else self._open(self._file(name)))

    def remove(self, name: str) -> None:
        file = self._file(name)
        files = dict(self._files)
        del files[name]
        if name == self.active:
            self._commit(files, None, None)
        else:
            self._save(files, self.active)
        self._storage.remove(file)

    def check_room(self, name: str) -> None:
        if not 0 < len(name.encode()) <= MAX_NAME or any(letter < " " for letter in name):
            raise Refused("a name takes 1 to %d bytes of printable text" % MAX_NAME)
        if name not in self._files and len(self._files) >= MAX_FILES:
            raise Refused("the device holds %d %ss at most" % (MAX_FILES, self.kind))

    def adopt(self, source: str, name: str) -> None:
        """Move a file of the data folder on to the shelf and activate it, if it is sound."""
        storage = self._storage
        number = 1
        while storage.size("%s-%d" % (self.kind, number)) is not None:
            number += 1
        file = "%s-%d" % (self.kind, number)
        files = dict(self._files)
        replaced = files.get(name)
        files[name] = file
        storage.rename(source, file)
        try:
            self._commit(files, name, self._open(file))
        except Refused:
            storage.remove(file)
            raise
        if replaced:
            storage.remove(replaced)

    def add(self, path: str, name: str) -> None:
        """Store a copy of a file that is already on the device, and activate it."""
        self.check_room(name)
        with open(path, "rb") as source, open(self._storage.path("copy"), "wb") as copy:
            while copy.write(source.read(1024)):
                pass
        self.adopt("copy", name)

    def _file(self, name: str) -> str:
        if name not in self._files:
            raise Refused("no %s is called %s" % (self.kind, name))
        return self._files[name]

    def _open(self, file: str) -> "Any":
        try:
            stream = open(self._storage.path(file), "rb")  # noqa: SIM115
        except OSError as error:
            raise refusal(error)
        try:
            for _ in self._verify(stream):
                self._controller.keep_up()
            stream.seek(0)
        except (ValueError, OSError, MemoryError) as error:
            stream.close()
            raise refusal(error) if isinstance(error, OSError) else Refused(str(error))
        return stream

    def _save(self, files: "dict[str, str]", active: "str | None") -> None:
        record = {file: name for name, file in files.items()}
        record["active"] = active or ""
        self._storage.write_record(self.kind + "s", record)
        self._files = files
        self.active = active

    def _commit(self, files: "dict[str, str]", active: "str | None", stream: "Any") -> None:
        try:
            self._save(files, active)
        except Refused:
            if stream:
                stream.close()
            raise
        self.problem = None
        self._switch(stream)

    def _switch(self, stream: "Any") -> None:
        old, self._stream = self._stream, stream
        self._activate(stream)
        if old:
            old.close()
