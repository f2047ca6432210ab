"""Benchmarks in a download of the device's stored points.

The download's own H and N came from the device's model, so fitting them would be circular. Only
rows with a `levelled_height` are benchmarks.
"""

from dataclasses import replace

import numpy as np

from undula.arrays import Floats, wrap_longitude
from undula.errors import UndulaError, warn
from undula.tables import fields
from undula.tables.meaning.checks import metres_apart
from undula.tables.meaning.quality import receiver_sigmas
from undula.tables.meaning.table import Table, list_lines
from undula.tables.schema import Field, Schema

STORED_POINTS = Schema(
    "stored points",
    (
        fields.ELLIPSOIDAL_HEIGHT,
        Field("levelled_height", "length", limits=fields.ORTHOMETRIC_HEIGHT.limits),
        Field("target", "text"),
        Field("purpose", "text"),
        *fields.QUALITY,
    ),
)
_MAP = {"easting", "northing"}
_SAME_MARK_METRES = 20.0
# Two visits to a mark may differ by this much in h, or by so many of their sigmas.
_SAME_HEIGHT_METRES, _SAME_HEIGHT_SIGMAS = 0.1, 4.0


def levelled_marks(table: Table) -> Table:
    """One row for each benchmark, its occupations averaged."""
    if "levelled_height" not in table or "ellipsoidal_height" not in table:
        raise UndulaError(
            "these heights came from the device's model, so fitting them would be circular. Occupy "
            "benchmarks with Site check, or type their levelled heights into a column "
            "levelled_height beside ellipsoidal_height",
            table.path,
        )
    levelled = np.isfinite(table["levelled_height"])
    failed = np.array(table.text("purpose")) == "failed_check"
    if failed.any():
        warn(
            f"the site checks on {list_lines(table.lines[failed])} failed, and are left out",
            table.path,
        )
    if unlevelled := np.count_nonzero(~levelled & ~failed):
        warn(
            f"{unlevelled} of {len(table)} points have no levelled_height and are left out",
            table.path,
        )
    rows = np.flatnonzero(levelled & ~failed)
    if not len(rows):
        raise UndulaError("has no benchmark left", table.path)
    sigmas = receiver_sigmas(table, "sigma_ellipsoidal")
    weights = np.ones(len(table))
    if weighed := sigmas is not None and np.isfinite(sigmas[rows]).all():
        weights = np.asarray(sigmas) ** -2.0
    targets, marks = table.text("target"), dict[str, list[int]]()
    for row in rows.tolist():
        marks.setdefault(targets[row] or table.names[row], []).append(row)
    for name, visits in marks.items():
        _check_visits(table, name, visits, weights**-0.5 * weighed)
    numbers = {
        name: np.array([np.average(table[name][at], weights=weights[at]) for at in marks.values()])
        for name in ("lat", "ellipsoidal_height", "levelled_height", *table.numbers.keys() & _MAP)
    }
    if weighed:  # visits share most of their error, so the best one's sigma stands
        numbers["sigma_ellipsoidal"] = np.array(
            [weights[at].max() ** -0.5 for at in marks.values()]
        )
    numbers["lon"] = np.array(
        [
            wrap_longitude(table.lon[visits], table.lon[visits[0]]).mean()
            for visits in marks.values()
        ]
    )
    numbers["orthometric_height"] = numbers.pop("levelled_height")
    columns = table.binding.columns
    columns["orthometric_height"] = columns["levelled_height"]
    lines = table.lines[[visits[0] for visits in marks.values()]]
    return replace(table, lines=lines, names=list(marks), numbers=numbers, texts={})


def _check_visits(table: Table, name: str, visits: list[int], sigmas: Floats) -> None:
    first = visits[0]
    for row in visits:
        if np.isnan(table["ellipsoidal_height"][row]):
            raise table.error(row, f"the ellipsoidal height h of {name!r} is missing")
        earlier = f"{name!r} is also on line {table.lines[first]}"
        if (distance := metres_apart(table, row, first)) > _SAME_MARK_METRES:
            raise table.error(row, f"{earlier}, {distance:,.0f} m away. Rename one")
        if abs(table["levelled_height"][row] - table["levelled_height"][first]) > 1e-4:
            raise table.error(row, f"{earlier}, with another levelled_height. Correct one")
        apart = abs(table["ellipsoidal_height"][row] - table["ellipsoidal_height"][first])
        sigma = np.hypot(*sigmas[[first, row]])
        if apart > max(_SAME_HEIGHT_METRES, _SAME_HEIGHT_SIGMAS * sigma):
            cause = f"{earlier}, {apart:.3f} m apart in h. Clear the wrong one's levelled_height"
            raise table.error(row, cause)
