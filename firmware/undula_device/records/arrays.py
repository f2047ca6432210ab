"""The array work: by ulab where the build has it, otherwise by plain loops."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    Rows = Sequence[Sequence[float]]
    np: Any = None
else:
    try:
        from ulab import numpy as np
    except ImportError:
        np = None


def gram(rows: "Rows") -> "list[list[float]]":
    """The dot product of every row with every row."""
    if np:
        matrix = np.array(rows)
        return np.dot(matrix, matrix.transpose()).tolist()
    return [[_dot(row, other) for other in rows] for row in rows]


def combine(weights: "Sequence[float]", rows: "Rows") -> "list[float]":
    """The weighted sum of the rows."""
    if np:
        return np.dot(np.array([weights]), np.array(rows)).tolist()[0]
    return [_dot(weights, column) for column in zip(*rows)]


def _dot(left: "Sequence[float]", right: "Sequence[float]") -> float:
    total = 0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total
