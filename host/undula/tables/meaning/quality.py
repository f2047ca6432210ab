"""A row's own fix type and sigma."""

import re

import numpy as np

from undula.arrays import Floats
from undula.errors import warn
from undula.tables.meaning.binding import Binding
from undula.tables.meaning.exports import RTKLIB
from undula.tables.meaning.table import Table
from undula_core.readout import ASSUMED_VERTICAL_TMM, RANK

UNKNOWN = ""
NO_HEIGHT = ("none", "dead_reckoning", "manual", "simulated")
FIXES = (UNKNOWN, "fixed", "float", "dgps", "single", "ppp", *NO_HEIGHT)
# The first that matches counts: "RTK float" is no fixed solution, nor is "no fix".
_WORDS = {
    "none": r"^no[ _-]?(fix|sol|pos)|^none$|invalid|\b2[ -]?d\b",
    "float": r"float|flt|not fixed|unfixed|浮",
    "dgps": r"dgps|dgnss|sbas|waas|egnos|diff|差分",
    "ppp": r"ppp|rtx|xfill",
    "single": r"single|autonom|stand.?alone|\b(spp|sps|pps|3[ -]?d)\b|^(gps|gnss)( fix)?$|单点",
    "dead_reckoning": r"dead.?reck|^dr$",
    "simulated": r"simulat",
    "manual": r"^manual$",
    "fixed": r"fix|^rtk$|_int$|固定",
}
# Numbers mean nothing by themselves: 1 is a single fix in GGA and a fixed one in RTKLIB.
_GGA_CODES = "none single dgps single fixed float dead_reckoning manual simulated dgps".split()
_RTKLIB_CODES = "none fixed float dgps dgps single ppp dead_reckoning".split()
_GGA_HEADERS = ("fixid", "fixquality", "ggaquality", "gpsquality")
_ANY_KIND = ("status", "quality", "solution")  # such a column need not be about the fix
_ASSUMED = {fix: ASSUMED_VERTICAL_TMM[rank] / 10_000 for fix, rank in RANK.items()}
_ASSUMED["ppp"] = _ASSUMED["float"]


class FixReader:
    """Turns a file's words or codes for fix types into those of `FIXES`."""

    def __init__(self, binding: Binding) -> None:
        column = binding.columns["fix"]
        key, index = column.heading.key, column.indices[0]
        self._codes = _RTKLIB_CODES if binding.export is RTKLIB else []
        self._codes = _GGA_CODES if key in _GGA_HEADERS else self._codes
        cells = set(binding.sample[index]) - {""}
        found = set(map(self._fix, cells))
        self.is_about_fixes = bool(found - {UNKNOWN, *NO_HEIGHT * (key in _ANY_KIND)})
        if cells and not self.is_about_fixes and key not in _ANY_KIND:
            warn(
                f"the codes in {binding.label(index)} are not known, so fix types "
                "do not count. If they are NMEA's, head the column 'GGA quality'",
                binding.path,
            )

    def read(self, cells: list[str]) -> list[str]:
        fixes = {cell: self._fix(cell) for cell in set(cells)}
        return list(map(fixes.__getitem__, cells))

    def _fix(self, cell: str) -> str:
        if code := re.fullmatch(r"([0-9])(?:[.,]0*)?", cell):
            return self._codes[int(code[1])] if int(code[1]) < len(self._codes) else UNKNOWN
        return next((fix for fix, word in _WORDS.items() if re.search(word, cell.lower())), UNKNOWN)


def receiver_sigmas(table: Table, *names: str) -> Floats | None:
    """Each row's sigma of h in metres: its own, or else the one usual for its fix type.

    The first of the fields `names` that a row has is its own; zero means that none was known. A
    row with neither gets NaN, and a file with neither None.
    """
    columns = [table[name] for name in names if table.has_values(name)]
    if "fix" in table:
        columns.append(np.array([_ASSUMED.get(fix, np.nan) for fix in table.text("fix")]))
    sigmas = None
    for column in columns:
        column = np.where(column > 0, column, np.nan)
        sigmas = column if sigmas is None else np.where(np.isnan(sigmas), column, sigmas)
    return sigmas
