"""What a user has typed into an earlier download, which a new one must not wipe out."""

import csv
import io
import json
import re
from pathlib import Path

from undula.errors import UndulaError, warn
from undula.stored_points.columns import COLUMNS, Point
from undula.text.encoding import detect_encoding
from undula.text.wording import say_count

_RECORD = re.compile(rb"undula-[0-9a-f]{8}")
_NUMBER = re.compile(r"[+-]?\d+([.,]\d+)?")
_ADVICE = "Choose another name"


def with_edits(path: Path, points: list[Point]) -> list[Point]:
    """`points`, with the levels, codes and notes that were typed into the download at `path`.

    Raises UndulaError if that file holds anything else that replacing it would lose.
    """
    content = path.read_bytes()
    records = set(_RECORD.findall(content.replace(b"\0", b"")))  # it may be UTF-16
    if lost := records - {point["record"].encode() for point in points}:
        raise UndulaError(
            f"holds {len(lost)} stored points that are not on the device, and may be their only "
            f"copy. {_ADVICE}",
            path,
        )
    if path.suffix.lower() == ".dxf" or not (records or b"levelled_height" in content):
        return points
    edited = {point["record"]: dict(point) for point in points}
    kept = 0
    for row in _rows(path, content):
        if added := [name for name in row if name not in COLUMNS]:
            raise UndulaError(f"has a column of your own, {added[0]!r}. {_ADVICE}", path)
        if row.get("record") not in edited:
            raise UndulaError(f"has rows that the device did not store. {_ADVICE}", path)
        kept += _take_edits(path, row, edited[row["record"]])
    if kept:
        message = f"kept what was typed into {say_count(kept, 'row')} of {path.name}"
        warn(message)
    return list(edited.values())


def _take_edits(path: Path, row: dict[str, str], point: Point) -> bool:
    before = dict(point)
    level = row.get("levelled_height", "")
    if level and not _NUMBER.fullmatch(level):
        cause = f"the levelled_height of {point['point']!r}, {level!r}, is not a plain number"
        raise UndulaError(f"{cause}. {_ADVICE}", path)
    level = level.replace(",", ".")
    known = point["levelled_height"] or (point["purpose"] != "staked" and point["design_height"])
    if not (level and known and float(level) == float(known)):
        point["levelled_height"] = level
    for name in ("code", "note"):
        point[name] = point[name] or row.get(name, "")
    return point != before


def _rows(path: Path, content: bytes) -> list[dict[str, str]]:
    """The cells that are not empty, of the rows that have any."""
    try:
        text = content.decode(detect_encoding(content))
    except UnicodeError:
        text = content.decode("cp1252", "replace")
    try:
        if path.suffix.lower() == ".csv":
            text = re.sub(r"\Asep=.\r?\n", "", text)
            delimiter = max(",;\t", key=text.partition("\n")[0].count)
            rows = list(csv.DictReader(io.StringIO(text, newline=""), delimiter=delimiter))
        else:
            rows = [feature["properties"] for feature in json.loads(text)["features"]]
        cells = [{str(k): str(v).strip() for k, v in row.items() if v is not None} for row in rows]
    except (ValueError, LookupError, TypeError, AttributeError, csv.Error) as error:
        raise UndulaError(f"has been changed, and cannot be read. {_ADVICE}", path) from error
    filled = ({name: cell for name, cell in row.items() if cell} for row in cells)
    return [row for row in filled if row]
