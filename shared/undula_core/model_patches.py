"""Easting and northing from a model's polynomial patches, with no projection code.

In a patch, a coordinate is a whole number of grid units, plus a whole number of them for each
minute north and east of its corner, plus a polynomial in position and height for the remainder.
That keeps a quarter of a ten-thousandth of a unit across a hundred kilometres, in small integers.
"""

from undula_core.model_cells import Cells, biased, horner, place, run
from undula_core.model_format import read, term_count, unpack

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Protocol

    from undula_core.model_format import Stream
    from undula_core.position import Position

    class _OnGrid(Protocol):
        easting_whole: int
        easting_fraction: int
        northing_whole: int
        northing_fraction: int


class Patches(Cells):
    def __init__(self, stream: "Stream", offset: int) -> None:
        super().__init__(stream, offset)
        level, linear, square = read(stream, self.offset, 3)
        self.count = term_count(level, linear, square)
        self.program = horner(square, False, 29) + horner(linear, False, 29) + horner(level)
        self.program += bytes((4 * 13 + 3, 4 * 27 + 3, 0))
        self.coordinates: list[tuple[array[int], int, int, int]] | None = None

    def load(self, row: int, column: int) -> None:
        words = self.count + 3
        offset = self.offset + 4 + 8 * words * (row * self.division[5] + column)
        self.coordinates = None
        coordinates = []
        for at in (offset, offset + 4 * words):
            record = unpack(self.stream, at, "<%di" % words)
            whole, north, east = record[:3]
            if (
                abs(whole) >= 1 << 29
                or max(abs(north), abs(east)) > 12000
                or abs(north) + abs(east) > 15000
                or sum(map(abs, record[3:])) >= 3 << 27
            ):
                return
            # A minute is 10**9 nanominutes and a unit 40,000 parts: 2**30 / 25,000 for each.
            slopes = ((north << 30) + 12500) // 25000, ((east << 30) + 12500) // 25000
            coordinates.append((biased(record[3:] + slopes), whole, north, east))
        self.coordinates = coordinates

    def project(self, position: "Position", ellipsoidal_tmm: int, model: "_OnGrid") -> bool:
        window = self.window
        if not (place(position, window) or self.move(position)):
            return False
        if self.coordinates is None or not -20_000_000 <= ellipsoidal_tmm <= 200_000_000:
            return False
        window[29] = ellipsoidal_tmm + 0x10000000
        record = self.coordinates[0]
        parts = (run(record[0], self.program, window) + 2) >> 2
        model.easting_fraction = parts % 10000
        parts = parts // 10000 + record[1]
        model.easting_whole = record[2] * window[12] + parts + record[3] * window[26]
        record = self.coordinates[1]
        parts = (run(record[0], self.program, window) + 2) >> 2
        model.northing_fraction = parts % 10000
        parts = parts // 10000 + record[1]
        model.northing_whole = record[2] * window[12] + parts + record[3] * window[26]
        return True
