"""Add the small pyramids with which a model follows the cusps of a rough surface."""

from array import array

from undula_core.model_cells import Cells, place
from undula_core.model_format import ModelError, read, unpack
from undula_core.native import micropython, ptr16, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from undula_core.model_format import Stream
    from undula_core.position import Position


@micropython.viper
def _total(words: ptr16, count: int, window: ptr32, shift: int) -> int:
    total = 0
    while count:
        count -= 3
        packed = words[count + 2]
        level = 15 - (packed & 15)
        north = (window[11] >> level) - (words[count] << 14)
        if north < 0:
            north = 0 - north
        if north < 16384:
            east = (window[25] >> level) - (words[count + 1] << 14)
            if east < 0:
                east = 0 - east
            if east < 16384:
                weight = ((16384 - north) * (16384 - east)) >> 14
                total += (((weight * ((packed >> 4) - 2048)) >> (13 - shift)) + 1) >> 1
    return total


class Bumps(Cells):
    def __init__(self, stream: "Stream", offset: int, length: int) -> None:
        super().__init__(stream, offset)
        self.shift = read(stream, self.offset, 1)[0]
        self.first = self.offset + 8 + 4 * self.division[4] * self.division[5]
        self.end = offset + length
        self.words = array("H")

    def load(self, row: int, column: int) -> None:
        at = self.offset + 4 + 4 * (row * self.division[5] + column)
        start, stop = unpack(self.stream, at, "<II")
        if not 0 <= stop - start <= 255 or self.first + 6 * stop > self.end:
            raise ModelError
        self.words = words = array("H", [0] * (3 * (stop - start)))
        self.stream.seek(self.first + 6 * start)
        if words and self.stream.readinto(words) != 2 * len(words):
            raise ModelError

    def value(self, position: "Position") -> "int | None":
        if place(position, self.window) or self.move(position):
            return _total(self.words, len(self.words), self.window, self.shift)
        return None
