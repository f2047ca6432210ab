"""Which height a column really holds, where its values say more than its header."""

import re
from dataclasses import replace
from itertools import permutations

import numpy as np

from undula.errors import warn
from undula.geodesy.units import FOOT, METRES_PER_UNIT
from undula.tables.decoding.numbers import loose_floats
from undula.tables.fields import HEIGHT_PAIR
from undula.tables.layout import recognise
from undula.tables.layout.headings import parse_heading
from undula.tables.layout.rows import Cells
from undula.tables.layout.rtklib import ABOVE_GEOID
from undula.tables.meaning.binding import Binding
from undula.tables.meaning.exports import RTKLIB
from undula.tables.meaning.geoid_evidence import GeoidEvidence

_h, _H = HEIGHT_PAIR
_SAME = 0.0006  # within the rounding of a millimetre
_CLEARLY_APART = 3.0
_KIND_WORDS = {
    _h: re.compile(r"(?i)ellipsoidal|ellipsoid(\W+(height|elev)|\W*$)|\bhae\b"),
    _H: re.compile(r"(?i)orthometric|sea level|above (the )?geoid|\+.* height"),
}
_KIND_HEADER = re.compile(r"(?i)(vert|height|elev|alt|\bz).*(datum|type|ref|system|mode)|\bcr?s\b")


def apply_stated_kind(binding: Binding, compound_crs: bool) -> None:
    """A file's only height is of the kind that its titles, a datum column or its CRS name."""
    heights = binding.unknown_heights()
    heights += [binding.columns[name].indices[0] for name in (_h, _H) if name in binding.columns]
    heights = [index for index in heights if not binding.is_empty(index)]
    if len(heights) != 1 or not binding.doubts.keys().isdisjoint((_h, _H)):
        return
    (index,) = heights
    held = next((name for name, c in binding.columns.items() if c.indices == (index,)), None)
    heading = binding.headings[index]
    if held == _h or not recognise.is_vague(heading) or (held and binding.columns[held].chosen):
        return
    texts = list(binding.layout.titles)
    for at, header in enumerate(binding.layout.headers):
        if _KIND_HEADER.search(header.replace("_", " ")) and at not in binding.skipped:
            texts += set(binding.sample[at])
    kinds = {_H} if compound_crs else set[str]()
    for text in texts:
        said = [kind for kind, words in _KIND_WORDS.items() if words.search(text)]
        kinds.update(said[:1] or [_H] * parse_heading(text[:200]).vertical_datum)
        if binding.export.one_unit and "/" in text and "+" not in text:
            kinds.add(_h)  # Emlid's project has a map grid and no vertical datum
    if len(kinds) == 1 and binding.schema.plain_height in (None, _h, _H):
        kind = kinds.pop()
        binding.columns.pop(held or "", None)
        binding.headings[index] = replace(parse_heading(kind), unit=heading.unit)
        binding.bind(kind, index)


def part_rivals(binding: Binding, geoid: GeoidEvidence) -> None:
    """Of two columns that both read as H, a vague "Elevation" one geoid height up is h."""
    rivals = binding.rivals.get(_H, ())
    if len(rivals) != 2 or _h in binding.columns or _h in binding.doubts:
        return
    for upper, lower in permutations(rivals):
        vague = [recognise.is_vague(binding.headings[index]) for index in (upper, lower)]
        apart = binding.numbers(upper) - binding.numbers(lower)
        if vague == [True, False] and any(
            geoid.singles_out({True: apart * unit, False: apart * 0}) for unit in (1, FOOT)
        ):
            del binding.doubts[_H]
            binding.bind(_h, upper)
            binding.bind(_H, lower)


def is_like_levels(binding: Binding, geoid: GeoidEvidence, index: int) -> bool:
    """Whether a column keeps near H, where an ellipsoidal height would not."""
    if _H not in binding.columns:
        return False
    apart = binding.numbers(index) - binding.numbers(_H)
    near = np.abs(apart[np.isfinite(apart)]) < _CLEARLY_APART
    return bool(near.all()) and geoid.misfit(apart) > 2 * _CLEARLY_APART


def refuse_misnamed(binding: Binding, geoid: GeoidEvidence) -> None:
    """h and H the wrong way round, and a height that its file says is above the geoid as h."""
    upper, lower = binding.columns.get(_h), binding.columns.get(_H)
    if upper and binding.export is RTKLIB and binding.header(upper.indices[0]) == ABOVE_GEOID:
        raise binding.error(above_geoid(binding, upper.indices[0]))
    if not upper or not lower or upper.unit != lower.unit or (upper.stated and lower.stated):
        return
    apart = binding.numbers(_h) - binding.numbers(_H)
    units = (METRES_PER_UNIT[upper.unit],) if upper.unit else (1.0, FOOT)
    if any(geoid.singles_out({k: apart * k for k in (-unit, *units)}) == -unit for unit in units):
        first, second = upper.indices[0], lower.indices[0]
        raise binding.doubt(
            f"h - H has the size of the geoid height but the opposite sign, so "
            f"{binding.label(first)} and {binding.label(second)} seem to be swapped "
            "(stating the units of both overrules this)",
            first,
            binding.choice("the other way round", **{_h: second, _H: first}),
        )


def above_geoid(binding: Binding, index: int) -> str:
    """Why a column of orthometric heights will not do for h."""
    remedy = "Export the points again with their ellipsoidal heights"
    if binding.export is RTKLIB:
        remedy = "Set RTKLIB's Datum/Height output to Ellipsoidal, and process it again"
    return (
        f"the heights in {binding.label(index)} are already above a geoid, and a model turns "
        f"ellipsoidal heights into such. {remedy}"
    )


def doubt_equal_heights(binding: Binding) -> None:
    """Emlid's equal columns are both h; another app's may both be above sea level."""
    if _H in binding.columns and not binding.export.one_unit and not binding.columns[_h].chosen:
        apart = np.abs(binding.numbers(_h) - binding.numbers(_H))
        if np.isfinite(apart).any() and not (apart >= _SAME).any():
            upper, lower = (binding.label(binding.columns[n].indices[0]) for n in (_h, _H))
            note = f"{upper} equals {lower}, so one of them is not what it says. Check that it is h"
            warn(note, binding.path)


def refuse_unreduced(binding: Binding, cells: Cells) -> None:
    """An app that has no geoid fills its elevations with h, or with zeros."""
    upper, lower = binding.columns.get(_h), binding.columns.get(_H)
    if not upper or not lower or lower.chosen or binding.geocentric:
        return
    h, level = (loose_floats(cells.columns[column.indices[0]]) for column in (upper, lower))
    apart = np.abs(h - level)
    known, same = np.isfinite(apart), apart < _SAME
    label = binding.label(lower.indices[0])
    if same.any() and (
        same.sum() == known.sum() or np.median(apart[known & ~same]) > _CLEARLY_APART
    ):
        where = "on every row" if same.sum() == known.sum() else f"on line {cells.lines[same][0]}"
        cause = f"{label} equals the ellipsoidal height {where}"
    elif binding.export.own_geoid and known.any() and not level[known].any():
        cause = f"{label} is zero on every row"
    else:
        return
    cause += ", so it is no height above the geoid: the project had no geoid model"
    flat = binding.choice("positions without heights", skip=lower.indices[0])
    raise binding.doubt(cause, lower.indices[0], *[flat] * (not binding.schema.needs))
