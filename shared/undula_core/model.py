"""Evaluate a model file where it lies, one cell at a time.

Entering a cell reads its nodes and turns them into a polynomial. Every position after that takes
small integers alone, so it allocates nothing and gives the same digits on every runtime.
"""

from array import array

from undula_core.model_cells import Cells, biased, horner, place, run
from undula_core.model_format import ModelError, names, read, sections, term_count, unpack
from undula_core.native import const, micropython, ptr16, ptr32
from undula_core.position import from_nmin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence
    from typing import Protocol

    from undula_core.model_format import Stream
    from undula_core.model_tiles import Tiles
    from undula_core.position import Position

    class _Summand(Protocol):
        def value(self, position: Position) -> "int | None": ...

    __all__ = ["Model", "ModelError", "verification"]

_NO_DATA = const(-0x4000001)  # the first value past the limit of 2**26
_ON_EDGE = const(2048)  # ticks


def verification(stream: "Stream") -> "Iterator[None]":
    """Check a whole file in short steps, yielding after each. Raises ModelError.

    The rules are imported by this call and not by a step, so make it where the stack is shallow.
    """
    from undula_core.model_checks import verification

    return verification(stream)


@micropython.viper
def _in_polygon(corners: ptr16, window: ptr32) -> int:
    """`corners` is their count, then x and y of each and of the first again."""
    y = window[10] >> 14
    x = window[24] >> 14
    end = 2 * corners[0]
    at = 1
    while at < end:
        x0 = corners[at]
        y0 = corners[at + 1]
        at += 2
        if (corners[at] - x0) * (y - y0) < (corners[at + 1] - y0) * (x - x0):
            return 0
    return 1


def _powers(nodes: "Sequence[int]") -> "tuple[int, ...]":
    """The line, parabola or cubic B-spline over these nodes, as terms in x from -1 to 1."""
    if len(nodes) == 2:
        return (nodes[1] - nodes[0] + 1) >> 1, (nodes[0] + nodes[1] + 1) >> 1
    if len(nodes) == 3:
        a, b, c = nodes
        return (a - 2 * b + c + 4) >> 3, (c - a + 2) >> 2, b
    a, b, c, d = nodes
    bend = a - b - c + d
    return (
        (d - a + 3 * (b - c) + 24) // 48,
        (bend + 8) >> 4,
        (d - a + 5 * (c - b) + 8) >> 4,
        (bend + 24) // 48 + ((b + c + 1) >> 1),
    )


class _Layer(Cells):
    """A value at each position, in sixteenths of a tenth of a millimetre."""

    gaps: int  # a bit for each corner without data
    terms: "array[int]"
    program: bytes

    @micropython.native
    def value(self, position: "Position") -> "int | None":
        window = self.window
        if not (place(position, window) or self.move(position)):
            return None
        if self.gaps and self.gaps & self.corners_needed():
            return None
        return run(self.terms, self.program, window)

    def corners_needed(self) -> int:
        return 15


class _Polynomial(_Layer):
    def __init__(self, stream: "Stream", offset: int) -> None:
        super().__init__(stream, offset)
        size = read(stream, self.offset, 1)[0]
        self.gaps = 0
        self.terms = biased(unpack(stream, self.offset + 4, "<%di" % term_count(size)))
        self.program = horner(size) + b"\0"


class _Grid(_Layer):
    def __init__(self, stream: "Stream", offset: int) -> None:
        super().__init__(stream, offset)
        self.coding = unpack(stream, self.offset, "<BBHiI")
        self.program = horner(self.coding[0], True) + b"\0"
        self.far = [(step << 28 >> (len(bin(step)) - 2)) - _ON_EDGE for step in self.division[2:4]]
        self.tiles: Tiles | None = None

    def codes(self, row: int, column: int) -> "list[int]":
        size, bits = self.coding[:2]
        codes = []
        for line in range(row, row + size):
            start = (line * (self.division[5] + size - 1) + column) * bits
            skip = start & 7
            content = read(
                self.stream, self.offset + 12 + (start >> 3), (skip + size * bits + 7) >> 3
            )
            packed = int.from_bytes(content, "little")
            for index in range(size):
                codes.append((packed >> (skip + index * bits)) & ((1 << bits) - 1))
        return codes

    def load(self, row: int, column: int) -> None:
        size, bits, _, base, quantum = self.coding
        blank = (1 << bits) - 1
        nodes = (self.tiles or self).codes(row, column)
        for index, code in enumerate(nodes):
            node = base + code * quantum
            nodes[index] = node if code != blank and _NO_DATA < node < -_NO_DATA else _NO_DATA
        self.gaps = 0
        if _NO_DATA in nodes:
            stand_in = max(nodes)
            for index, node in enumerate(nodes):
                if node == _NO_DATA:
                    self.gaps |= 1 << index if size == 2 else 15
                    nodes[index] = stand_in
        lines = [_powers(nodes[at : at + size]) for at in range(0, size * size, size)]
        lines = zip(*map(_powers, zip(*lines)))
        self.terms = biased(term for line in lines for term in line)

    def corners_needed(self) -> int:
        """A position on an edge of its cell does without the corners opposite."""
        north, east = self.window[10], self.window[24]
        line = (1 if east < self.far[1] else 0) | (2 if east > _ON_EDGE else 0)
        return (line if north < self.far[0] else 0) | (line << 2 if north > _ON_EDGE else 0)


class Model:
    """A model in an open binary file that has passed its `verification`.

    `locate` sets `geoid_tmm` and `sigma_tmm`. `project` sets the whole and the ten-thousandths of
    the easting and the northing, in the map grid's unit. After a False they are not to be used.
    `frame_name` is the reference frame that the receiver must work in; empty if not stated.
    `short_waves_tmm` is its error over tens of kilometres; 0 if not stated.
    """

    def __init__(self, stream: "Stream") -> None:
        found = sections(stream)
        self._stream = stream
        self.name, self.vertical_datum, self.grid_name, self.grid_unit = names(
            stream, *found[b"NAME"]
        )
        self.identity = "%08x" % unpack(stream, unpack(stream, 12, "<I")[0] - 4, "<I")[0]
        self.frame_name, self._dates = "", None
        if b"FRAM" in found:
            offset, length = found[b"FRAM"]
            self.frame_name = names(stream, offset + 8, length - 8)[0]
            self._dates = unpack(stream, offset, "<II")
        self.short_waves_tmm = unpack(stream, found[b"WAVE"][0], "<H")[0] if b"WAVE" in found else 0
        offset, length = found[b"AREA"]
        area = Cells(stream, offset)
        area.move(from_nmin(area.division[0], area.division[1]))
        self._area = area.window
        corners = unpack(stream, offset + 40, "<%dH" % (length // 2 - 20))
        self._corners = array("H", (len(corners) // 2,) + corners + corners[:2])
        self._holes, self._sigma, grid = (
            _Grid(stream, found[tag][0]) if tag in found else None
            for tag in (b"HOLE", b"SIGM", b"GRID")
        )
        if b"TILE" in found:
            from undula_core.model_tiles import Tiles

            offset, length = found[b"TILE"]
            grid = _Grid(stream, offset)
            grid.tiles = Tiles(stream, offset + 52, length - 52, *grid.coding[:2])
        self._summands: list[_Summand] = [grid] if grid else []
        if b"POLY" in found:
            self._summands.append(_Polynomial(stream, found[b"POLY"][0]))
        if b"BUMP" in found:
            from undula_core.model_bumps import Bumps

            self._summands.append(Bumps(stream, *found[b"BUMP"]))
        self._patches = None
        self.has_grid = b"PROJ" in found
        if self.has_grid:
            from undula_core.model_patches import Patches

            self._patches = Patches(stream, found[b"PROJ"][0])
        self.geoid_tmm: int | None = None
        self.sigma_tmm: int | None = None
        self.easting_whole = self.easting_fraction = 0
        self.northing_whole = self.northing_fraction = 0

    @micropython.native
    def locate(self, position: "Position") -> bool:
        """Find N and its sigma. False outside the valid region and where there are no data."""
        self.geoid_tmm = self.sigma_tmm = None
        if not (place(position, self._area) and _in_polygon(self._corners, self._area)):
            return False
        if self._holes is not None and self._holes.value(position) is None:
            return False
        total = 8
        index = len(self._summands)
        while index:  # a for loop's frame would be too large for the stack, and go on the heap
            index -= 1
            value = self._summands[index].value(position)
            if value is None:
                return False
            total += value
        self.geoid_tmm = total >> 4
        if self._sigma is not None:
            value = self._sigma.value(position)
            if value is not None:
                self.sigma_tmm = ((value if value > 0 else -value) + 8) >> 4
        return True

    def project(self, position: "Position", ellipsoidal_tmm: int) -> bool:
        """Find easting and northing. False outside the valid region, or without a map grid."""
        area = self._area
        if self._patches is None or not (
            place(position, area) and _in_polygon(self._corners, area)
        ):
            return False
        return self._patches.project(position, ellipsoidal_tmm, self)

    def has_aged(self, date: "int | None") -> bool:
        """Whether the ground has moved enough to matter between the model's epoch and YYYYMMDD."""
        dates = self._dates
        return bool(date and dates and not dates[0] <= date <= dates[1])

    def close(self) -> None:
        self._stream.close()
