"""Read the parts of a model file. docs/reference/model-format.md gives the layout."""

import struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Protocol

    class Stream(Protocol):
        """An open binary file, as far as a model needs one."""

        def seek(self, __offset: int, __whence: int = 0) -> int: ...

        def readinto(self, __buffer: Any) -> "int | None": ...

        def close(self) -> None: ...


CIRCLE_NMIN = 21_600_000_000_000


class ModelError(ValueError):
    """Why a file cannot be used as a model."""


def read(stream: "Stream", offset: int, count: int) -> bytearray:
    content = bytearray(count)
    stream.seek(offset)
    if count and stream.readinto(content) != count:
        raise ModelError("damaged: cut short")
    return content


def unpack(stream: "Stream", offset: int, layout: str) -> "tuple[Any, ...]":
    return struct.unpack(layout, read(stream, offset, struct.calcsize(layout)))


def term_count(*sizes: int) -> int:
    """The terms of polynomials in two variables, each given by its degree plus one."""
    return sum(size * (size + 1) // 2 for size in sizes)


def sections(stream: "Stream") -> "dict[bytes, tuple[int, int]]":
    """The offset and length of each section of a verified file."""
    end = unpack(stream, 12, "<I")[0] - 4
    found = {}
    offset = 16
    while offset < end:
        tag, _, length = unpack(stream, offset, "<4sII")
        found[tag] = offset + 12, length
        offset += 12 + length
    return found


def names(stream: "Stream", offset: int, length: int) -> "list[str]":
    """The model's name, its vertical datum, the map grid's name and its unit."""
    return bytes(read(stream, offset, length)).decode().split("\n")


def largest_tile(side: int, bits: int) -> int:
    """The bytes that a tile of so many nodes each way may take."""
    return 5 + (side * side * (bits + 2) + 7) // 8
