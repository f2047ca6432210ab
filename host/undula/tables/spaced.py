"""Rows whose cells are separated by spaces, although names, notes and angles hold spaces too."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from undula.tables.angles import is_angle
from undula.tables.numbers import MISSING, is_number

_QUOTED = re.compile(r'(?<!\S)"((?:[^"]|"")*)"(?!\S)|(\S+)')
_DECIMAL = r"[-+\u2212]?[\d,.']*[.,]\d+(?:[eEdD][-+]?\d+)?"
_NUMBER = r"[-+\u2212]?[\d.][\d,.']*(?:[eEdD][-+]?\d+)?"
_MAX_SPARE_WORDS = 40


def words_of(line: str) -> list[str]:
    """The line split at spaces, except those within double quotes."""
    if '"' not in line:
        return line.split()
    return [bare or quoted.replace('""', '"') for quoted, bare in _QUOTED.findall(line)]


def split_wide(line: str) -> list[str]:
    """The line split at tabs and at runs of two or more spaces."""
    return re.split(r"\s{2,}|\t", line.strip())


def _angle_pattern(sides: str, number: str) -> str:
    side = f"[{sides}{sides.lower()}]"
    whole, last = r"\d{1,3}[^\s\d.,]{0,3}", r"\d{1,2}(?:[.,]\d*)?[^\s\d]{0,3}"
    three = rf"[-+\u2212]?{whole} {whole} {last}"
    two = rf"[-+\u2212]?\d{{1,3}}[^\s\d.,]{{1,3}} {last}"
    marked = r"\S*\d[^\s\d.,]\S*\d\S*"
    bare = rf"(?:{three}|{two}|{marked}|{number}°?)"
    sided = rf"(?:{bare}|{whole} {last}|{_NUMBER})"
    return rf"{side} ?{sided}|{sided} ?{side}|{bare}"


def _row_pattern(kinds: Sequence[str | None], number: str, greedy: bool) -> re.Pattern[str]:
    """The first two text columns and a last one may run to several words; the last may be empty."""
    more = "*" if greedy else "*?"
    flexible = [index for index, kind in enumerate(kinds) if kind == "text"][:2]
    pattern = ""
    for index, kind in enumerate(kinds):
        if index and index == len(kinds) - 1 and kind in ("text", "words"):
            return re.compile(pattern + r"(?: |$)(.*)")
        if index in flexible or (kind == "words" and not flexible):
            flexible.append(index)
            cell = rf"\S+(?: (?!{_DECIMAL}(?!\S))\S+){more}" if number == _DECIMAL else f".{more}"
        elif kind in ("latitude", "longitude"):
            cell = _angle_pattern("NS" if kind == "latitude" else "EW", number)
        else:
            cell = r"\S+" if kind in (None, "text", "words") else number
        pattern += f"{' ' if index else ''}({cell})"
    return re.compile(pattern)


class SpacedSplitter:
    """`kinds` has a field kind for each column, None for one unknown word, or "words" for more."""

    def __init__(self, kinds: Sequence[str | None], sample: Sequence[str]) -> None:
        self._width = len(kinds)
        self._numeric = [i for i, kind in enumerate(kinds) if kind not in (None, "text", "words")]
        self._cuts = _gutters(sample, self._width)
        self._patterns = [
            [_row_pattern(kinds, number, greedy) for greedy in (False, True)]
            for number in (_DECIMAL, _NUMBER)
        ]

    def regular(self, lines: list[str]) -> list[list[str]] | None:
        """The columns of a block in which every row has one word a cell, else None."""
        if {len(line.split()) for line in lines} != {self._width}:
            return None
        words = " ".join(lines).split()
        columns = [words[index :: self._width] for index in range(self._width)]
        for index in self._numeric:  # a whole number may be the end of a name
            text = "".join(columns[index])
            if text.count(".") + text.count(",") not in (0, len(lines)):
                return None
        return columns

    def split(self, line: str) -> list[str] | None:
        """The cells, or None if the row cannot be divided in exactly one way."""
        words = words_of(line)
        whole = len(words) == self._width
        if whole and all("." in words[i] or "," in words[i] for i in self._numeric):
            return words
        for cells in (split_wide(line), self._by_position(line)):
            if '"' not in line[:1] and len(cells) == self._width and self._plausible(cells):
                return cells
        for lazy, greedy in self._patterns if len(words) < self._width + _MAX_SPARE_WORDS else ():
            first, second = _cells(lazy, words), _cells(greedy, words)
            if first and second and all(first[i] == second[i] for i in self._numeric):
                return second
            if first and not whole:
                return None
        return words if whole else None

    def _plausible(self, cells: list[str]) -> bool:
        numeric = [cells[index] for index in self._numeric]
        return all(is_number(cell) or is_angle(cell) or cell.lower() in MISSING for cell in numeric)

    def _by_position(self, line: str) -> list[str]:
        if not self._cuts or any(line[cut : cut + 1].strip() for cut in self._cuts):
            return []
        return [line[start:end].strip() for start, end in pairwise([0, *self._cuts, None])]


def _cells(pattern: re.Pattern[str], words: list[str]) -> list[str] | None:
    found = pattern.fullmatch(" ".join(word.replace(" ", "\0") or "\0" for word in words))
    return found and [cell.replace("\0", " ").strip() for cell in found.groups()]


def _gutters(lines: Sequence[str], width: int) -> list[int]:
    """Character positions that are blank in every line, if they make exactly `width` columns."""
    if len(lines) < 3:
        return []
    used = {at for line in lines for at, letter in enumerate(line) if letter != " "}
    gaps = [(b - a, a + 1) for a, b in pairwise(sorted(used)) if b - a > 1]
    for kept in (gaps, [gap for gap in gaps if gap[0] > 2]):
        if len(kept) == width - 1:
            return [at for _, at in kept]
    return []


def spare_columns(kinds: Sequence[str | None], sample: Sequence[str]) -> list[str | None]:
    """The kinds of the columns that most rows have after the listed ones."""
    if kinds[-1] == "text":
        return []
    patterns = [_row_pattern([*kinds, "words"], number, False) for number in (_DECIMAL, _NUMBER)]
    spare: Counter[tuple[str | None, ...]] = Counter()
    for words in map(words_of, sample):
        if len(words) < len(kinds) + _MAX_SPARE_WORDS:
            cells = _cells(patterns[0], words) or _cells(patterns[1], words)
            rest = cells[-1].split() if cells else []
            spare[(None,) * len(rest) if all(map(is_number, rest)) else ("words",)] += 1
    if ("words",) in spare:
        return ["words"]
    return list(spare.most_common(1)[0][0]) if spare else []
