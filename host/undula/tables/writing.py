"""Write columns as CSV rows, several times faster than formatting each number by itself."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from undula.arrays import Floats
from undula.tables.cells import safe_cell

# One row of ASCII codes a cell. Zeros are padding, dropped when the rows are joined.
Characters = NDArray[np.uint8]

_NEEDS_CARE = re.compile(r"""[,;"\t]|\n[=+\-@#%'\s]""")


def fixed_point(values: Floats, decimals: int) -> Characters:
    """Numbers with this many decimals; an empty cell for NaN."""
    known = np.isfinite(values)
    scaled = np.rint(np.where(known, values, 0) * 10.0**decimals).astype(np.int64)
    rest = np.abs(scaled)
    digits = max(len(str(rest.max(initial=0))), decimals + 1)
    cells = np.zeros((digits + 2, len(values)), np.uint8)
    cells[0, scaled < 0] = ord("-")
    cells[-decimals - 1] = ord(".")
    for place in range(digits):
        higher = rest // 10
        digit = (rest - higher * 10).astype(np.uint8) + ord("0")
        if place > decimals:
            digit[rest == 0] = 0
        cells[-1 - place - (place >= decimals)] = digit
        rest = higher
    cells[:, ~known] = 0
    return cells.T


def chosen_words(words: Sequence[str], choices: NDArray[np.integer]) -> Characters:
    """For each row, the word that it chooses by index."""
    return np.array(words, "S").view(np.uint8).reshape(len(words), -1)[choices]


def csv_rows(names: Sequence[str], columns: Sequence[Characters]) -> str:
    """
    >>> print(csv_rows(["=A1", "B, old"], [fixed_point(np.array([-0.5, np.nan]), 2)]), end="")
    '=A1,-0.50
    "B, old",
    """
    comma, end = (np.full((len(names), 1), ord(mark), np.uint8) for mark in ",\n")
    grid = np.hstack([*(part for column in columns for part in (comma, column)), end])
    if _NEEDS_CARE.search("\n" + "\n".join(names)):
        names = [_quoted(safe_cell(name)) for name in names]
    parts = [""] * (2 * len(names))
    parts[::2] = names
    parts[1::2] = grid[grid != 0].tobytes().decode("ascii").splitlines(keepends=True)
    return "".join(parts)


def _quoted(text: str) -> str:
    # A semicolon separates cells in much of Europe, where it could start a formula in mid-name.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,;"\t]', text) else text
