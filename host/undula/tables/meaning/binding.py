"""Which column holds which field, as far as that is settled."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from undula.arrays import Floats
from undula.errors import UndulaError
from undula.geodesy.ellipsoid import WGS84
from undula.tables.decoding.numbers import MISSING, is_number, loose_floats, written_unit
from undula.tables.doubt import Choice, Doubt
from undula.tables.layout import recognise
from undula.tables.layout.columns_option import ColumnsOption
from undula.tables.layout.headings import Heading
from undula.tables.layout.shape import Layout
from undula.tables.meaning.exports import Export
from undula.tables.schema import Field, Schema

_SHORT_NAMES = {"ellipsoidal_height": "h", "orthometric_height": "H", "geoid_height": "N"}


def short_name(name: str) -> str:
    """A field's word in `--columns`."""
    return _SHORT_NAMES.get(name, name)


@dataclass(frozen=True)
class Column:
    """Where a field is: one column, or several for the parts of an angle."""

    field: Field
    indices: tuple[int, ...]
    unit: str | None
    heading: Heading
    rank: int = recognise.EXACT
    chosen: bool = False  # it was named in --columns
    stated: bool = False  # and so was its unit


class Binding:
    """`columns` maps field names to columns; `doubts` says why others could not be settled.

    `rivals` are the columns that claim a doubtful field, and `skipped` those left out by name.
    `geocentric` holds the fields of X, Y and Z if the position, and with it h, comes from those.
    """

    def __init__(
        self,
        layout: Layout,
        sample: Sequence[Sequence[str]],
        schema: Schema,
        export: Export,
        option: ColumnsOption,
        path: str,
    ) -> None:
        self.columns: dict[str, Column] = {}
        self.doubts: dict[str, Doubt] = {}
        self.rivals: dict[str, list[int]] = {}
        self.skipped: set[int] = set()
        self.geocentric: tuple[str, ...] = ()
        self.layout, self.sample, self.schema = layout, sample, schema
        self.export, self.option, self.path = export, option, path
        self.known = {field.name: field for field in recognise.known_fields(schema)}
        self.unbound = set(range(layout.width))
        self.headings = [export.heading(self.header(index)) for index in range(layout.width)]

    def header(self, index: int) -> str:
        headers = self.layout.headers
        return headers[index] if index < len(headers) else ""

    def label(self, index: int) -> str:
        header = self.header(index)
        unique = header and self.layout.headers.count(header) == 1
        return f"column {header[:40]!r}" if unique else f"column {index + 1}"

    def reference(self, *indices: int) -> str:
        """What names a column, or the several of one angle, in `--columns`."""
        header = self.header(indices[0])
        simple = re.fullmatch(r"[A-Za-z][\w.]*", header, re.ASCII)
        if simple and self.layout.headers.count(header) == 1 and len(indices) == 1:
            return header
        return "+".join(str(index + 1) for index in indices)

    def choice(self, label: str, **columns: int) -> Choice:
        """The choice that puts these fields in these columns."""
        entries = (f"{short_name(name)}={self.reference(at)}" for name, at in columns.items())
        return Choice(label, self.option.extended(",".join(entries)))

    def in_units(self, label: str, units: Mapping[str, str]) -> Choice:
        """The choice that gives these fields these units."""
        entries = (
            f"{short_name(name)}:{unit}={self.reference(*self.columns[name].indices)}"
            for name, unit in units.items()
        )
        return Choice(label, self.option.extended(",".join(entries)))

    def error(self, cause: str) -> UndulaError:
        return UndulaError(cause, self.path, self.layout.header_line)

    def doubt(
        self, question: str, column: int | None, *choices: Choice, kind: type[Doubt] = Doubt
    ) -> Doubt:
        return kind(question, self.path, self.layout.header_line, column, choices)

    def free(self) -> list[int]:
        """The columns that no field has, and that are not empty."""
        return [index for index in sorted(self.unbound) if not self.is_empty(index)]

    def is_empty(self, index: int) -> bool:
        return all(cell.lower() in MISSING for cell in self.sample[index])

    def numbers(self, column: int | str) -> Floats:
        """The sample of a column or a field as it is written, with NaN for what is no number."""
        if column == "ellipsoidal_height" and self.geocentric:
            return WGS84.geodetic(np.column_stack(list(map(self.numbers, self.geocentric))))[2]
        index = self.columns[column].indices[0] if isinstance(column, str) else column
        return loose_floats(self.sample[index])

    def units_in_cells(self, index: int) -> set[str | None]:
        """The units written after the sample's numbers; None stands for a bare number."""
        return {written_unit(cell) for cell in self.sample[index] if is_number(cell)}

    def bind(self, name: str, index: int, rank: int = recognise.EXACT) -> None:
        heading, listed = self.headings[index], self.option.ordered
        stated = any(entry.unit and entry.word == heading.text for entry in listed)
        self.columns[name] = Column(
            self.known[name], (index,), heading.unit, heading, rank, bool(listed), stated
        )
        self.unbound.discard(index)

    def lone_capital_h(self) -> set[int]:
        """In a header of capitals, an H without a partner may once have been h."""
        words = ["".join(heading.core) for heading in self.headings]
        heights = [i for i, h in enumerate(self.headings) if recognise.height_kind(h)]
        capitals = "".join(words).isupper() and max(map(len, words)) > 1
        if self.option.ordered or not capitals or len(heights) != 1:
            return set()
        return {index for index in heights if self.headings[index].words == ("h",)}

    def lettered(self, letter: str) -> list[int]:
        return [i for i in self.free() if recognise.letter(self.headings[i]) == letter]

    def unknown_heights(self) -> list[int]:
        """Free columns that are heights of no stated kind."""
        kinds = {index: recognise.height_kind(self.headings[index]) for index in self.free()}
        lost = self.lone_capital_h()
        return [index for index, kind in kinds.items() if kind == "unknown" or index in lost]
