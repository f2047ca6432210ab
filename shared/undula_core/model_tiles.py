"""Decode the tiles of a large grid, one at a time, into memory that is set aside once.

A node's code is foretold by the plane through its west, south and south-west neighbours, or on an
edge by the line through the two before it. The file holds the Rice code of what that misses.
docs/reference/model-format.md gives the layout.
"""

from array import array

from undula_core.model_format import ModelError, largest_tile, unpack
from undula_core.native import const, micropython, ptr8, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from undula_core.model_format import Stream

_CELLS = const(16)  # each way in a tile
_HEAD_BYTES = const(5)
_HAS_GAPS = const(128)


@micropython.viper
def _decode(packed: ptr8, end: int, codes: ptr32, shape: int) -> int:
    """Whether `end` bits held a whole tile. `codes` starts with its first guess."""
    side = shape & 255
    mask = (1 << (shape >> 8)) - 1
    low_bits = packed[0] & 31
    gaps = packed[0] & _HAS_GAPS
    count = side * side
    at = 8 * _HEAD_BYTES
    if gaps:
        at += count
    code = codes[0]
    index = 0
    column = 0
    while index < count:
        if index < side:
            if index > 1:
                code += code - codes[index - 2]
        elif column:
            code += codes[index - side] - codes[index - side - 1]
        else:
            code = codes[index - side]
            if index > side:
                code += code - codes[index - side - side]
        present = 1
        if gaps:
            present = (packed[_HEAD_BYTES + (index >> 3)] << (index & 7)) & 128
        if present:
            miss = at
            while at < end and ((packed[at >> 3] << (at & 7)) & 128) == 0:
                at += 1
            miss = (at - miss) & (mask >> low_bits)
            at += 1
            stop = at + low_bits
            if stop > end:
                return 0
            while at < stop:
                miss += miss + ((packed[at >> 3] >> (7 - (at & 7))) & 1)
                at += 1
            code += (miss >> 1) ^ (0 - (miss & 1))
        code &= mask
        codes[index] = code
        index += 1
        column += 1
        if column == side:
            column = 0
    if at > end:
        return 0
    return 1


class Tiles:
    """The tiles whose index starts at `offset`, and the codes of the last one entered."""

    def __init__(self, stream: "Stream", offset: int, length: int, support: int, bits: int) -> None:
        self._stream, self._offset, self._length = stream, offset, length
        self._support, self._bits = support, bits
        self._side = side = _CELLS + support - 1
        self._packed = bytearray(largest_tile(side, bits))
        self._codes = array("i", bytearray(4 * side * side))
        self._tile = None
        self._is_empty = True

    def codes(self, row: int, column: int) -> "list[int]":
        """Those of a cell's nodes, row by row; all ones where there are no data."""
        tile = row // _CELLS, column // _CELLS
        if tile != self._tile:
            self._tile = None
            self._is_empty = not self._enter(*tile)
            self._tile = tile
        packed, side, support = self._packed, self._side, self._support
        found = [(1 << self._bits) - 1] * (support * support)
        first = row % _CELLS * side + column % _CELLS
        for node in range(0 if self._is_empty else len(found)):
            index = first + node // support * side + node % support
            if packed[0] < _HAS_GAPS or (packed[_HEAD_BYTES + (index >> 3)] << (index & 7)) & 128:
                found[node] = self._codes[index]
        return found

    def _enter(self, row: int, column: int) -> bool:
        stream, offset, packed = self._stream, self._offset, self._packed
        entry, first, beyond = unpack(stream, offset + 8 * row, "<3I")
        entry += 4 * (column - first)
        if column < first or entry >= beyond:
            return False
        if entry + 8 > self._length:
            raise ModelError
        start, stop = unpack(stream, offset + entry, "<2I")
        size = stop - start
        if not size:
            return False
        if not _HEAD_BYTES <= size <= len(packed) or stop > self._length:
            raise ModelError
        stream.seek(offset + start)
        if stream.readinto(memoryview(packed)[:size]) != size:
            raise ModelError
        guess = packed[1] | packed[2] << 8 | packed[3] << 16 | (packed[4] & 15) << 24
        self._codes[0] = guess
        if not _decode(packed, 8 * size, self._codes, self._side | self._bits << 8):
            raise ModelError
        return True
