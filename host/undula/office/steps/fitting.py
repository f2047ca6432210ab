"""Fit: the surface under the user's choices, and how good it is."""

from dataclasses import asdict, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from undula.errors import UndulaError
from undula.office import drawing, findings
from undula.office.entries import Entries
from undula.office.work import View, action
from undula.references import egm2008_installed
from undula.surfaces import Surface, fit
from undula.surfaces.comparison import Comparison
from undula.surfaces.options import COVARIANCES, ESTIMATES, METHODS, Options

if TYPE_CHECKING:
    from undula.office.desk import Desk

_TUNING = [each.name for each in fields(Options)[1:]]
_CHOICES = {"covariance": COVARIANCES, "estimate": ESTIMATES}
_MOST_TRIED = 8


class Fitting:
    def __init__(self, desk: "Desk") -> None:
        self._desk = desk
        self._entries = Entries(desk.files, "method", "reference", "dem", "bbox", *_TUNING)
        self._exclude: list[str] = []
        self._keep: list[str] = []
        self._tried: list[View] = []
        self.surface: Surface | None = None
        self._result = self._map = self._comparison = None

    def start_afresh(self, *, new_file: bool) -> None:
        """The benchmarks have changed, so nothing that came of them holds."""
        self._drop_surface()
        self._tried = []
        self._desk.work.forget("fit")
        if new_file:
            self._exclude, self._keep = [], []
            self._entries.clear()
            self._desk.models.new_site()

    @action("fit", "Fitting")
    def run(self, **changes: Any) -> None:
        if "method" in changes:
            self._entries.clear(*_TUNING)
        self._entries.update(changes)
        self._refit()

    @action("fit", "Fitting")
    def weigh(self, point: str, how: str) -> None:
        """`how` is "exclude", "keep" (at full weight) or "auto" (as the method sees fit)."""
        if point not in self._desk.benchmarks.required().names:
            raise UndulaError(f"there is no benchmark named {point!r}")
        self._exclude = [name for name in self._exclude if name != point] + [point] * (
            how == "exclude"
        )
        self._keep = [name for name in self._keep if name != point] + [point] * (how == "keep")
        self._refit()

    @action("compare", "Comparing the methods")
    def compare(self) -> None:
        self._comparison = [
            findings.compared(row) | {"entries": self._entries_for(row)}
            for row in self.required().compare()
        ]

    def required(self) -> Surface:
        if self.surface is None:
            self._refit()
        assert self.surface is not None
        return self.surface

    def record(self, **more: object) -> None:
        """Note the command that makes this fit."""
        benchmarks = self._desk.benchmarks
        options = {name: value for name, value in self._options().items() if value != "auto"}
        options |= {
            "exclude": self._exclude,
            "keep": self._keep,
            "bbox": self._entries.text("bbox"),
        }
        path = benchmarks.file.path()
        self._desk.work.did("fit", "fit", path, **benchmarks.options(), **options, **more)

    def _options(self) -> dict[str, Any]:
        entries = self._entries
        return {
            "method": entries.text("method") or "auto",
            "reference": entries.named("reference") or "auto",
            "dem": entries.file("dem"),
            **{
                name: (entries.text if name in _CHOICES else entries.number)(name)
                for name in _TUNING
            },
        }

    def _entries_for(self, row: Comparison) -> View | None:
        """The changes to the form that give a compared method."""
        if row.options is None or row.chosen:
            return None
        entries = {
            name: str(value) for name, value in asdict(row.options).items() if value is not None
        }
        if row.reference.lower() in ("auto", "none", "egm96", "egm2008"):
            entries["reference"] = row.reference.lower()
        elif self._entries.file("dem") or not isinstance(self._entries.named("reference"), Path):
            return None  # a reference with terrain, which the form cannot name
        return entries

    def _drop_surface(self) -> None:
        self.surface = self._result = self._map = self._comparison = None
        self._desk.work.forget("compare")
        self._desk.models.fit_changed()

    def _refit(self) -> None:
        benchmarks, before = self._desk.benchmarks, self._result
        points = benchmarks.required()
        self._drop_surface()
        known = set(points.names)  # another column may have become the names
        self._exclude = [name for name in self._exclude if name in known]
        self._keep = [name for name in self._keep if name in known]
        surface = fit(
            points,
            exclude=self._exclude,
            keep=self._keep,
            region=self._entries.text("bbox"),
            check=benchmarks.check,
            **self._options(),
        )
        left_out = np.isin(points.names, self._exclude)
        result = findings.result(surface) | {"before": before and before["rms"]}
        sheet = drawing.sheet(surface.map(drawing.NODES), points.located)
        self._map = {"sheet": sheet, **findings.residuals(surface, points, left_out)}
        self.surface, self._result = surface, result
        tried = {
            name: result[name] for name in ("method", "reference", "count", "rms", "check_rms")
        }
        self._tried = [*(each for each in self._tried if each != tried), tried][-_MOST_TRIED:]
        self._desk.models.use_fit()
        self.record()

    def views(self) -> View:
        view = {
            "entries": self._entries.view(),
            "methods": METHODS,
            "choices": _CHOICES,
            "references": ["auto", "none", "egm96", *["egm2008"] * egm2008_installed()],
            "exclude": self._exclude,
            "keep": self._keep,
            "result": self._result,
            "comparison": self._comparison,
            "tried": self._tried,
        }
        return {"fit": view, "fit_map": self._map}
