"""Small pyramids added to a grid, which follow cusps that would else need a fine grid everywhere.

At level k a cell of the division is divided into 2**k parts each way. A bump has its height at one
node of that mesh and falls bilinearly to nothing at the neighbouring nodes. Each cell lists the
bumps that reach into it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from undula.arrays import Floats, Integers
from undula.model.cells import DIVISION_BYTES, UNITS_PER_METRE, Division
from undula.region import Region

MOST_IN_A_CELL = 255
DEEPEST_LEVEL = 14
TALLEST = 2047
GREATEST_SHIFT = 10
_SIDES = ((0, 0), (0, 1), (1, 0), (1, 1))


@dataclass(frozen=True, eq=False)
class Bumps:
    """Cell c has the rows `words[starts[c]:starts[c + 1]]`.

    Each is the bump's node, north and east within the cell, and its level plus 16 times (2048 plus
    its height). Heights count 2**`shift` units.
    """

    division: Division
    shift: int
    starts: Integers
    words: Integers

    @classmethod
    def gather(cls, division: Division, shift: int, bumps: Integers) -> "Bumps":
        """From rows of level, node row, node column (across the whole division) and height."""
        level, north, east, height = bumps.T
        packed, listed = level + 16 * (height + 2048), []
        for i, j in _SIDES:
            row, column = (north >> level) - i, (east >> level) - j
            y, x = north - (row << level), east - (column << level)
            reaches = (np.maximum(y, x) <= 1 << level) & (np.minimum(row, column) >= 0)
            reaches &= (row < division.rows) & (column < division.columns)
            listed.append(np.array([row * division.columns + column, y, x, packed]).T[reaches])
        table = np.vstack(listed)
        return cls._from_cells(division, shift, table[:, 0], table[:, 1:])

    @classmethod
    def _from_cells(
        cls, division: Division, shift: int, cells: Integers, words: Integers
    ) -> "Bumps":
        order = np.argsort(cells, kind="stable")
        starts = np.searchsorted(cells[order], np.arange(division.rows * division.columns + 1))
        return cls(division, shift, starts, words[order])

    @classmethod
    def from_bytes(cls, content: memoryview) -> "Bumps":
        division = Division.from_bytes(content)
        count = division.rows * division.columns + 1
        starts = np.frombuffer(content, "<u4", count, DIVISION_BYTES + 4).astype(np.int64)
        words = np.frombuffer(content[DIVISION_BYTES + 4 + 4 * count :], "<u2").astype(np.int64)
        return cls(division, content[DIVISION_BYTES], starts, words.reshape(-1, 3))

    def to_bytes(self) -> bytes:
        numbers = np.append(self.shift, self.starts).astype("<u4")
        return self.division.to_bytes() + numbers.tobytes() + self.words.astype("<u2").tobytes()

    @property
    def size(self) -> int:
        return 12 + DIVISION_BYTES + 4 + 4 * len(self.starts) + 6 * len(self.words)

    @cached_property
    def is_sound(self) -> bool:
        counts = np.diff(self.starts)
        whole = self.starts[0] == 0 and self.starts[-1] == len(self.words)
        return bool(whole and counts.min() >= 0 and counts.max() <= MOST_IN_A_CELL)

    def _owners(self) -> tuple[Integers, Integers]:
        cells = np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))
        return np.divmod(cells, self.division.columns)

    def peaks(self) -> tuple[Floats, Floats]:
        """Latitude and longitude of each bump's node, in nanominutes."""
        division, (row, column) = self.division, self._owners()
        north, east = self.words[:, :2].T / 2.0 ** (self.words[:, 2] & 15)
        lat = division.south + (row + north) * division.lat_step
        return lat, division.west + (column + east) * division.lon_step

    def cropped(self, region: Region) -> "Bumps":
        division, first_row, first_column = self.division.cropped(region)
        row, column = self._owners()
        row, column = row - first_row, column - first_column
        kept = (np.minimum(row, column) >= 0) & (row < division.rows) & (column < division.columns)
        cells = row * division.columns + column
        return self._from_cells(division, self.shift, cells[kept], self.words[kept])

    @cached_property
    def _levels(self) -> tuple[int, NDArray[np.uint16], dict[int, tuple[Integers, Floats]]]:
        """A map of the levels present, at a level of its own; and each level's squares in order,
        with the heights at their corners.
        """
        division, (north, east, packed) = self.division, self.words.T
        row, column = self._owners()
        mapped = int(np.clip(np.log2(2e6 / len(self.starts)) // 2, 0, 5))
        present = np.zeros((division.rows << mapped, division.columns << mapped), np.uint16)
        tables = {}
        for level in np.unique(packed & 15).tolist():
            keys, corners, heights = [], [], []
            for corner, (i, j) in enumerate(_SIDES):
                y, x = north - i, east - j
                kept = (packed & 15 == level) & ((y | x) >> level == 0)
                y, x = ((row << level) + y)[kept], ((column << level) + x)[kept]
                keys.append(y * (division.columns << level) + x)
                corners.append(np.full(len(y), corner))
                heights.append((packed[kept] >> 4) - 2048)
                y, x = y << mapped >> level, x << mapped >> level
                for down, across in np.ndindex(2 * (1 << max(mapped - level, 0),)):
                    present[y + down, x + across] |= 1 << level
            squares, square = np.unique(np.concatenate(keys), return_inverse=True)
            table = np.zeros((4, len(squares)))
            np.add.at(table, (np.concatenate(corners), square), np.concatenate(heights))
            if len(squares):
                tables[level] = squares, table * (2**self.shift / UNITS_PER_METRE)
        return mapped, present, tables

    def evaluate(self, lat_nmin: Floats, lon_nmin: Floats) -> Floats:
        division = self.division
        mapped, present, tables = self._levels
        north, east = division.in_cells(lat_nmin, lon_nmin)
        np.minimum(north, np.nextafter(division.rows, 0), out=north)
        np.minimum(east, np.nextafter(division.columns, 0), out=east)
        levels = present[(north * 2**mapped).astype(np.intp), (east * 2**mapped).astype(np.intp)]
        total = np.zeros(len(north))
        near = np.flatnonzero(levels)
        levels = levels[near]
        for level, (squares, table) in tables.items():
            at = near[levels & 1 << level != 0]
            v, u = north[at] * 2**level, east[at] * 2**level
            y, x = v.astype(np.int64), u.astype(np.int64)
            v -= y
            u -= x
            key = y * (division.columns << level) + x
            square = np.minimum(np.searchsorted(squares, key), len(squares) - 1)
            a, b, c, d = table[:, square]
            heights = a + u * (b - a) + v * (c - a + u * (d - c - b + a))
            total[at] += np.where(squares[square] == key, heights, 0)
        return total
