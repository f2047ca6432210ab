"""Check that the bound columns are enough for the caller, and say what is lacking if not."""

import re
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from undula.errors import UndulaError, warn
from undula.tables.doubt import Choice, Doubt, NeedsMapGrid
from undula.tables.fields import HEIGHT_PAIR
from undula.tables.layout import recognise
from undula.tables.meaning.angle_cells import angle_columns
from undula.tables.meaning.binding import Binding, Column, short_name
from undula.tables.meaning.geoid_evidence import GeoidEvidence
from undula.tables.meaning.height_kinds import above_geoid, is_like_levels
from undula.tables.schema import Schema

if TYPE_CHECKING:
    from undula.crs import CoordinateSystem

_ELLIPSOIDAL = re.compile(r"(?i)ellip|(?<![a-z])(ell|hae)(?![a-z])")
_ANY_HEIGHT = re.compile(r"(?i)elev|height|(?<![a-z])(z|rl|ht|alt|level)(?![a-z])")
_WORDS = {
    "lat": "latitude",
    "lon": "longitude",
    "ellipsoidal_height": "ellipsoidal height h",
    "orthometric_height": "orthometric height H",
    "geoid_height": "geoid height N",
}


def in_words(name: str) -> str:
    return _WORDS.get(name, name.replace("_", " "))


def select_columns(
    binding: Binding, position: tuple[str, ...], geoid: GeoidEvidence
) -> tuple[dict[str, Column], set[str]]:
    """The columns to read, and the names of those that every row must fill."""
    schema = binding.schema
    needed = set(position)
    wanted = ["point", *position, *(field.name for field in schema.fields)]
    for name in wanted:
        if name in binding.doubts:
            raise binding.doubts[name]
    for groups in schema.needs:
        present = [group for group in groups if all(name in binding.columns for name in group)]
        if not present:
            raise _lacking(binding, groups, geoid)
        filled = [
            group
            for group in present
            if not any(binding.is_empty(binding.columns[name].indices[0]) for name in group)
        ]
        needed.update((filled or present)[0])
    heights = [name for name in HEIGHT_PAIR if name in wanted]
    unfound = heights and not schema.needs and binding.columns.keys().isdisjoint(heights)
    if unfound and not binding.skipped:
        if problem := _other_height(binding, heights, geoid):
            if binding.layout.z is None or schema.plain_height is None:
                raise problem
            warn(f"{problem}. It is read without heights")
        else:
            _note_unread_height(binding, heights[0])
    if "ellipsoidal_height" in needed or (schema.gaps and heights):
        column = binding.columns.get("ellipsoidal_height")
        if column and not column.chosen and column.indices == binding.layout.fixed.get("z"):
            warn(
                "its Z is taken as the ellipsoidal height, as its format or CRS defines",
                binding.path,
            )
    return {name: binding.columns[name] for name in wanted if name in binding.columns}, needed


def no_header(row: list[str], schema: Schema) -> str:
    """Why a file that starts with this row needs `--columns`."""
    groups = [groups[0] for groups in schema.needs] or [[f.name for f in schema.fields[:1]]]
    position = ["lat", "lon"] if schema.located else []
    example = [*position, *map(short_name, chain(*groups))]
    if len(example) > len(row) and schema.needs:
        example = [*position, *map(short_name, chain(*(need[-1] for need in schema.needs)))]
    example = ["point"] * (len(example) < len(row)) + example
    return (
        f"has no header, so its columns ({', '.join(row[:8])[:100]}) are unknown. "
        f"List them in order with --columns, as in --columns {','.join(example)}"
        + (" or --columns PNEZD" if schema.located and schema.plain_height else "")
        + (" (h is ellipsoidal, H levelled, and N the geoid height)" if "H" in example else "")
    )


def position_fields(
    binding: Binding, crs: "CoordinateSystem | None", site_grid: bool
) -> tuple[str, ...]:
    """The fields that give the position in `crs`. A `site_grid` does without one."""
    if binding.geocentric or not binding.schema.located:
        return binding.geocentric
    columns = binding.columns
    degrees, grid = ("lat", "lon"), ("easting", "northing")
    pair = degrees if crs is None or crs.is_geographic else grid
    xs, ys = binding.lettered("x"), binding.lettered("y")
    large = bool(xs and ys) and any((np.abs(binding.numbers(i)) > 360).any() for i in xs + ys)
    if site_grid and crs is None and {*columns, *binding.doubts}.isdisjoint(degrees):
        if large and columns.keys().isdisjoint(grid):  # their order only mirrors the map
            binding.bind("easting", xs[0])
            binding.bind("northing", ys[0])
        pair = grid if "easting" in columns else pair
    if pair == degrees and crs is None and "easting" in binding.layout.fixed:
        cause = "its coordinates are not degrees, and it states no map grid. Name it with --crs"
        raise binding.doubt(cause, None, kind=NeedsMapGrid)
    for name in pair:
        if name in binding.doubts:
            raise binding.doubts[name]
    if all(name in columns for name in pair):
        if pair == degrees:
            _check_datum(binding, crs)
            _check_loose_minutes(binding)
        return pair
    if pair == degrees and "easting" in columns and ("northing" in {*columns, *binding.doubts}):
        if crs is not None:
            raise binding.error(
                f"gives eastings and northings, but --crs ({crs.name}) is not a map grid"
            )
        cause = (
            "gives eastings and northings. Name their map grid with --crs, as in --crs EPSG:32737"
        )
        raise binding.doubt(cause, None, kind=NeedsMapGrid)
    if xs and ys:
        raise _xy_order(binding, xs[0], ys[0], pair, large)
    if crs is not None and pair == grid and all(name in columns for name in degrees):
        raise binding.error(
            f"gives latitudes and longitudes, but --crs ({crs.name}) is a map grid. --crs "
            "describes the input: leave it out for WGS84 degrees"
        )
    lacking = [name for name in pair if name not in columns]
    raise binding.error(
        f"has no column of {' or '.join(map(in_words, lacking))}{_has(binding)}. Name "
        f"{'them' if lacking[1:] else 'it'} with {_naming(lacking)}"
    )


def _naming(names: list[str]) -> str:
    return "--columns " + ",".join(f"{short_name(name)}=HEADER" for name in names)


def _check_datum(binding: Binding, crs: "CoordinateSystem | None") -> None:
    column = binding.columns["lat"]
    label = binding.label(column.indices[0])
    if crs is None and column.rank == recognise.LOOSE:
        warn(f"{label} is taken as WGS84; give --crs if it is on another datum", binding.path)
    if crs is not None and column.rank == recognise.WGS84 and "WGS" not in crs.name:
        raise binding.error(
            f"{label} says WGS84, but --crs is {crs.name}. Leave out --crs, or name the columns "
            "to use with --columns lat=...,lon=..."
        )


def _check_loose_minutes(binding: Binding) -> None:
    """Whole degrees followed by what looks like minutes and seconds, under unknown headers."""
    lat, lon = binding.columns["lat"], binding.columns["lon"]
    parts = [
        angle_columns(binding.sample, column.indices[0], column.field.kind, None)
        for column in (lat, lon)
    ]
    if len(parts[0]) > 2 and not lat.stated and set(parts[0][1:]) <= set(binding.free()):
        joined = f"lat={binding.reference(*parts[0])},lon={binding.reference(*parts[1])}"
        raise binding.doubt(
            "the latitudes are whole degrees, and the next columns look like minutes and seconds",
            lat.indices[0],
            Choice("minutes and seconds", binding.option.extended(joined)),
            binding.in_units("whole degrees", {"lat": "deg"}),
        )


def _xy_order(binding: Binding, x: int, y: int, pair: tuple[str, str], large: bool) -> Doubt:
    east, north = ("easting", "northing") if large or pair[0] != "lat" else ("lon", "lat")
    needs_grid = large and pair[0] == "lat"
    return binding.doubt(
        f"X and Y do not say which is the {in_words(east)}: surveyors use both orders"
        + (". Name their map grid with --crs too" if needs_grid else ""),
        x,
        binding.choice(f"X as the {in_words(east)}", **{east: x, north: y}),
        binding.choice(f"X as the {in_words(north)}", **{north: x, east: y}),
        kind=NeedsMapGrid if needs_grid else Doubt,
    )


def _has(binding: Binding) -> str:
    headers = [header[:30] for header in binding.layout.headers if header]
    return f" (its columns are {', '.join(headers[:20])})" if headers else ""


def _lacking(
    binding: Binding, groups: tuple[tuple[str, ...], ...], geoid: GeoidEvidence
) -> UndulaError:
    absent = [[name for name in group if name not in binding.columns] for group in groups]
    for names in absent:
        if set(names) <= set(HEIGHT_PAIR) and (problem := _other_height(binding, names, geoid)):
            return problem
    choices = ", or ".join(" and ".join(map(in_words, group)) for group in groups)
    nearest = min(absent, key=len)
    cause = f"{binding.schema.what} need {choices}, but there is no column of "
    cause += " or ".join(in_words(name) for name in dict.fromkeys(chain(*absent))) + _has(binding)
    northing = binding.columns.get("northing")
    if northing and recognise.letter(northing.heading) and ["geoid_height"] in absent:
        cause += f"; {binding.label(northing.indices[0])} is the northing"
    if len(binding.free()) >= len(nearest):
        cause += f". If one has another header, name it with {_naming(nearest)}"
    return binding.error(cause)


def _other_height(binding: Binding, names: list[str], geoid: GeoidEvidence) -> UndulaError | None:
    """The refusal of a height column that may or may not be the one wanted.

    A column is offered as the wanted height only if nothing in the file speaks against it.
    """
    h, level = HEIGHT_PAIR
    unknown = binding.unknown_heights()
    if h in names:
        named = [i for i in binding.free() if _ELLIPSOIDAL.search(binding.header(i))]
        named = [i for i in named if recognise.may_be_the_points(binding.headings[i])]
        if named:
            cause = f"{binding.label(named[0])} may be the ellipsoidal height h"
            choice = binding.choice("one above the receiver's ellipsoid", **{h: named[0]})
            return binding.doubt(cause, named[0], choice)
        unknown = [index for index in unknown if not is_like_levels(binding, geoid, index)]
    if unknown:
        labels = " and ".join(binding.label(index) for index in unknown[: len(names)])
        kinds = " and ".join(map(in_words, names[: len(unknown)]))
        return binding.doubt(
            f"{labels}: a height of unknown kind, which may be ellipsoidal (h) or orthometric (H)",
            unknown[0],
            binding.choice(kinds, **dict(zip(names, unknown, strict=False))),
        )
    declared = {field.name for field in binding.schema.fields}
    for other in set(HEIGHT_PAIR) - declared:
        column = binding.columns.get(other)
        if column is None or binding.is_empty(column.indices[0]) or binding.geocentric:
            continue
        index = column.indices[0]
        is_z = (index,) == binding.layout.fixed.get("z")
        vague = recognise.is_vague(column.heading) and not binding.export.name
        if other == level and (is_z or not vague or binding.unknown_heights()):
            return binding.error(above_geoid(binding, index))
        choice = binding.choice(
            f"a column that truly holds the {in_words(names[0])}", **{names[0]: index}
        )
        if not vague:
            choice = binding.choice("positions without heights", skip=index)
        return binding.doubt(
            f"{binding.label(index)} reads as the {in_words(other)}"
            f"{' in this format' * is_z}, but {binding.schema.what} need the {in_words(names[0])}",
            index,
            *[choice] * (vague or not binding.schema.needs),
        )
    return None


def _note_unread_height(binding: Binding, name: str) -> None:
    """Heights that are passed over are never passed over in silence."""
    (z,) = binding.layout.fixed.get("z", (None,))
    if z is not None and binding.layout.z == "ignored":
        choice = binding.choice("", orthometric_height=z)
        advice = f". If they are levels, give {choice}" if name == HEIGHT_PAIR[1] else ""
        warn(f"its altitudes are left out, as their mode is not 'absolute'{advice}", binding.path)
    elif binding.schema.plain_height:
        for index in binding.free():
            if (
                _ANY_HEIGHT.search(binding.header(index))
                and np.isfinite(binding.numbers(index)).any()
            ):
                cause = (
                    f"{binding.label(index)} is not read as a height. If it is one, name it and "
                )
                warn(
                    f"{cause}its unit, as in --columns {short_name(name)}:UNIT=HEADER", binding.path
                )
                break
