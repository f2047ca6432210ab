"""Orthometric heights H = h - N for a file of GNSS positions, in bounded memory."""

import os
from dataclasses import replace
from tempfile import SpooledTemporaryFile
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np

from undula.arrays import Floats
from undula.errors import UndulaError, warn
from undula.heights.log_files import is_nmea_log
from undula.heights.logs import write_log_heights
from undula.tables import Preview, Schema, Table, fields, preview_table, stream_table
from undula.tables.meaning.quality import FIXES, NO_HEIGHT, receiver_sigmas
from undula.tables.writing import chosen_words, csv_rows, fixed_point
from undula_core.readout import orthometric

if TYPE_CHECKING:
    from undula.model import Model

_OVERALL = ("accuracy", "precision", "rms", "3d rms", "rms 3d", "3d accuracy", "accuracy 3d")
POSITIONS = Schema(
    "positions",
    (
        fields.ELLIPSOIDAL_HEIGHT,
        *fields.QUALITY,
        replace(fields.SIGMA, spellings=(*fields.DEVIATION_WORDS, *_OVERALL), incidental=True),
        replace(fields.SIGMA_ORTHOMETRIC, incidental=True),
        fields.ANTENNA_HEIGHT,
    ),
    gaps=True,
    max_rows=None,
)
_MAX_POLE = 20.0
_SAME_POLE = 0.0015
_COLUMNS = "point,lat,lon,ellipsoidal_height,geoid_height,orthometric_height,sigma,status"
_STATUSES = ("ok", "no_position", "no_fix", *NO_HEIGHT[1:], "no_altitude", "outside_model")
_SIGMAS = ("sigma_ellipsoidal", "sigma", "sigma_orthometric")
_HELD_CHARACTERS = 1 << 16


def write_heights(
    model: "Model",
    path: str | os.PathLike[str],
    out: TextIO,
    crs: Any = None,
    *,
    pole: float | None = None,
    altitude: str | None = None,
    separation: str | None = None,
    separation_sign: str | None = None,
    columns: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> None:
    """Write to `out` a CSV row for each point of a point file, or each epoch of an NMEA log.

    `pole` is the antenna height in metres: H = h - pole - N. `altitude`, `separation` and
    `separation_sign` are for logs (see `write_log_heights`). `crs`, `columns`, `encoding` and
    `sheet` are for point files (see `undula.read_points`); without `crs`, positions are in the
    model's frame. A point file that is refused leaves nothing in `out`.

    >>> import sys, undula
    >>> from undula.bundle import bundled
    >>> from undula.grids import GeoidGrid
    >>> model = undula.compile_model(GeoidGrid(-2, 36, 2, 2, np.full((2, 2), -16.5)), sigma=0.02)
    >>> path = bundled("examples") / "nairobi" / "check_points.csv"
    >>> write_heights(model, path, sys.stdout, pole=2.0)  # doctest: +ELLIPSIS
    point,lat,lon,ellipsoidal_height,geoid_height,orthometric_height,sigma,status
    Marulais,-1.225693889,36.915088028,1571.6542,-16.5000,1586.1542,0.0200,ok
    ...
    """
    if pole is not None and not 0 <= pole <= _MAX_POLE:
        raise UndulaError(f"--pole must be 0 to {_MAX_POLE:g} metres, not {pole:g}")
    for_logs = {"altitude": altitude, "separation": separation, "separation_sign": separation_sign}
    for_logs = {name: value for name, value in for_logs.items() if value is not None}
    for_points = {"crs": crs, "columns": columns, "encoding": encoding, "sheet": sheet}
    for_points = {name: value for name, value in for_points.items() if value is not None}
    if os.path.isfile(path) and is_nmea_log(path):
        for name in for_points:
            raise UndulaError(f"is an NMEA log, to which --{name} does not apply", path)
        write_log_heights(path, model, out, pole=pole, **for_logs)
        return
    for name in for_logs if os.path.exists(path) else ():
        raise UndulaError(f"is not an NMEA log, so --{name.replace('_', '-')} does not apply", path)
    # A late row may yet show that the first ones were in another unit.
    with SpooledTemporaryFile(_HELD_CHARACTERS, "w+", encoding="utf-8", newline="") as held:
        rows = _Rows(model, pole or 0.0)
        for table in stream_table(
            path, POSITIONS, frame=model.frame, for_heights=True, **for_points
        ):
            held.write(rows.text(table))
        rows.report(os.fspath(path))
        held.seek(0)
        while text := held.read(_HELD_CHARACTERS) + held.readline():
            out.write(text)


def preview_positions(path: str | os.PathLike[str], crs: Any = None, **options: Any) -> Preview:
    """How `write_heights` reads a point file with these arguments, or how far it gets and why.

    >>> from undula.bundle import bundled
    >>> preview = preview_positions(bundled("examples") / "nairobi" / "check_points.csv")
    >>> [column.meaning for column in preview.columns][2:5]
    ['lat', 'lon', 'h']
    """
    return preview_table(path, POSITIONS, crs, for_heights=True, **options)


class _Rows:
    """Turns one table after another into CSV text, and keeps what must be said at the end."""

    def __init__(self, model: "Model", pole: float) -> None:
        self._model, self._pole = model, pole
        self._total = self._outside = 0
        self._swapped = False
        self._notes: dict[str, None] = {}

    def text(self, table: Table) -> str:
        model, missing = self._model, np.full(len(table), np.nan)
        placed = np.isfinite(table.lat) & np.isfinite(table.lon)
        lat, lon = np.where(placed, table.lat, np.nan), np.where(placed, table.lon, np.nan)
        # Rounded first, so that the columns add up as printed.
        h, pole = np.round(table.numbers.get("ellipsoidal_height", missing), 4), self._poles(table)
        n, sigma = model.predict(lat, lon)
        n = np.round(n, 4)
        fixes = np.zeros(len(table), int)
        if "fix" in table:
            fixes = np.array(list(map(FIXES.index, table.text("fix"))))
        unmeasured = [fixes == FIXES.index(fix) for fix in NO_HEIGHT]
        faults = [~placed, *unmeasured, np.isnan(h), np.isnan(n)]
        status = np.select(faults, range(1, len(_STATUSES)), 0)
        level = np.where(status == 0, orthometric(h, pole, n), np.nan)
        of_n = "geoid_height" in table.binding.columns  # a plain sigma beside N is that of N
        measured = receiver_sigmas(table, *(s for s in _SIGMAS if not (of_n and s == "sigma")))
        sigma = sigma if measured is None else np.hypot(sigma, measured)
        cells = [fixed_point(angle, 9) for angle in (lat, lon)]
        cells += [
            fixed_point(length, 4) for length in (h, n, level, np.where(np.isnan(n), np.nan, sigma))
        ]
        cells.append(chosen_words(_STATUSES, status))
        header = _COLUMNS
        if model.grid_crs:
            header += ",easting,northing"
            cells += [fixed_point(v, 4) for v in model.project(lat, lon, np.nan_to_num(h - pole))]
        if measured is not None:
            header += ",fix,receiver_sigma"
            cells += [chosen_words(FIXES, fixes), fixed_point(measured, 4)]
        first = not self._total
        self._count(table, int(np.sum(placed & np.isnan(n))))
        return f"{header}\n" * first + csv_rows(table.names, cells)

    def _poles(self, table: Table) -> Floats:
        """What to take off each h: never a pole that the file's maker has taken off already."""
        export, poles = table.binding.export, np.full(len(table), self._pole)
        if "antenna_height" not in table:
            if export.of_the_mark and self._pole:
                cause = f"holds heights of the ground, from {export.name}. Leave out --pole"
                raise UndulaError(cause, table.path)
            return poles
        recorded, label = np.nan_to_num(table["antenna_height"]), table.label("antenna_height")
        other = (recorded > 0) & (np.abs(recorded - self._pole) > _SAME_POLE)
        if export.of_the_mark:
            if self._pole and other.any():
                row = int(other.argmax())
                cause = f"{export.name} has taken a pole of {recorded[row]:.3f} m off h already"
                raise table.error(row, f"{cause}. Leave out --pole")
            if self._pole and recorded.any():
                self._notes[f"{export.name} has taken the pole off h already; it counts once"] = (
                    None
                )
            return np.where(recorded > 0, 0.0, poles)
        if other.any():
            doubt = (
                "" if export.of_the_mark is False else ", unless the app has taken it off already"
            )
            advice = f"For the height of the ground give it in metres as --pole{doubt}"
            advice = "It differs from --pole, which is" if self._pole else advice
            self._notes[f"{label} is not applied. {advice}"] = None
        elif recorded.any() and export.of_the_mark is None:
            self._notes[f"check that the app has not taken {label} off h already"] = None
        return poles

    def _count(self, table: Table, outside: int) -> None:
        if "ellipsoidal_height" not in table:
            self._notes[
                "no column reads as the ellipsoidal height h, so only N is given. If there is one, "
                "name it with --columns h=HEADER"
            ] = None
        if not self._total and outside == len(table) and table.crs is None:
            self._swapped = self._model.region.contains(
                np.clip(table.lon, -90, 90), table.lat
            ).any()
        self._total, self._outside = self._total + len(table), self._outside + outside

    def report(self, path: str) -> None:
        if self._outside:
            hint = ". Latitude and longitude seem to be swapped" if self._swapped else ""
            count = f"{self._outside:,} of {self._total:,}"
            self._notes[f"no height for {count} points, which lie outside the model{hint}"] = None
        for note in self._notes:
            warn(note, path)
