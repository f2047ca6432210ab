"""The rules that a model file must meet, in office and field alike.

Whatever passes these checks can be evaluated without overflow. docs/reference/model-format.md
states them.
"""

from binascii import crc32

from undula_core.model_format import CIRCLE_NMIN, ModelError, names, read, term_count, unpack
from undula_core.native import const

ON_LOAN = True
TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from undula_core.model_format import Stream

MAGIC = b"\x89GEOID\r\n"
VERSION = const(2)
MAX_BYTES = const(1 << 26)
_KNOWN = b"NAME META FRAM WAVE AREA POLY GRID TILE BUMP HOLE SIGM PROJ".split()
_MOST_TILED_CELLS = const(1 << 25)


def verification(stream: "Stream") -> "Iterator[None]":
    """Check a whole file, yielding after every 2 kB and every section. Raises ModelError."""
    size = stream.seek(0, 2)
    if size < 20 or read(stream, 0, 8) != MAGIC:
        raise ModelError("not an undula model, or damaged")
    version, length = unpack(stream, 8, "<II")
    if size > MAX_BYTES:
        raise ModelError("larger than the 64 MiB a model may be")
    crc = 0
    block = memoryview(bytearray(2048))
    for offset in range(0, size - 4, 2048):
        part = block[: min(2048, size - 4 - offset)]
        stream.seek(offset)
        stream.readinto(part)
        crc = crc32(part, crc)
        yield
    sound = length == size and crc == unpack(stream, size - 4, "<I")[0]
    if version > VERSION:
        cause = "newer format version %d: update undula" % version
        raise ModelError(cause if sound else "damaged, or a " + cause)
    if not (sound and version):
        raise ModelError("damaged: cut short" if size < length else "damaged: wrong checksum")
    found = {}
    end = size - 4
    offset = 16
    for _ in range(64):
        if offset >= end:
            break
        tag, flags, length = unpack(stream, offset, "<4sII")
        offset += 12
        if tag in _KNOWN:
            if tag in found or offset + length > end or not _sound(stream, tag, offset, length):
                raise ModelError("damaged: bad %s section" % tag.decode())
            found[tag] = offset
        elif flags & 1:
            raise ModelError("needs a newer undula: unknown required section")
        offset += length
        yield
    grids = (b"GRID" in found) + (b"TILE" in found)
    has_heights = grids == 1 or (b"POLY" in found and not grids)
    if not (offset == end and has_heights and b"NAME" in found and b"AREA" in found):
        raise ModelError("damaged: sections missing or out of place")
    south, west, height, width = unpack(stream, found[b"AREA"], "<4q")
    for tag in _KNOWN[4:]:
        if tag in found:
            division = unpack(stream, found[tag], "<4q2I")
            east = min((west - division[1]) % CIRCLE_NMIN + width, CIRCLE_NMIN)
            if not (0 <= south - division[0] <= division[2] * division[4] - height) or (
                east > division[3] * division[5]
            ):
                raise ModelError("damaged: %s does not cover the region" % tag.decode())
            yield


def _sound(stream: "Stream", tag: bytes, offset: int, length: int) -> bool:
    if tag == b"NAME":
        return _is_text(stream, offset, length, 4)
    if tag == b"FRAM":
        return _is_text(stream, offset + 8, length - 8, 1)
    if tag == b"WAVE":
        return length == 2
    if tag == b"META":
        return True
    if length < 40:
        return False
    south, west, lat_step, lon_step, rows, columns = unpack(stream, offset, "<4q2I")
    half, north = CIRCLE_NMIN // 2, south + rows * lat_step
    if not (-half < south < north < half and -half <= west < half):
        return False
    if not (0 < lon_step <= CIRCLE_NMIN and 0 < columns * lon_step <= 3 * CIRCLE_NMIN):
        return False
    offset += 40
    length -= 40
    if tag == b"AREA":
        return (
            rows == columns == 1
            and max(-south, north) <= half // 2
            and length % 4 == 0
            and (length == 0 or 12 <= length <= 256)
            and not any(byte > 63 for byte in list(read(stream, offset, length))[1::2])
        )
    if length < 8:
        return False
    first, second, third = read(stream, offset, 3)
    if tag == b"POLY":
        count = term_count(first)
        return (
            rows == columns == 1
            and 0 < first <= 11
            and length == 4 + 4 * count
            and sum(map(abs, unpack(stream, offset + 4, "<%di" % count))) < 1 << 28
        )
    if tag == b"BUMP":
        length -= 8 + 4 * rows * columns
        return first <= 10 and length >= 0 and length % 6 == 0
    if tag == b"PROJ":
        count = term_count(first, second, third) + 3
        in_order = 8 >= first >= second >= third and first > 0
        return in_order and length == 4 + 8 * count * rows * columns
    if not ((first == 2 or (first in (3, 4) and tag in (b"GRID", b"TILE"))) and 0 < second <= 28):
        return False
    if tag == b"TILE":
        return rows * columns <= _MOST_TILED_CELLS and length >= 24 + 8 * ((rows + 15) // 16)
    return length == 12 + ((rows + first - 1) * (columns + first - 1) * second + 7) // 8


def _is_text(stream: "Stream", offset: int, length: int, lines: int) -> bool:
    if not 0 <= length <= 512:
        return False
    try:
        lowest = min(bytes(read(stream, offset, length)).replace(b"\n", b" ") + b" ")
        return lowest > 31 and len(names(stream, offset, length)) == lines
    except UnicodeError:
        return False
