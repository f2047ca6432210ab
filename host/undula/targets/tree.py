"""Pack things into a tree of bounding boxes, which the device searches from flash."""

import struct
from collections.abc import Callable

import numpy as np

from undula.arrays import Integers
from undula_core.job import BRANCH, NODE

_CHILDREN = 8


def write_tree(
    out: bytearray,
    low: Integers,
    high: Integers,
    leaf_size: int,
    encode: Callable[[Integers], bytes],
) -> int:
    """Append a tree of the boxes from `low` to `high`, and return the offset of its root.

    `encode(indices)` gives a leaf's entries. Children come before their parent.
    """
    low, high = (np.pad(corner, ((0, 0), (0, 3 - corner.shape[1]))) for corner in (low, high))
    centres = low + high

    def divide(items: Integers, share: int) -> list[Integers]:
        if len(items) <= share:
            return [items]
        axis = np.ptp(centres[items], axis=0).argmax()
        items = items[np.argsort(centres[items, axis], kind="stable")]
        half = share * (-(-len(items) // share) // 2)
        return divide(items[:half], share) + divide(items[half:], share)

    def write(items: Integers) -> int:
        is_leaf = len(items) <= leaf_size
        if is_leaf:
            count, entries = len(items), encode(items)
        else:
            share = leaf_size
            while share * _CHILDREN < len(items):
                share *= _CHILDREN
            groups = divide(items, share)
            count, entries = len(groups), b""
            for group in groups:
                box = *low[group].min(axis=0), *high[group].max(axis=0)
                entries += struct.pack(BRANCH, *box, write(group))
        offset = len(out)
        out.extend(struct.pack(NODE, is_leaf, count, len(entries)) + entries)
        return offset

    return write(np.arange(len(low)))
