"""Find a file's separator, its header and its first row of data."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice, zip_longest

from undula.errors import UndulaError
from undula.tables.angles import is_angle
from undula.tables.columns_option import SKIP, ColumnsOption
from undula.tables.headings import parse_heading, split_words
from undula.tables.numbers import is_number
from undula.tables.recognise import kind_of
from undula.tables.schema import Field
from undula.tables.spaced import SpacedSplitter, spare_columns, split_wide, words_of
from undula.tables.units import LENGTHS, unit_named

SPACES = " "
SEPARATORS = ("\t", ";", ",", "|", SPACES)
MAX_COLUMNS = 1000
MAX_TITLE_LINES = 500
SAMPLE_ROWS = 200
COMMENT = re.compile(r"\s*(?:[#%](?!N/A)|//)+")
BLANK = r"""[ \t\xa0\f,;|"'=+:*`-]*"""  # an empty row, or a rule under the header


@dataclass
class Layout:
    separator: str
    start: int  # index of the first line of data
    width: int
    headers: list[str] = field(default_factory=list)
    header_line: int | None = None
    spaced: SpacedSplitter | None = None
    open_ended: bool = False  # the last column is a note, which may hold unquoted separators
    commented: list[int] = field(default_factory=list)  # comments above `start` that look like data


def is_blank(line: str) -> bool:
    return re.fullmatch(BLANK, line.replace("_", "")) is not None


def split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return words_of(line)
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    return [
        cell.strip()
        for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    ]


def _is_value(cell: str) -> bool:
    return is_number(cell) or (is_angle(cell) and not re.fullmatch(r"[A-Za-z]\d+|\d+-\d+", cell))


def _count_values(cells: list[str]) -> int:
    return sum(map(_is_value, cells))


def is_commented_data(line: str, layout: Layout) -> bool:
    """Whether a comment may be a point whose name starts with # or %."""
    cells = split(line, layout.separator) if COMMENT.match(line) else []
    return len(cells) >= max(layout.width - 1, 2) and 2 * _count_values(cells) >= len(cells)


def _rows_from(lines: list[str], start: int) -> Iterator[tuple[int, str]]:
    for index in range(start, len(lines)):
        if not is_blank(lines[index]) and not COMMENT.match(lines[index]):
            yield index, lines[index]


class LayoutFinder:
    """Judges the first lines of a file."""

    def __init__(
        self, lines: list[str], path: str, known: tuple[Field, ...], option: ColumnsOption
    ) -> None:
        self._lines = lines[: MAX_TITLE_LINES + 2 * SAMPLE_ROWS]
        self._path = path
        self._known = known
        self._option = option
        self._named = {
            (entry.column or "").lower(): kind_of(parse_heading(entry.word), known)
            for entry in option.named
        }

    def find(self, separator: str | None = None) -> Layout:
        first = next(_rows_from(self._lines, 0), None)
        if first is None and len(self._lines) == MAX_TITLE_LINES + 2 * SAMPLE_ROWS:
            cause = f"has no data within the limit of {MAX_TITLE_LINES} lines of title and comments"
            raise UndulaError(cause, self._path)
        if first is None:
            raise UndulaError("holds no points: it is empty, or has only comments", self._path)
        declared = re.fullmatch(r'"?sep=(.)"?.?', first[1], re.IGNORECASE)
        if declared and declared[1] in SEPARATORS:
            separator = separator or declared[1]
        separators = (separator,) if separator else SEPARATORS
        if not separator and _aligned_by_tabs(self._sample(0)):
            separators = (SPACES,)
        if _is_gravsoft_grid(self._sample(0, 4)):
            cause = "is a GRAVSOFT grid (six numbers for its extent, then rows of values)"
            raise UndulaError(f"{cause}, not a list of points", self._path)
        layout = None if self._option.ordered else self._with_header(separators)
        layout = layout or self._without_header(separators)
        if layout.width > MAX_COLUMNS:
            cause = f"has {layout.width:,} columns; the limit is {MAX_COLUMNS:,}"
            raise UndulaError(cause, self._path, layout.start + 1)
        words = [entry.word for entry in self._option.ordered] or layout.headers
        layout.open_ended = len(words) == layout.width and self._kind(words[-1]) == "text"
        layout.commented = [
            index + 1
            for index in range(layout.header_line or 0, min(layout.start, len(self._lines)))
            if is_commented_data(self._lines[index], layout)
        ]
        return layout

    def _kind(self, header: str, loose: bool = True) -> str | None:
        if len(header) > 80:
            return None
        named = self._named.get(header.lower())
        return named or kind_of(parse_heading(header), self._known, loose=loose)

    def _sample(self, start: int, count: int = SAMPLE_ROWS) -> list[str]:
        return [line for _, line in islice(_rows_from(self._lines, start), count)]

    def _with_header(self, separators: tuple[str, ...]) -> Layout | None:
        """The line that names most known columns and has data under it."""
        best: tuple[tuple[int, ...], Layout] | None = None
        data_lines = 0
        for index, line in enumerate(self._lines[:MAX_TITLE_LINES]):
            if is_blank(line):
                continue
            comment = COMMENT.match(line)
            if not comment and any(_count_values(split(line, s)[:50]) > 1 for s in separators):
                data_lines += 1
                if data_lines > (5 if best else 30):
                    break
            for separator in separators:
                for layout in self._candidates(index, separator):
                    score = self._score(layout, bool(comment))
                    if score and (best is None or score > best[0]):
                        best = score, layout
        if best is None:
            return None
        self._refuse_data_above(best[1])
        return best[1]

    def _candidates(self, index: int, separator: str) -> Iterator[Layout]:
        line = self._lines[index]
        if comment := COMMENT.match(line):
            rest = line[comment.end() :]
            if separator == SPACES:
                line = " " * comment.end() + rest
            elif not rest.lstrip(" ").startswith(separator):  # else "#" heads the point numbers
                line = re.sub(r"(?i)^\s*(columns?|fields?|format)\s*:", "", rest)
        if separator != SPACES:
            forms = [split(line, separator)] if separator in line else []
        else:
            words = words_of(re.sub(r"(?i)^\s*(columns?|fields?|format)\s*:", "", line))
            forms = [split_wide(line), self._phrases(words), _with_units(words)]
            forms += [["#", *form] for form in forms] if comment else []
        for number, headers in enumerate(forms):
            named = sum(self._kind(header) is not None for header in headers[:MAX_COLUMNS])
            if headers in forms[:number] or not named or _count_values(headers[:50]) > 1:
                continue
            start, headers = self._under_header(index, separator, headers)
            layout = Layout(separator, start, len(headers), headers, index + 1)
            if separator == SPACES and len(headers) <= MAX_COLUMNS:
                sample = self._sample(start)
                kinds = self._spaced_kinds([self._kind(header) for header in headers], sample)
                layout.spaced = SpacedSplitter(kinds, [line, *sample])
            yield layout

    def _phrases(self, words: list[str]) -> list[str]:
        """Join neighbouring words that together make a known header."""
        words, phrases = _with_units(words[:MAX_COLUMNS]), []
        while words:
            count = next(
                (
                    count
                    for count in (4, 3, 2)
                    if len(words) >= count
                    and all(len(parse_heading(word).key) > 1 for word in words[1:count])
                    and self._kind(" ".join(words[:count]), loose=False)
                ),
                1,
            )
            phrases.append(" ".join(words[:count]))
            words = words[count:]
        return phrases

    def _under_header(
        self, index: int, separator: str, headers: list[str]
    ) -> tuple[int, list[str]]:
        """The first line of data, and the headers with any second row (units, D M S) joined on."""
        rows = _rows_from(self._lines, index + 1)
        start, line = next(rows, (len(self._lines), ""))
        cells = split(line, separator)
        words = [word.lower() for cell in cells for word in split_words(cell)]
        parts = {"d", "s", "min", "sec", "minutes", "seconds"}
        if not words or not all(unit_named(word) or word in parts for word in words):
            return start, headers
        if separator == SPACES:
            numeric = [i for i, header in enumerate(headers) if self._kind(header) != "text"]
            if len(cells) == len(numeric):
                by_column = dict(zip(numeric, cells, strict=True))
                cells = [by_column.get(i, "") for i in range(len(headers))]
            elif len(cells) != len(headers):
                return start, headers
        pairs = zip_longest(headers, cells, fillvalue="")
        joined = [self._joined(top, under, start + 1) for top, under in pairs]
        return next(rows, (len(self._lines), ""))[0], joined

    def _joined(self, top: str, under: str, line: int) -> str:
        above, below = parse_heading(top).unit, parse_heading(f"x {under}").unit
        if above in LENGTHS and below in LENGTHS and above != below:
            raise UndulaError(f"says {under!r} under the header {top!r}", self._path, line)
        return top if above or not split_words(under) else f"{top} {under}".strip()

    @staticmethod
    def _spaced_kinds(kinds: list[str | None], sample: list[str]) -> list[str | None]:
        """An unknown first or last column may hold several words if it is not numbers."""
        for end in (0, -1):
            if kinds[end] is None and not all(_is_value(words_of(line)[end]) for line in sample):
                kinds[end] = "words"
        return kinds

    def _score(self, layout: Layout, commented: bool) -> tuple[int, ...] | None:
        kinds = [self._kind(header) for header in layout.headers[:MAX_COLUMNS]]
        known = sum(kind is not None for kind in kinds)
        numeric = [index for index, kind in enumerate(kinds) if kind not in (None, "text")]
        sample = self._sample(layout.start, 20)
        if not sample:
            return (0, known, 0, 0, 0) if len(numeric) > 1 else None
        splitter: Callable[[str], list[str] | None] = (
            layout.spaced.split if layout.spaced else lambda line: split(line, layout.separator)
        )
        rows = [splitter(line) or [] for line in sample]
        fitting = [
            _count_values(row[:200]) > 1
            and 2 * _count_values([row[i] for i in numeric if i < len(row)]) >= len(numeric)
            for row in rows
        ]
        if not any(fitting[:3]) or (known < 2 and commented):
            return None
        alike = sum(len(row) == layout.width for row in rows)
        if commented and not alike:
            return None
        plain = layout.separator != SPACES
        return (
            fitting[0],
            not commented,
            plain,
            2 * alike > len(rows),
            known,
            -kinds.count(None),
            (layout.header_line or 0) * (1 if commented else -1),
        )

    def _refuse_data_above(self, layout: Layout) -> None:
        for index, line in _rows_from(self._lines[: (layout.header_line or 1) - 1], 0):
            cells = split(line, layout.separator)
            if len(cells) == layout.width and _count_values(cells) >= max(3, layout.width - 2):
                cause = f"is a row of data above the header on line {layout.header_line}"
                raise UndulaError(cause + "; move the header to the top", self._path, index + 1)

    def _without_header(self, separators: tuple[str, ...]) -> Layout:
        sample = self._sample(0, MAX_TITLE_LINES + SAMPLE_ROWS)[-SAMPLE_ROWS:]
        separator = next(
            (
                separator
                for separator in separators
                if 2 * sum(self._divides(line, separator) for line in sample) >= len(sample)
            ),
            None,
        ) or max(separators, key=lambda s: sum(self._divides(line, s) for line in sample))
        kinds = [
            None if entry.word.lower() in SKIP else kind_of(parse_heading(entry.word), self._known)
            for entry in self._option.ordered
        ]
        start = self._first_data(separator, kinds)
        sample = self._sample(start)
        widths = Counter(len(split(line, separator)) for line in sample)
        layout = Layout(separator, start, widths.most_common(1)[0][0])
        if separator == SPACES and layout.width <= MAX_COLUMNS:
            for index in range(len(kinds) - 1):  # an angle listed once a cell is plain numbers
                if kinds[index] in ("latitude", "longitude") and kinds[index + 1] == kinds[index]:
                    kinds = [None if kind == kinds[index] else kind for kind in kinds]
            kinds = kinds + spare_columns(kinds, sample) if kinds else [None] * layout.width
            if len(kinds) <= max(widths) + (kinds[-1] in ("text", "words")):
                layout.width = len(kinds)
            layout.spaced = SpacedSplitter((kinds + [None] * layout.width)[: layout.width], sample)
        elif kinds and kinds[-1] == "text" and layout.width >= len(kinds) - 1:
            layout.width = max(min(widths), len(kinds))
        above = [line for _, line in _rows_from(self._lines[:start], 0)]
        if above and len(headers := split(above[-1], separator)) == layout.width:
            layout.headers = headers
        return layout

    @staticmethod
    def _divides(line: str, separator: str) -> bool:
        """Whether the separator cuts the line into values; a decimal comma does not."""
        cells = split(line, separator)[:200]
        if separator == "," and _count_values(words_of(line)[:200]) > 1:
            return not any(re.fullmatch(r"\d+\s+-?\d+", cell) for cell in cells) and (
                _count_values(cells) > 1
            )
        if separator == "\t" and any(re.search(r"\d[.,]\d+ +-?\d+[.,]\d", cell) for cell in cells):
            return False
        return _count_values(cells) > 1

    def _first_data(self, separator: str, kinds: list[str | None]) -> int:
        """The first line that is more like the rows of data than like a title."""
        rows = list(islice(_rows_from(self._lines, 0), MAX_TITLE_LINES + SAMPLE_ROWS))
        counts = [_count_values(split(line, separator)[:200]) for _, line in rows]
        usual = Counter(count for count in counts if count > 1).most_common(1)
        if not usual:
            raise UndulaError(
                "holds no points: no line has two numbers separated by commas, semicolons, tabs "
                "or spaces",
                self._path,
            )
        for (index, line), count in zip(rows, counts, strict=True):
            decimals = len(re.findall(r"\d[.,]\d{2}", line))
            cells = split(line, separator)
            mostly_values = 2 * count > len(cells)
            if separator != SPACES and count and len(cells) >= max(len(kinds) - 1, usual[0][0]):
                if count > 1 or decimals:
                    return index
            elif count > 1 and (decimals > 1 or (count >= usual[0][0] - 1 and mostly_values)):
                return index
        return rows[counts.index(usual[0][0])][0]


def _aligned_by_tabs(lines: list[str]) -> bool:
    """Whether rows differ in their number of tabs only to keep the columns in line."""
    rows = [line.rstrip().split("\t") for line in lines if line.count("\t") > 1]
    filled = {sum(bool(cell.strip()) for cell in row) for row in rows}
    tabs = {line.count("\t") for line in lines if line.count("\t") > 1}
    return len(filled) == 1 and len(tabs) > 1 and len(set(map(len, rows))) > 1


def _is_gravsoft_grid(lines: list[str]) -> bool:
    rows = [line.split() for line in lines]
    if len(rows) < 4 or len(rows[0]) not in (4, 6) or len(rows[0]) == len(rows[3]):
        return False
    try:
        south, north, west, east, lat_step, lon_step = map(float, [*rows[0], *rows[1]][:6])
        counts = ((north - south) / lat_step, (east - west) / lon_step)
    except (ValueError, ZeroDivisionError):
        return False
    return all(1 <= count < 1e6 and abs(count - round(count)) < 0.01 for count in counts)


def _with_units(words: list[str]) -> list[str]:
    """Join bracketed words, such as (m) or [US ft], to the word before them."""
    joined: list[str] = []
    for word in words:
        last = joined[-1] if joined else ""
        unclosed = last.count("(") + last.count("[") > last.count(")") + last.count("]")
        if joined and (word[:1] in ("(", "[") or unclosed):
            joined[-1] += " " + word
        else:
            joined.append(word)
    return joined
