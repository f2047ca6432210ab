"""A grid's codes in compressed tiles. `undula_core.model_tiles` reads the same on the device.

Both ways, the work goes node by node through many tiles at once.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from undula.arrays import Integers
from undula_core.model_format import ModelError, largest_tile

Codes = NDArray[np.uint32]

_CELLS = 16
_HEAD_BITS = 40
_HAS_GAPS = 128
_BATCH = 4096  # tiles


def _padded(shape: tuple[int, ...], support: int, bits: int) -> tuple[Codes, Codes]:
    """A grid without data that is a whole number of tiles, and a view of it as those tiles."""
    side = _CELLS + support - 1
    whole = [-(-(count - support + 1) // _CELLS) * _CELLS + support - 1 for count in shape]
    grid = np.full(whole, (1 << bits) - 1, np.uint32)
    return grid, sliding_window_view(grid, (side, side), writeable=True)[::_CELLS, ::_CELLS]


def _guesses(codes: Integers, first: Integers, side: int) -> Iterator[tuple[int, Integers]]:
    """Each node's index and its guess in every tile; the caller fills in `codes` as it goes."""
    yield 0, first
    for node in range(1, side * side):
        back = 1 if node < side else side
        if node > side and node % side:
            yield node, codes[node - 1] + codes[node - side] - codes[node - side - 1]
        elif node > back:
            yield node, 2 * codes[node - back] - codes[node - 2 * back]
        else:
            yield node, codes[0]


def pack(codes: Codes, support: int, bits: int) -> bytes:
    """The index and the tiles."""
    grid, tiles = _padded(codes.shape, support, bits)
    grid[: codes.shape[0], : codes.shape[1]] = codes
    used = np.asarray(tiles.min(axis=(2, 3)) < (1 << bits) - 1)
    row, column = np.nonzero(used)
    sizes, bodies = np.zeros(used.shape, np.int64), []
    for start in range(0, len(row), _BATCH):
        batch = row[start : start + _BATCH], column[start : start + _BATCH]
        sizes[batch], body = _encode(tiles[batch], bits)
        bodies.append(body)
    # A row of tiles lists those from its first with data to its last.
    listed = np.maximum.accumulate(used, 1) & np.maximum.accumulate(used[:, ::-1], 1)[:, ::-1]
    entries = 8 * (len(used) + 1) + 4 * np.append(0, np.cumsum(listed.sum(axis=1)))
    rows = np.column_stack([entries, np.append(used.argmax(axis=1), 0)])
    starts = entries[-1] + 4 + np.append(0, np.cumsum(sizes[listed]))
    return b"".join([np.append(rows, starts).astype("<u4").tobytes(), *bodies])


def _encode(tiles: Codes, bits: int) -> tuple[Integers, bytes]:
    count, side, mask = len(tiles), tiles.shape[1], (1 << bits) - 1
    codes = tiles.reshape(count, -1).T.astype(np.int64, order="C")
    present = codes != mask
    first = codes[present.argmax(axis=0), np.arange(count)]
    misses = np.empty_like(codes)
    for node, guess in _guesses(codes, first, side):
        codes[node] = np.where(present[node], codes[node], guess & mask)
        misses[node] = codes[node] - guess
    misses = ((misses + (mask + 1) // 2) & mask) - (mask + 1) // 2
    misses = np.where(misses < 0, -2 * misses - 1, 2 * misses)

    tried = range(int(misses.max()).bit_length() + 1)
    low_bits = np.argmin([(misses >> k).sum(0) + k * present.sum(0) for k in tried], axis=0)
    has_gaps = ~present.all(axis=0)
    ends = np.cumsum(present * ((misses >> low_bits) + 1 + low_bits), axis=0)
    ends += _HEAD_BITS + has_gaps * len(codes)
    sizes = (ends[-1] + 7) // 8
    starts = np.cumsum(sizes) - sizes
    ends += 8 * starts

    stream = np.zeros(8 * int(sizes.sum()), np.uint8)
    node, tile = np.nonzero(present & has_gaps)
    stream[8 * starts[tile] + _HEAD_BITS + node] = 1
    stream[(ends - 1 - low_bits)[present]] = 1
    for bit in range(int(low_bits.max())):
        stream[ends[(bit < low_bits) & (misses >> bit & 1 == 1)] - 1 - bit] = 1
    content = np.packbits(stream)
    content[starts] = low_bits + _HAS_GAPS * has_gaps
    content[starts[:, None] + np.arange(1, 5)] = first.astype("<u4").view(np.uint8).reshape(-1, 4)
    return sizes, content.tobytes()


def unpack(content: memoryview, shape: tuple[int, int], support: int, bits: int) -> Codes:
    """The inverse of `pack`. Raises ModelError."""
    grid, tiles = _padded(shape, support, bits)
    words = np.frombuffer(content, "<u4", len(content) // 4)
    entries, firsts = words[: 2 * len(tiles) + 2].astype(np.int64).reshape(-1, 2).T
    counts = np.diff(entries) // 4
    _require(entries[0] == 8 * len(entries) and entries[-1] < 4 * len(words))
    _require(np.all(entries % 4 == 0) and np.all(counts >= 0))
    _require(np.all(firsts[:-1] + counts <= tiles.shape[1]))
    starts = words[entries[0] // 4 : entries[-1] // 4 + 1].astype(np.int64)
    sizes = np.diff(starts)
    _require(starts[-1] <= len(content) and np.all(sizes <= largest_tile(tiles.shape[2], bits)))
    _require(np.all((sizes == 0) | (8 * sizes >= _HEAD_BITS)))
    row = np.repeat(np.arange(len(counts)), counts)
    column = firsts[row] + np.arange(len(row)) - (entries[row] - entries[0]) // 4
    used = np.flatnonzero(sizes)
    for at in range(0, len(used), _BATCH):
        batch = used[at : at + _BATCH]
        begin, end = int(starts[batch[0]]), int(starts[batch[-1] + 1])
        found = _decode(
            content[begin:end], starts[batch] - begin, sizes[batch], tiles.shape[2], bits
        )
        tiles[row[batch], column[batch]] = found
        # Neighbours share their edge nodes, and the device takes each tile at its word.
        _require(np.array_equal(tiles[row[batch], column[batch]], found))
    return np.ascontiguousarray(grid[: shape[0], : shape[1]])


def _decode(
    content: memoryview, starts: Integers, sizes: Integers, side: int, bits: int
) -> Integers:
    mask, count, last = (1 << bits) - 1, side * side, 8 * len(content)
    octets = np.frombuffer(bytes(content) + bytes(8 + count // 8), np.uint8)
    stream = np.unpackbits(octets)
    ones = np.append(np.flatnonzero(stream), last)
    ahead = np.ndarray(len(content) + 1, ">u8", octets, strides=(1,))  # 64 bits from each byte on
    low_bits, has_gaps = octets[starts].astype(np.int64) & 31, octets[starts] >= _HAS_GAPS
    first = octets[starts[:, None] + np.arange(1, 5)].view("<u4").ravel().astype(np.int64)
    at = 8 * starts + _HEAD_BITS
    present = ~has_gaps | (stream[at + np.arange(count)[:, None]] == 1)
    at += has_gaps * count
    codes = np.empty(present.shape, np.int64)
    for node, guess in _guesses(codes, first, side):
        one = ones[np.searchsorted(ones, np.minimum(at, last))]
        window = (ahead[one >> 3] >> np.uint64(1)).astype(np.int64)
        low = window >> (62 - (one & 7) - low_bits) & (1 << low_bits) - 1
        miss = ((one - at) & mask >> low_bits) << low_bits | low
        codes[node] = (guess + present[node] * (miss >> 1 ^ -(miss & 1))) & mask
        at = np.where(present[node], one + 1 + low_bits, at)
    _require(np.all(at <= 8 * (starts + sizes)))
    return np.where(present, codes, mask).T.reshape(-1, side, side)


def _require(condition: object) -> None:
    if not condition:
        raise ModelError("damaged: bad TILE section")
