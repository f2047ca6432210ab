"""The device's data folder. File names are the firmware's own, never text from outside."""

import os

from undula_core.framing import Refused, decode_fields, encode_fields, seal, unseal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MAGIC = "undula"
_VERSION = "1"
_NO_SPACE = 28


def refusal(error: OSError) -> Refused:
    """What to tell the user about a failed read or write."""
    code = error.args[0] if error.args else "?"
    return Refused("flash is full" if code == _NO_SPACE else "storage error %s" % code)


class Storage:
    def __init__(self, root: str) -> None:
        self._root = root

    def path(self, name: str) -> str:
        return self._root + "/" + name

    def names(self, prefix: str) -> "list[str]":
        return [name for name in os.listdir(self._root) if name.startswith(prefix)]

    def free_bytes(self) -> int:
        figures = os.statvfs(self._root)
        return figures[1] * figures[4]

    def size(self, name: str) -> "int | None":
        try:
            return os.stat(self.path(name))[6]
        except OSError:
            return None

    def remove(self, name: str) -> None:
        if self.size(name) is not None:
            os.remove(self.path(name))

    def rename(self, old: str, new: str) -> None:
        os.rename(self.path(old), self.path(new))

    def write_record(self, name: str, fields: "dict[str, Any]") -> None:
        """Replace a small record. Whenever power fails, the old one or the new one is there."""
        line = seal("%s %s %s" % (_MAGIC, _VERSION, encode_fields(fields)))
        try:
            with open(self.path("scratch"), "wb") as file:
                file.write(line)
            if self.size("scratch") != len(line):
                raise OSError(_NO_SPACE)
            self.rename("scratch", name)
        except OSError as error:
            try:
                self.remove("scratch")
            except OSError:
                pass
            raise refusal(error)

    def read_record(self, name: str) -> "dict[str, str] | None":
        """The record's fields, or None if there is none. Raises ValueError if it is unusable."""
        if self.size(name) is None:
            return None
        try:
            with open(self.path(name), "rb") as file:
                parts = (unseal(file.read()) or "").split(" ", 2)
        except OSError:
            raise ValueError("unreadable")
        if len(parts) < 3 or parts[0] != _MAGIC:
            raise ValueError("damaged")
        if parts[1] != _VERSION:
            raise ValueError("from newer firmware")
        return decode_fields(parts[2])
