"""Doubts that only show when rows are compared with each other."""

import warnings

import numpy as np

from undula.errors import UndulaError, UndulaWarning
from undula.tables.angles import chance_of_looking_packed
from undula.tables.table import Table
from undula.tables.values import Converter

# The chance that true decimal degrees look as packed as these, below which we warn or refuse.
_WARN_BELOW, _REFUSE_BELOW = 0.02, 0.001
_REFUSE_AGAINST_HEADER_BELOW = 1e-4
_METRES_PER_DEGREE = 111_200.0


def doubt_packed_angles(table: Table, converter: Converter) -> None:
    """36.3854 may mean 36 degrees 38' 54". Digits that never reach 60 give that away."""
    columns = converter.columns
    names = [
        name
        for name in converter.angle_names()
        if name in converter.bare_angles
        and columns[name].unit in (None, "deg")
        and not columns[name].stated
    ]
    chance = chance_of_looking_packed(*(table[name] for name in names))
    if chance >= _WARN_BELOW:
        return
    says_degrees = all(columns[name].unit == "deg" for name in names)
    cause = (
        "the angles look like packed dd.mmss: their minute and second digits never reach 60. "
        f"If they are, give {converter.suggest(names, 'dd.mmss')}; if they are decimal degrees, "
        f"give {converter.suggest(names, 'deg')}"
    )
    if chance < (_REFUSE_AGAINST_HEADER_BELOW if says_degrees else _REFUSE_BELOW):
        raise UndulaError(cause, table.path)
    if not says_degrees:
        warnings.warn(f"{table.path}: {cause}", UndulaWarning, stacklevel=2)


def refuse_moved_names(table: Table, metres: float) -> None:
    """One name may be measured twice, but not at two places."""
    if "lat" not in table or "lon" not in table:
        return
    first_rows: dict[str, int] = {}
    given = table.text("point")
    first = np.array([first_rows.setdefault(name, row) for row, name in enumerate(given)])
    east = ((table.lon - table.lon[first] + 180) % 360 - 180) * np.cos(np.radians(table.lat))
    distance = _METRES_PER_DEGREE * np.hypot(table.lat - table.lat[first], east)
    moved = (distance > metres) & np.array([bool(name) for name in given])
    if moved.any():
        row = int(moved.argmax())
        raise table.error(
            row,
            f"the name {given[row]!r} is also on line {table.lines[first[row]]}, "
            f"{distance[row]:,.2f} m away. Rename one, or number the points instead with "
            f"--columns {table.option(skip='point')}",
        )
