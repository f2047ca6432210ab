"""From blocks of cells to tables. What the columns mean is decided on the first block."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from undula.arrays import Floats, wrap_longitude
from undula.errors import UndulaError, warn
from undula.geodesy.ellipsoid import WGS84
from undula.geodesy.units import METRES_PER_UNIT
from undula.tables.cells import plain_cell
from undula.tables.decoding.numbers import is_number
from undula.tables.decoding.units import FEET
from undula.tables.fields import HEIGHT_PAIR
from undula.tables.layout.columns_option import ColumnsOption
from undula.tables.layout.rows import Cells
from undula.tables.layout.shape import SAMPLE_ROWS, Layout
from undula.tables.meaning import checks, height_kinds
from undula.tables.meaning.binding import Binding
from undula.tables.meaning.exports import DOWNLOAD, export_of
from undula.tables.meaning.geoid_evidence import GeoidEvidence
from undula.tables.meaning.height_units import HeightUnits
from undula.tables.meaning.matching import match_columns
from undula.tables.meaning.needs import in_words, position_fields, select_columns
from undula.tables.meaning.quality import FixReader
from undula.tables.meaning.table import Table, list_lines
from undula.tables.meaning.values import Converter, degrees_per_unit
from undula.tables.schema import Schema

if TYPE_CHECKING:
    from undula.crs import CoordinateSystem

_CONTROL = re.compile(r"\x1b\[[\d;]*m|[\x00-\x1f\x7f-\x9f\xa0]+")
_h, _H = HEIGHT_PAIR


def bind_columns(
    layout: Layout, first: Cells, schema: Schema, option: ColumnsOption, path: str
) -> Binding:
    """Match the columns to fields, by their headers and a sample of the `first` block of rows."""
    step = max(len(first.lines) // SAMPLE_ROWS, 1)
    sample = [
        [cell.strip() for cell in (*column[:SAMPLE_ROWS], *column[SAMPLE_ROWS::step])]
        for column in first.columns
    ]
    export = export_of(layout.headers, list(map(any, sample)))
    if export is DOWNLOAD and schema.of_download and not option.ordered:
        chosen = {entry.word for entry in option.named}
        schema = schema if chosen & {"H", "N", _H, "geoid_height"} else schema.of_download
    return match_columns(Binding(layout, sample, schema, export, option, path))


class Interpreter:
    """One pass over a file's rows. With `site_grid`, eastings and northings need no CRS."""

    def __init__(self, binding: Binding, crs: "CoordinateSystem | None", site_grid: bool) -> None:
        self.count = 0
        self._binding, self._schema, self._crs = binding, binding.schema, crs
        self._gap_lines: list[int] = []
        self._gap_count = 0
        self._position = position_fields(binding, crs, site_grid)
        geoid = GeoidEvidence(self._sample_positions)
        height_kinds.part_rivals(binding, geoid)
        height_kinds.apply_stated_kind(binding, bool(crs and crs.height_unit))
        self._columns, self._needed = select_columns(binding, self._position, geoid)
        height_kinds.refuse_misnamed(binding, geoid)
        if binding.geocentric:
            self._columns.pop(_h, None)
        self._fixes = FixReader(binding) if "fix" in self._columns else None
        if self._fixes and not self._fixes.is_about_fixes:
            del self._columns["fix"], binding.columns["fix"]
        self._converter = Converter(binding, self._columns, crs)
        self._units = HeightUnits(binding, self._converter, crs, geoid)
        needs = (name for groups in self._schema.needs for group in groups for name in group)
        self._takes_levels = _H in (self._schema.plain_height, *needs)

    def table(self, cells: Cells) -> Table:
        binding, converter = self._binding, self._converter
        first, limit = self.count, self._schema.max_rows
        self.count += len(cells.lines)
        if limit is not None and self.count > limit:
            cause = f"has more than the limit of {limit:,} {self._schema.what}"
            raise UndulaError(cause, binding.path)
        if cells.short and not binding.layout.open_ended:
            self._refuse_shifted(cells.short[0])
        read = {name: converter.read(name, cells) for name in converter.columns}
        units = self._units.update(cells)
        numbers = {
            name: converter.scaled(name, cells, read[name], units.get(name)) for name in read
        }
        if self._takes_levels:
            height_kinds.refuse_unreduced(binding, cells)
        elif not first and _h in read:
            height_kinds.doubt_equal_heights(binding)
        for name, unit in units.items():
            binding.columns[name] = replace(binding.columns[name], unit=unit)
        texts = {
            name: _texts([cells.columns[index] for index in column.indices])
            for name, column in self._columns.items()
            if name not in numbers
        }
        if self._fixes and "fix" in texts:
            texts["fix"] = self._fixes.read(texts["fix"])
        names = texts.get("point") or [""] * len(cells.lines)
        if "" in names:
            names = [name or str(number) for number, name in enumerate(names, first + 1)]
        table = Table(binding.path, cells.lines, names, numbers, texts, binding, self._crs)
        self._check_gaps(table)
        if not first:
            checks.doubt_packed_angles(table, converter)
        if self._position:
            self._locate(table, units)
        return table

    def finish(self) -> None:
        if self._gap_count:
            lines = list_lines(self._gap_lines, self._gap_count)
            warn(f"a value is missing on {lines}", self._binding.path)

    def _refuse_shifted(self, line: int) -> None:
        """If a short row lost a cell further left, numbers that we ignore slide into ours."""
        columns = self._converter.columns.values()
        last = max(max(c.indices) for c in columns if not c.field.incidental)
        following = self._binding.sample[last + 1 :]
        if following and 2 * sum(map(is_number, following[0])) > len(following[0]):
            raise UndulaError(
                f"a value is missing: the table has {self._binding.layout.width} columns. Leave an "
                "empty cell in its place, so that the others keep their columns",
                self._binding.path,
                line,
            )

    def _check_gaps(self, table: Table) -> None:
        counted = {*self._needed, *[_h] * self._schema.gaps}
        names = [name for name in table.numbers if name in counted]
        gaps = np.array([np.isnan(table[name]) for name in names]).reshape(-1, len(table))
        rows = np.flatnonzero(gaps.any(axis=0))
        if len(rows) and not self._schema.gaps:
            name = names[gaps[:, rows[0]].argmax()]
            others = f" (values are also missing on {list_lines(table.lines[rows[1:]])})"
            raise table.error(
                rows[0],
                f"the {in_words(name)} is missing from {table.label(name)}"
                f"{others if len(rows) > 1 else ''}. Fill it in, or put # before the row",
            )
        self._gap_lines = (self._gap_lines + table.lines[rows[:5]].tolist())[:5]
        self._gap_count += len(rows)

    def _sample_positions(self) -> tuple[Floats, Floats] | None:
        binding = self._binding
        names = self._position or ("lat", "lon")
        if not binding.columns.keys() >= set(names) or ("easting" in names and not self._crs):
            return None
        converter = Converter(binding, {name: binding.columns[name] for name in names}, self._crs)
        cells = Cells(np.zeros(len(binding.sample[0]), np.int64), binding.sample)
        values = [converter.scaled(name, cells, converter.read(name, cells)) for name in names]
        if "easting" in names and self._crs:
            return self._crs.unshifted().to_wgs84(*values)
        return WGS84.geodetic(np.column_stack(values))[:2] if values[2:] else (values[0], values[1])

    def _locate(self, table: Table, units: dict[str, str]) -> None:
        crs, numbers = self._crs, table.numbers
        if self._binding.geocentric:
            self._from_geocentric(table)
        if crs is None and "lat" not in table:
            self._site_grid_in_metres(table, units)
            return
        if crs is not None:
            if "lat" in table and not crs.is_geographic:
                x, y = crs.unshifted().from_wgs84(table.lat, table.lon)
            elif crs.is_geographic:
                x, y = table.lon / degrees_per_unit(crs), table.lat / degrees_per_unit(crs)
            else:
                x, y = table["easting"], table["northing"]
            # A datum shift needs h to about 100 m, so H will do where there is no h.
            rough = next((np.nan_to_num(table[name]) for name in (_h, _H) if name in table), None)
            numbers["lat"], numbers["lon"] = crs.to_wgs84(x, y, rough)
            lost = np.isfinite(x + y) & np.isnan(table.lat)
            if lost.any():
                row = int(lost.argmax())
                raise table.error(row, f"{x[row]:.3f}, {y[row]:.3f} is no place in {crs.name}")
            change = crs.height_change(table.lat, table.lon)
            for name in numbers.keys() & {_h, "geoid_height"}:
                numbers[name] = numbers[name] + np.nan_to_num(change)
        numbers["lon"] = np.where(np.abs(table.lon) > 180, wrap_longitude(table.lon), table.lon)

    def _from_geocentric(self, table: Table) -> None:
        xyz = np.column_stack([table.numbers.pop(name) for name in self._binding.geocentric])
        lat, lon, height = WGS84.geodetic(xyz)
        astray = np.abs(height) > 50_000
        if astray.any():
            raise table.error(int(astray.argmax()), "X, Y and Z are far from the Earth's surface")
        table.numbers |= {"lat": lat, "lon": lon, _h: np.round(height, 6)}

    def _site_grid_in_metres(self, table: Table, units: dict[str, str]) -> None:
        """Plane coordinates that state no unit are in feet if the heights are."""
        unit = units.get(_H) or units.get("geoid_height")
        for name in self._position:
            if (
                unit in FEET
                and not self._columns[name].unit
                and None in self._converter.written[name]
            ):
                table.numbers[name] = table[name] * METRES_PER_UNIT[unit]


def _texts(columns: list[Sequence[str]]) -> list[str]:
    cells = list(map(" ".join, zip(*columns, strict=True))) if columns[1:] else columns[0]
    joined = "".join(cells)
    if not (joined.isascii() and joined.isprintable()):
        cells = [unicodedata.normalize("NFC", _CONTROL.sub(" ", cell)) for cell in cells]
    cells = list(map(str.strip, cells))
    return list(map(plain_cell, cells)) if "'" in joined or "=" in joined else cells
