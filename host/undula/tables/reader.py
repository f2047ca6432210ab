"""Read a point file whole, or a block at a time."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from io import BufferedReader
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np

from undula.errors import UndulaError, warn
from undula.progress import track
from undula.tables.decoding.foreign import refuse_foreign
from undula.tables.decoding.gis import is_gis_file, read_layer
from undula.tables.decoding.gis.layer import Feature, Layer
from undula.tables.decoding.text import TextFile
from undula.tables.decoding.workbook import Workbook, is_workbook
from undula.tables.doubt import Choice, Doubt
from undula.tables.layout.columns_option import parse_columns
from undula.tables.layout.detection import find_layout
from undula.tables.layout.features import feature_cells
from undula.tables.layout.recognise import known_fields
from undula.tables.layout.rows import Cells, RowCutter
from undula.tables.layout.shape import MAX_TITLE_LINES, SAMPLE_ROWS, Layout, Top
from undula.tables.meaning import checks
from undula.tables.meaning.binding import Binding
from undula.tables.meaning.interpreter import Interpreter, bind_columns
from undula.tables.meaning.needs import no_header
from undula.tables.meaning.table import Table, join_tables, list_lines
from undula.tables.schema import MAX_ROWS, Schema
from undula.text.wording import say_count, say_list

if TYPE_CHECKING:
    from undula.crs import CoordinateSystem, Frame

File = str | os.PathLike[str]


def read_table(path: File, schema: Schema, crs: Any = None, **options: Any) -> Table:
    """Read a text file, a workbook or a GIS file of the kind that `schema` describes.

    `crs` and the options `frame` and `for_heights` are as for `open_crs`. `columns`, `encoding` and
    `sheet` are those of the command line; `site_grid` lets eastings and northings do without a CRS.
    Optional columns that are wholly empty are left out. A GIS file gives its points, or else its
    only line.
    """
    return Reading(path, schema, crs, **options).whole()


def stream_table(path: File, schema: Schema, crs: Any = None, **options: Any) -> Iterator[Table]:
    """Like `read_table`, in parts of bounded size. Names are not compared between rows.

    A late row can show that the unit of the earlier ones was another, and the file is then
    refused. So nothing may be passed on until the last part has come.
    """
    return Reading(path, schema, crs, **options).tables()


@dataclass(frozen=True)
class Features:
    """A GIS file's points, its lines by name with a row a vertex, and counts of the rest."""

    points: Table | None
    lines: list[tuple[str, Table]]
    left_out: list[str]


def read_features(path: File, schema: Schema, crs: Any = None, **options: Any) -> Features:
    """Read both the points and the lines of a GIS file; the arguments are those of `read_table`."""
    reading = Reading(path, schema, crs, **options)
    layer = reading.layer()
    left_out = reading.count_left_out(layer)
    points = reading.finished(reading.of_features(layer, layer.points)) if layer.points else None
    lines = []
    if layer.lines:
        schema = replace(schema, max_rows=MAX_ROWS, same_place=None)
        reading = Reading(path, schema, crs, **options)
        table = reading.finished(reading.of_features(layer, layer.lines))
        ends = np.cumsum([len(line.vertices) for line in layer.lines])
        names = table.text("point")
        for number, rows in enumerate(np.split(np.arange(len(table)), ends[:-1]), 1):
            unnamed = f"{layer.name} {number}" if ends[1:].size else layer.name
            line = table.select(rows)
            line.names = [str(vertex + 1) for vertex in range(len(rows))]
            lines.append((names[rows[0]] or unnamed, line))
    return Features(points, lines, left_out)


def _has_ellipsoidal_axis(definition: str | None) -> bool:
    from pyproj import CRS

    return CRS(definition).axis_info[-1].name == "Ellipsoidal height"


class Reading:
    """One pass over a file. `binding` is there from when the columns are matched."""

    def __init__(
        self,
        path: File,
        schema: Schema,
        crs: Any = None,
        *,
        columns: str | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
        site_grid: bool = False,
        frame: "Frame | None" = None,
        for_heights: bool = False,
    ) -> None:
        self.binding: Binding | None = None
        self._path, self._schema, self._option = os.fspath(path), schema, parse_columns(columns)
        self._given_crs, self._encoding, self._sheet = crs, encoding, sheet
        self._site_grid, self._frame, self._for_heights = site_grid, frame, for_heights

    def whole(self) -> Table:
        return self.finished(self.tables())

    def finished(self, parts: Iterator[Table]) -> Table:
        table = join_tables(list(parts))
        schema = table.binding.schema
        if not schema.gaps:
            table.numbers = {name: v for name, v in table.numbers.items() if not np.isnan(v).all()}
        if schema.same_place is not None and "point" in table:
            checks.refuse_moved_names(table, schema.same_place)
        return table

    def tables(self) -> Iterator[Table]:
        if not is_gis_file(self._path):
            return self._of_rows()
        layer = self.layer()
        features = layer.points or layer.lines
        if layer.points:
            layer.left_out["line"] += len(layer.lines)
        elif len(layer.lines) > 1:
            cause = f"has {len(layer.lines):,} lines and no points; {self._schema.what} need points"
            raise UndulaError(f"{cause}, or one line", self._path)
        elif self._schema.same_place is not None:  # the vertices all bear the line's name
            self._schema = replace(self._schema, same_place=None)
        self.count_left_out(layer)
        return self.of_features(layer, features)

    def layer(self) -> Layer:
        layer = read_layer(self._path, self._sheet)
        if not layer.points and not layer.lines:
            self.count_left_out(layer)
            raise UndulaError("holds no points or lines", self._path)
        return layer

    def count_left_out(self, layer: Layer) -> list[str]:
        if counts := [say_count(count, noun) for noun, count in layer.left_out.items() if count]:
            warn(f"left out: {say_list(counts)}", self._path)
        return counts

    def of_features(self, layer: Layer, features: Sequence[Feature]) -> Iterator[Table]:
        own, crs = self._opened(layer.crs), self._opened(self._given_crs)
        if own and crs and not own.pyproj.equals(crs.pyproj, ignore_axis_order=True):
            warn(f"states the CRS {own.name}, but is read in {crs.name}, as --crs says", self._path)
        crs = crs or own
        height_unit = own.height_unit if own else None
        in_levels = height_unit or (crs and crs.height_unit and layer.z == "unknown")
        z = "orthometric_height" if in_levels else layer.z
        if own and not height_unit and _has_ellipsoidal_axis(layer.crs):
            z = "ellipsoidal_height"
        layout, cells = feature_cells(features, z, self._path)
        layout.height_unit = height_unit or (crs.height_unit if crs and in_levels else None)
        if own and crs is own and own.is_geographic:
            is_the_receivers = own.pyproj.to_epsg() == 4326 and not own.height_unit
            crs = None if is_the_receivers or "easting" in layout.fixed else crs
        return self._interpreted(layout, iter([cells]), crs)

    def _of_rows(self) -> Iterator[Table]:
        refuse_foreign(self._path, designs=True)
        crs = self._opened(self._given_crs)
        with ExitStack() as stack:
            stream = stack.enter_context(self._open())
            text = None
            if is_workbook(stream):
                layout, blocks = self._from_workbook(Workbook(stream, self._path))
            else:
                text = TextFile(stream, self._path, self._encoding)
                layout, blocks = self._laid_out(text.blocks())
            size = os.fstat(stream.fileno()).st_size
            advance = stack.enter_context(track(f"Reading {os.path.basename(self._path)}", size))
            done, doubted = 0, False
            for table in self._interpreted(layout, self._cut(layout, blocks, bool(text)), crs):
                if text and text.code_page and not doubted:
                    doubted = self._doubt_names(table, text.code_page)
                yield table
                position = text.bytes_read if text else min(stream.tell(), size)
                advance(max(position - done, 0))
                done = max(position, done)

    def _open(self) -> BufferedReader:
        if os.path.isdir(self._path):
            raise UndulaError("is a folder, not a point file", self._path)
        try:
            return open(self._path, "rb")
        except OSError as error:
            raise UndulaError(f"cannot be read: {error.strerror}", self._path) from error

    def _laid_out(
        self, blocks: Iterator[list[str]], separator: str | None = None
    ) -> tuple[Layout, Iterator[list[str]]]:
        """The layout, and the blocks from the first line of data on."""
        lines: list[str] = []
        for block in blocks:
            lines += block
            if len(lines) > MAX_TITLE_LINES + 2 * SAMPLE_ROWS:
                break
        top = Top(lines, self._path, known_fields(self._schema), self._option)
        layout = find_layout(top, separator)
        return layout, chain([lines[layout.start :]], blocks)

    def _from_workbook(self, book: Workbook) -> tuple[Layout, Iterator[list[str]]]:
        found, problems = {}, []
        for name in book.sheets(self._sheet):
            try:
                found[name] = self._laid_out(book.blocks(name), "\t")
                found[name][0].titles.append(name)
            except UndulaError as problem:
                problems.append(problem)
        found = {name: pair for name, pair in found.items() if pair[0].header_line} or found
        if len(found) > 1:
            cause = f"has points on several sheets ({', '.join(map(repr, found))})"
            choices = [Choice(repr(name), sheet=name) for name in found]
            raise Doubt(cause, self._path, candidates=choices)
        if not found:
            none = UndulaError("has no visible sheet; give --sheet", self._path)
            raise problems[0] if problems else none
        return next(iter(found.values()))

    def _cut(self, layout: Layout, blocks: Iterator[list[str]], is_text: bool) -> Iterator[Cells]:
        cutter = RowCutter(layout, self._path)
        line = layout.start + 1
        for block in blocks:
            cells = cutter.cut(block, line)
            line += len(block)
            if len(cells.lines):
                yield cells if is_text else replace(cells, short=())  # a sheet's cells cannot slide
        cutter.finish()
        if commented := layout.commented + cutter.commented:
            warn(
                f"the data on {list_lines(commented)} was skipped as a comment (# or %)", self._path
            )

    def _interpreted(
        self, layout: Layout, blocks: Iterator[Cells], crs: "CoordinateSystem | None"
    ) -> Iterator[Table]:
        first = next(blocks, None)
        if first is None:
            raise UndulaError(f"holds no {self._schema.what}: it has only a header", self._path)
        self.binding = bind_columns(layout, first, self._schema, self._option, self._path)
        if not layout.headers and not self._option.text:
            row = [column[0] for column in self.binding.sample]
            raise UndulaError(no_header(row, self._schema), self._path, layout.start + 1)
        if layout.note:
            warn(layout.note, self._path)
        interpreter = Interpreter(self.binding, crs, self._site_grid)
        yield interpreter.table(first)
        del first
        yield from map(interpreter.table, blocks)
        interpreter.finish()

    def _doubt_names(self, table: Table, code_page: str) -> bool:
        """Say that names rest on a guessed code page, if any here does."""
        name = next((name for name in table.names if not name.isascii()), None)
        if name:
            warn(
                f"is not Unicode, and was read as {code_page}. If a name such as {name!r} looks "
                "wrong, give --encoding",
                self._path,
            )
        return bool(name)

    def _opened(self, crs: Any) -> "CoordinateSystem | None":
        if crs is None:
            return None
        from undula.crs import open_crs

        return open_crs(crs, self._frame, for_heights=self._for_heights)
