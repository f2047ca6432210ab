"""Make the data folder as small as a board's flash, for `open` and for `os`."""

import builtins
import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BLOCK = 4096
_NO_SPACE = 28
_open = open


def _blocks(size: int) -> int:
    return (size + _BLOCK - 1) // _BLOCK


class _Flash:
    """Stands in for `os`. Each file takes whole blocks, as on littlefs."""

    def __init__(self, root: str, size: int) -> None:
        self._root = root
        self._blocks = size // _BLOCK

    def __getattr__(self, name: str) -> "Any":
        return getattr(os, name)

    def free_blocks(self) -> int:
        sizes = [os.stat(self._root + "/" + name)[6] for name in os.listdir(self._root)]
        return max(0, self._blocks - sum(_blocks(size) for size in sizes))

    def statvfs(self, path: str) -> "tuple[int, ...]":
        free = self.free_blocks()
        return (_BLOCK, _BLOCK, self._blocks, free, free, 0, 0, 0, 0, 255)

    def open(self, path: "Any", mode: str = "r") -> "Any":
        file = _open(path, mode)
        return file if mode in ("r", "rb") else _WrittenFile(self, file, path, "a" in mode)


class _WrittenFile:
    def __init__(self, flash: _Flash, file: "Any", path: str, appending: bool) -> None:
        self._flash = flash
        self._file = file
        self._path = path
        self._appending = appending

    def __getattr__(self, name: str) -> "Any":
        return getattr(self._file, name)

    def __enter__(self) -> "_WrittenFile":
        return self

    def __exit__(self, *exception: "Any") -> None:
        self._file.close()

    def write(self, data: bytes) -> int:
        size = os.stat(self._path)[6]
        end = (size if self._appending else self._file.tell()) + len(data)
        growth = _blocks(end) - _blocks(size)
        if growth > 0 and growth > self._flash.free_blocks():
            raise OSError(_NO_SPACE)
        return self._file.write(data)


def limit(root: str, size: int) -> None:
    """Call this before the firmware is imported."""
    flash: Any = _Flash(root, size)
    sys.modules["os"] = flash
    builtins.open = flash.open
