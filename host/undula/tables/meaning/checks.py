"""Doubts that only show when rows are compared with each other."""

from typing import Any

import numpy as np

from undula.arrays import Floats, wrap_longitude
from undula.errors import warn
from undula.geodesy.ellipsoid import METRES_PER_DEGREE
from undula.tables.decoding.angles import chance_of_looking_packed
from undula.tables.doubt import Doubt
from undula.tables.meaning.table import Table
from undula.tables.meaning.values import Converter

# The chance that true decimal degrees look as packed as these, below which we warn or refuse.
_WARN_BELOW, _REFUSE_BELOW = 0.02, 0.001
_REFUSE_AGAINST_HEADER_BELOW = 1e-4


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
    values = [table[name] for name in names]
    chance = chance_of_looking_packed(*values)
    closely = chance_of_looking_packed(*values, neighbours=True)
    if chance >= _WARN_BELOW and closely >= _REFUSE_BELOW:
        return
    says_degrees = all(columns[name].unit == "deg" for name in names)
    doubt = Doubt(
        "the angles look like packed dd.mmss: their minute and second digits never reach 60",
        table.path,
        column=columns[names[0]].indices[0],
        candidates=[
            converter.angles_as("packed angles", "dd.mmss", names),
            converter.angles_as("decimal degrees", "deg", names),
        ],
    )
    if chance < (_REFUSE_AGAINST_HEADER_BELOW if says_degrees else _REFUSE_BELOW):
        raise doubt
    if not says_degrees:
        warn(str(doubt))


def metres_apart(table: Table, rows: Any, others: Any) -> Floats:
    """The rough distance between rows, given by index."""
    if "lat" not in table:
        x, y = table["easting"], table["northing"]
        return np.hypot(x[rows] - x[others], y[rows] - y[others])
    lat, lon = table.lat, table.lon
    east = wrap_longitude(lon[rows] - lon[others]) * np.cos(np.radians(lat[rows]))
    return METRES_PER_DEGREE * np.hypot(lat[rows] - lat[others], east)


def refuse_moved_names(table: Table, metres: float) -> None:
    """One name may be measured twice, but not at two places."""
    first_rows: dict[str, int] = {}
    given = table.text("point")
    first = np.array([first_rows.setdefault(name, row) for row, name in enumerate(given)])
    distance = metres_apart(table, np.arange(len(table)), first)
    moved = (distance > metres) & np.array([bool(name) for name in given])
    if moved.any():
        row = int(moved.argmax())
        raise table.doubt(
            row,
            f"the name {given[row]!r} is also on line {table.lines[first[row]]}, "
            f"{distance[row]:,.2f} m away. Rename one",
            {"numbered points instead": "point"},
        )
