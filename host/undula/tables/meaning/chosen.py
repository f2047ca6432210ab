"""Bind the columns that `--columns` lists or names."""

import re
from functools import partial

from undula.errors import UndulaError
from undula.tables import fields
from undula.tables.decoding.units import units_of
from undula.tables.layout import recognise
from undula.tables.layout.columns_option import SKIP, Entry
from undula.tables.layout.headings import parse_heading
from undula.tables.meaning.binding import Binding, Column, short_name
from undula.tables.meaning.listed import listed_headings
from undula.tables.schema import Field


def bind_chosen(binding: Binding) -> None:
    if binding.option.ordered:
        _apply_list(binding, binding.option.ordered)
    for entry in binding.option.named:
        _bind_named(binding, entry)


def _apply_list(binding: Binding, entries: list[Entry]) -> None:
    """Of the columns after the listed ones, only a known export's sigma and fix type count."""
    if len(entries) > binding.layout.width:
        cause = f"--columns lists {len(entries)} columns, but the rows have {binding.layout.width}"
        raise UndulaError(cause, binding.path, binding.layout.start + 1)
    listed = listed_headings(
        entries, partial(_kind_of_word, binding), binding.headings, binding.sample
    )
    kept = (*fields.QUALITY, fields.ANTENNA_HEIGHT) if binding.export.name else ()
    binding.headings = listed + [
        heading if any(recognise.rank(f, heading) for f in kept) else parse_heading("skip")
        for heading in binding.headings[len(listed) :]
    ]


def _kind_of_word(binding: Binding, entry: Entry) -> str:
    known = tuple(binding.known.values())
    kind = recognise.kind_of(parse_heading(entry.word), known, loose=False)
    if kind is None:
        names = [short_name(field.name) for field in recognise.wanted_fields(binding.schema)]
        raise UndulaError(
            f"--columns: {entry.word!r} is not a column of {binding.schema.what}. "
            f"Use {', '.join(names)} or skip"
        )
    if entry.unit and entry.unit not in units_of(kind):
        raise UndulaError(f"--columns: {entry.word} cannot be in {entry.unit}")
    return kind


def _bind_named(binding: Binding, entry: Entry) -> None:
    indices = _find(binding, entry.column or "")
    for name, column in list(binding.columns.items()):
        if set(column.indices) & set(indices):
            del binding.columns[name]
    binding.unbound -= set(indices)
    if entry.word.lower() in SKIP:
        binding.skipped.update(indices)
        return
    _kind_of_word(binding, entry)
    field = _field_of_word(binding, entry.word)
    heading = binding.headings[indices[0]]
    unit = entry.unit or (heading.unit if heading.unit in units_of(field.kind) else None)
    stated = entry.unit is not None
    binding.columns[field.name] = Column(field, indices, unit, heading, chosen=True, stated=stated)


def _field_of_word(binding: Binding, word: str) -> Field:
    heading = parse_heading(word)
    ranked = [
        (found, field.name)
        for field in binding.known.values()
        if (found := recognise.rank(field, heading))
    ]
    name = min(ranked, key=lambda pair: pair[0])[1] if ranked else None
    if recognise.letter(heading) == "e":
        name = "easting"
    elif recognise.letter(heading) == "n":
        paired = any(entry.word in ("E", "e") for entry in binding.option.named)
        name = "northing" if paired else "geoid_height"
    elif name is None and recognise.height_kind(heading):
        name = binding.schema.plain_height
    if name is None:
        raise UndulaError(f"--columns: {word!r} is ambiguous. Use easting, northing, h or H")
    return binding.known[name]


def _less_its_unit(header: str) -> tuple[str, tuple[str, ...]]:
    """With its case, which tells "h (m)" from "H (m)"."""
    heading = parse_heading(header)
    return heading.key, heading.core


def _find(binding: Binding, reference: str) -> tuple[int, ...]:
    headers = binding.layout.headers
    for same in (str, str.lower, _less_its_unit, lambda text: parse_heading(text).key):
        found = [at for at, header in enumerate(headers) if same(header) == same(reference)]
        if len(found) > 1 and binding.layout.z and reference == "Z":
            return (found[-1],)
        if len(found) > 1:
            numbers = " and ".join(str(index + 1) for index in found)
            raise binding.error(f"--columns: columns {numbers} are {reference!r}; give a number")
        if found:
            return (found[0],)
    if re.fullmatch(r"[0-9]{1,4}", reference) and 0 < int(reference) <= binding.layout.width:
        return (int(reference) - 1,)
    if "+" in reference:
        return tuple(_find(binding, part.strip())[0] for part in reference.split("+"))
    has = ", ".join(headers[:30]) if headers else f"{binding.layout.width} and no header"
    raise binding.error(f"--columns: there is no column {reference!r}; the file has {has}")
