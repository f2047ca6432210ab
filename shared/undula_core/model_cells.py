"""Find the cell that holds a position and evaluate a polynomial in it, all in small integers.

A window describes one cell, with fourteen words for latitude and fourteen for longitude:

    0, 1   its lower edge, in minutes and nanominutes        2, 3   its size, likewise
    4..9   constants that turn an offset into ticks and ticks into a coordinate
    10     ticks: the offset, shifted so that a whole cell has 2**27 to 2**28 of them
    11     the coordinate, -1 to 1 across the cell           12     whole minutes of the offset
    13     its nanominutes, as a fraction of 2**30

Words 11 and 13, 28 (the number one) and 29 (a height) are variables: 2**28 * (1 + value).

A program has one byte a term, 4 * variable + action, and ends with a zero. Each step adds its term
to a running value and multiplies by its variable, which is Horner's rule. Action 1 ends a row, 2
ends a polynomial and 3 adds to the result.
"""

from array import array

from undula_core.model_format import CIRCLE_NMIN, unpack
from undula_core.native import const, micropython, ptr8, ptr32, words
from undula_core.position import to_nmin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

    from undula_core.model_format import Stream
    from undula_core.position import Position

_MINUTE = const(1_000_000_000)


@micropython.viper
def place(position: ptr32, window: ptr32) -> int:
    """Whether the position is in the window's cell; if so, fill in where."""
    axis = 0
    at = 0
    while axis < 4:
        minutes = position[axis] - window[at]
        rest = position[axis + 1] - window[at + 1]
        if rest < 0:
            rest += _MINUTE
            minutes -= 1
        if minutes < 0:
            minutes += 21600
        if minutes > window[at + 2] or (minutes == window[at + 2] and rest >= window[at + 3]):
            return 0
        ticks = (minutes * window[at + 5] + (rest >> window[at + 6])) >> window[at + 7]
        ticks = (ticks + minutes * window[at + 4]) << window[at + 8]
        window[at + 10] = ticks
        window[at + 12] = minutes
        window[at + 13] = (rest >> 2) + 0x10000000
        rest = window[at + 9]
        minutes = (rest >> 14) * (ticks & 16383) + (rest & 16383) * (ticks >> 14)
        # The 3 is the mean of what the shifts have cut off.
        window[at + 11] = (((rest >> 14) * (ticks >> 14)) << 1) + (minutes >> 13) + 3
        axis += 2
        at += 14
    return 1


@micropython.viper
def run(terms: ptr32, program: ptr8, window: ptr32) -> int:
    value = 0
    index = 0
    step = program[0]
    rows = 0
    result = 0
    bias = window[28]
    while step:
        value += terms[index] - bias
        low = window[step >> 2] - (bias >> 1)
        step &= 3
        if step:
            if step < 3:
                value += rows
            if step == 2:
                value += result
        # A product of 57 bits, less its last 28, from the halves of its factors.
        high = low >> 14
        top = value >> 14
        low = (low - (high << 14)) * top + (value - (top << 14)) * high
        value = top * high + (((low >> 12) + 3) >> 2)
        if step:
            if step == 1:
                rows = value
            elif step == 2:
                rows = 0
                result = value
            else:
                result += value
            value = 0
        index += 1
        step = program[index]
    return result


def biased(terms: "Iterable[int]") -> "array[int]":
    """Terms as `run` takes them: never negative."""
    return array("i", [term + 0x20000000 for term in terms])


def horner(size: int, square: bool = False, times: int = 28) -> bytes:
    """The steps for a polynomial whose terms come highest power first, of latitude then longitude.

    What went before is added to it, and the sum multiplied by the variable `times`.
    """
    steps = b""
    for row in range(size):
        last = 4 * times + 2 if row == size - 1 else 4 * 11 + 1
        steps += bytes([4 * 25] * (size - 1 if square else row) + [last])
    return steps


class Cells:
    """The equal cells of a section, of which one is at hand."""

    def __init__(self, stream: "Stream", offset: int) -> None:
        self.stream = stream
        self.offset = offset + 40
        self.division = unpack(stream, offset, "<4q2I")
        self.window = window = words([0] * 28 + [1 << 29, 0])
        for axis in (0, 1):
            step = self.division[2 + axis]
            shift = len(bin(step)) - 30
            down, up = max(shift, 0), max(-shift, 0)
            first = min(down, 9)
            carry = (_MINUTE & ((1 << down) - 1)) >> 9
            scale = ((1 << (57 + shift)) // step + 1) >> 1
            for index, word in enumerate((_MINUTE >> down, carry, first, down - first, up, scale)):
                window[14 * axis + 4 + index] = word

    def move(self, position: "Position") -> bool:
        """Go to the cell that holds the position. False if there is none, or it cannot be read."""
        division, window = self.division, self.window
        window[2] = window[3] = 0
        cell, edges = [], []
        for axis, nmin in enumerate(to_nmin(position)):
            step, count = division[2 + axis], division[4 + axis]
            along = (nmin - division[axis]) % CIRCLE_NMIN
            if along > step * count:
                return False
            index = min(along // step, count - 1)
            start = index * step
            size = min(step + (index == count - 1), CIRCLE_NMIN - start)
            edge = (division[axis] + start + (CIRCLE_NMIN >> (2 - axis))) % CIRCLE_NMIN
            cell.append(index)
            edges.append(divmod(edge, _MINUTE) + divmod(size, _MINUTE))
        try:
            self.load(cell[0], cell[1])
        except (OSError, ValueError):
            return False
        for index in range(4):
            window[index] = edges[0][index]
            window[14 + index] = edges[1][index]
        return place(position, window) == 1

    def load(self, row: int, column: int) -> None:
        """Read what the cell needs."""
