"""Decide which column holds which field. Real doubt is refused, with the option that settles it."""

from dataclasses import replace

import numpy as np

from undula.geodesy.ellipsoid import WGS84
from undula.tables import fields
from undula.tables.decoding.numbers import is_number
from undula.tables.fields import HEIGHT_PAIR
from undula.tables.layout import recognise
from undula.tables.meaning.angle_cells import angle_columns
from undula.tables.meaning.binding import Binding
from undula.tables.meaning.chosen import bind_chosen

_HIGHEST_GROUND = 10_000.0


def match_columns(binding: Binding) -> Binding:
    """Fill in a new binding, by the surest rule first."""
    bind_chosen(binding)
    _bind_fixed(binding)
    _bind_by_rank(binding)
    _bind_letters(binding)
    _bind_geocentric(binding)
    _bind_third_coordinate(binding)
    _bind_plain_height(binding)
    _bind_angle_parts(binding)
    _bind_unnamed_points(binding)
    return binding


def _bind_fixed(binding: Binding) -> None:
    """What the format fixes comes before any header that claims the same."""
    for name, indices in binding.layout.fixed.items():
        listed = any(binding.headings[index].text != binding.header(index) for index in indices)
        wanted = name in binding.known and name not in binding.columns
        if wanted and not listed and binding.unbound >= set(indices):
            binding.bind(name, indices[0])
            binding.columns[name] = replace(binding.columns[name], indices=indices)
            binding.unbound -= set(indices)


def _bind_by_rank(binding: Binding) -> None:
    ranked: dict[tuple[tuple[int, int], int, str], list[int]] = {}
    lost = binding.lone_capital_h()
    for index in binding.unbound - lost:
        for order, field in enumerate(binding.known.values()):
            if found := recognise.rank(field, binding.headings[index]):
                ranked.setdefault((found, order, field.name), []).append(index)
    for ((rank, _), _, name), indices in sorted(ranked.items()):
        indices = sorted(set(indices) & binding.unbound)
        if name in binding.columns or name in binding.doubts or not indices:
            continue
        index = _choose(binding, name, indices)
        if index is not None:
            binding.bind(name, index, rank)


def _choose(binding: Binding, name: str, indices: list[int]) -> int | None:
    """The column of a field that several headers claim, or None with the doubt noted."""
    field = binding.known[name]
    indices = [index for index in indices if not binding.is_empty(index)] or indices[:1]
    if field.kind in ("latitude", "longitude"):
        parts = angle_columns(binding.sample, indices[0], field.kind, binding.headings)
        indices = indices[:1] + [index for index in indices[1:] if index not in parts]
    first = indices[0]
    if binding.headings[first].key == "geoid" and all(
        c[:1].isalpha() for c in binding.sample[first]
    ):
        return None  # it names a geoid model
    alike = all(binding.sample[index] == binding.sample[first] for index in indices)
    if field.kind == "text" or field.incidental or alike:
        return first
    units = [binding.headings[index].unit for index in indices]
    cores = {binding.headings[index].words for index in indices}
    in_several_units = None not in units and len(set(units)) == len(units)
    if len(cores) == 1 and in_several_units and cores != {("h",)}:
        return indices[min(range(len(units)), key=lambda i: units[i] not in ("m", "deg"))]
    second = indices[1]
    both = f"columns {first + 1} ({binding.headings[first].text!r}) and {second + 1} "
    both += f"({binding.headings[second].text!r})"
    binding.rivals[name] = indices
    if name in HEIGHT_PAIR and cores == {("h",)}:
        binding.doubts[HEIGHT_PAIR[0]] = binding.doubts[HEIGHT_PAIR[1]] = binding.doubt(
            f"{both} have lost the case that tells the ellipsoidal height h from the "
            "orthometric height H",
            first,
            binding.choice("h first", ellipsoidal_height=first, orthometric_height=second),
            binding.choice("H first", ellipsoidal_height=second, orthometric_height=first),
        )
    else:
        vague = {index: recognise.is_vague(binding.headings[index]) for index in indices}
        sure = [i for i in indices if binding.headings[i].key.startswith("orth")]
        offered = [i for i in indices if not (sure and vague[i])]  # the vague one may be h
        binding.doubts[name] = binding.doubt(
            f"{both} could both be the {name.replace('_', ' ')}",
            first,
            *(binding.choice(binding.label(index), **{name: index}) for index in offered),
        )
    binding.unbound -= set(indices)
    return None


def _bind_letters(binding: Binding) -> None:
    """E is an easting. N is a northing or a geoid height, by what else the file has."""
    east, norths = binding.lettered("e"), binding.lettered("n")
    if len(east) == 1 and "easting" not in binding.columns:
        binding.bind("easting", east[0])
    may_be_northing = "easting" in binding.columns and "northing" not in binding.columns
    if not norths or not (may_be_northing or "geoid_height" not in binding.columns):
        return
    first, last = norths[0], norths[-1]
    if not may_be_northing:
        index = _choose(binding, "geoid_height", norths)
        if index is not None:
            binding.bind("geoid_height", index)
    elif len(norths) > 1:
        binding.doubts["northing"] = binding.doubts["geoid_height"] = binding.doubt(
            f"columns {first + 1} and {last + 1} are both N, which may be a northing or a "
            "geoid height",
            first,
            binding.choice("the northing first", northing=first, geoid_height=last),
        )
    elif (
        "geoid_height" in binding.columns
        or (np.abs(binding.numbers(first)) > fields.LARGEST_GEOID_HEIGHT).any()
        or (east and abs(east[0] - first) == 1 and "lat" not in binding.columns)
    ):
        binding.bind("northing", first)
    else:
        binding.doubts["northing"] = binding.doubts["geoid_height"] = binding.doubt(
            f"{binding.label(first)} may be a northing or a geoid height",
            first,
            binding.choice("a northing", northing=first),
            binding.choice("a geoid height", geoid_height=first),
        )


def _bind_geocentric(binding: Binding) -> None:
    """Bare X, Y and Z are geocentric if they lie on the ground, and Z is no height."""
    names = tuple(field.name for field in fields.GEOCENTRIC)
    lettered = [binding.lettered(letter) for letter in "xyz"]
    if binding.schema.located and all(lettered):
        xyz = np.column_stack([binding.numbers(found[0]) for found in lettered])
        on_ground = np.abs(WGS84.geodetic(np.nan_to_num(xyz))[2]) < _HIGHEST_GROUND
        if 2 * on_ground.sum() > len(xyz) and (np.abs(xyz[:, 2]) > _HIGHEST_GROUND).any():
            for name, found in zip(names, lettered, strict=True):
                binding.bind(name, found[0])
    elsewhere = binding.columns.keys() >= {"lat", "lon"} or "easting" in binding.columns
    if binding.columns.keys() >= set(names) and not elsewhere:
        binding.geocentric = names
        for name in names:
            binding.columns[name] = replace(
                binding.columns[name], unit=binding.columns[name].unit or "m"
            )
        height = replace(binding.columns[names[2]], field=fields.ELLIPSOIDAL_HEIGHT, unit="m")
        binding.columns["ellipsoidal_height"] = replace(height, stated=True)


def _bind_third_coordinate(binding: Binding) -> None:
    """A geometry's Z is what its format says, unless an attribute says it again or better."""
    (index,) = binding.layout.fixed.get("z", (None,))
    if index is None or index not in binding.unbound:
        return
    meaning, z = binding.layout.z or "", binding.numbers(index)
    repeated = [i for i in binding.unknown_heights() if i != index]
    repeated += [
        binding.columns[name].indices[0] for name in HEIGHT_PAIR if name in binding.columns
    ]
    repeated = [i for i in repeated if np.allclose(binding.numbers(i), z, 0, 0.001, True)]
    if meaning in binding.columns or meaning == "ignored" or repeated:
        binding.unbound.discard(index)
    elif meaning in HEIGHT_PAIR:
        binding.bind(meaning, index)
        unit = None if binding.layout.height_unit else "m"
        binding.columns[meaning] = replace(binding.columns[meaning], unit=unit)


def _bind_plain_height(binding: Binding) -> None:
    name, heights = binding.schema.plain_height, binding.unknown_heights()
    if name and heights and name not in binding.columns and name not in binding.doubts:
        index = _choose(binding, name, heights)
        if index is not None:
            binding.bind(name, index)


def _bind_angle_parts(binding: Binding) -> None:
    for name, column in binding.columns.items():
        kind = column.field.kind
        if kind in ("latitude", "longitude") and len(column.indices) == 1:
            parts = angle_columns(binding.sample, column.indices[0], kind, binding.headings)
            if len(parts) > 1 and binding.unbound >= set(parts) - set(column.indices):
                binding.unbound -= set(parts)
                heading = replace(column.heading, sign=1)
                binding.columns[name] = replace(column, indices=parts, heading=heading)


def _bind_unnamed_points(binding: Binding) -> None:
    """A first column of text names the points, whatever its header."""
    if (
        fields.POINT.name not in binding.columns
        and 0 in binding.free()
        and not binding.option.ordered
    ):
        cells = binding.sample[0]
        if len(set(cells)) == len(cells) and not all(map(is_number, cells)):
            binding.bind(fields.POINT.name, 0)
