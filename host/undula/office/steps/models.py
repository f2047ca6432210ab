"""The model that the later steps use: the fit's, one made from a published geoid, or a file."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from undula.errors import UndulaError, warn
from undula.exporting import export
from undula.model import Model, load
from undula.model.description import advice
from undula.office import drawing
from undula.office.entries import Entries
from undula.office.work import View, action
from undula.references import compile_source
from undula.region import Region
from undula.report import write_report

if TYPE_CHECKING:
    from undula.office.desk import Desk

_EXPORTS = {
    ".gtx": "GTX grid, for PROJ and QGIS",
    ".tif": "GeoTIFF grid",
    ".ggf": "Trimble grid (GGF)",
    ".gsf": "Carlson grid (GSF)",
    ".isg": "ISG grid",
    ".xyz": "XYZ text grid",
    ".geojson": "Contours (GeoJSON)",
    ".json": "Polynomial coefficients",
}


class Models:
    """The fit is compiled only when its model is first needed, which keeps refitting quick."""

    def __init__(self, desk: "Desk") -> None:
        self._desk = desk
        self._labels = Entries(
            desk.files, "name", "vertical_datum", "grid_crs", "receiver_frame", "tolerance"
        )
        self._source = Entries(desk.files, "source", "bbox", "sigma", "vertical_datum", "grid_crs")
        self._from_fit = True
        self._model: Model | None = None
        self._path = Path()
        self._sheet: View | None = None

    def new_site(self) -> None:
        self._labels.clear()
        self.use_fit()

    def fit_changed(self) -> None:
        if self._from_fit:
            self._drop()

    def use_fit(self) -> None:
        self._from_fit = True
        self._drop()

    def is_fitted(self) -> bool:
        return self._from_fit

    def available(self) -> bool:
        points = self._desk.benchmarks.points
        return self._model is not None or (self._from_fit and bool(points and points.located))

    def required(self) -> tuple[Model, Path]:
        """The model and its file."""
        if self._model is None:
            if not self._from_fit or self._desk.benchmarks.points is None:
                raise UndulaError("There is no model yet. Fit one in steps 1 and 2, or open one.")
            self._compile_fit()
        assert self._model is not None
        return self._model, self._path

    @action("save", "Labelling the model")
    def label(self, **changes: Any) -> None:
        self._labels.update(changes)
        self.fit_changed()

    @action("model", "Opening the model")
    def open(self, file: int) -> None:
        path = self._desk.files.given(file)
        self._adopt(load(path), path)

    @action("published", "Noting the choice")
    def choose(self, **changes: Any) -> None:
        self._source.update(changes)

    @action("published", "Making the model")
    def compile(self, download: bool = False) -> View:
        entries = self._source
        if (source := entries.named("source")) is None:
            raise UndulaError("Choose a height system, a global model or a grid file.")
        bbox = entries.text("bbox")
        options = {
            "download": download is True,
            "sigma": entries.number("sigma"),
            "vertical_datum": entries.text("vertical_datum"),
            "grid_crs": entries.named("grid_crs"),
        }
        model = compile_source(source, Region.parse(bbox) if bbox else None, **options)
        path = self._new_file(model.name, ".geoid")
        model.save(path)
        self._adopt(model, path)
        self._desk.work.did("fit", "compile", source, bbox=bbox, **options, output=path)
        for note in advice(model.describe()):
            warn(note)
        return {"done": f"The model in use is now {path.name}."}

    @action("save", "Making the file")
    def save(self, kind: str) -> View:
        """`kind` is ".geoid", ".html" for the report, or an export's extension."""
        if kind == ".html":
            path, summary = self._report(), "the report"
        elif kind == ".geoid":
            model, path = self.required()
            summary = f"{len(model.to_bytes()):,} bytes, identity {model.identity}"
        elif kind in _EXPORTS:
            model, source = self.required()
            path = self._desk.files.new(source.stem + kind)
            summary = export(model, path).summary
            self._desk.work.did("fit", "export", source, output=path)
        else:
            raise UndulaError(f"there is no export {kind!r}")
        return {"done": f"Saved {path.name}: {summary}.", "download": self._desk.files.offer(path)}

    def _new_file(self, name: str, ending: str) -> Path:
        return self._desk.files.new(re.sub(r"[/\\]", "_", name) + ending)

    def _name(self) -> str:
        return self._labels.text("name") or self._desk.benchmarks.file.path().stem

    def _report(self) -> Path:
        surface, model, options = self._desk.fitting.required(), None, {}
        surface.name = self._name()
        surface.vertical_datum = self._labels.text("vertical_datum") or ""
        if surface.points.located and not surface.needs_height:
            model, options = self.required()[0], {**self._compiling(), "output": self._path}
        path = self._new_file(surface.name, "-report.html")
        write_report(path, surface, model=model)
        labels = {"name": surface.name, "vertical_datum": surface.vertical_datum}
        self._desk.fitting.record(**labels, **options, report=path)
        return path

    def _compiling(self) -> dict[str, Any]:
        return {
            "grid_crs": self._labels.named("grid_crs"),
            "receiver_frame": self._labels.code("receiver_frame"),
            "tolerance": self._labels.number("tolerance"),
        }

    def _compile_fit(self) -> None:
        surface, name = self._desk.fitting.required(), self._name()
        options = {"vertical_datum": self._labels.text("vertical_datum"), **self._compiling()}
        frame = self._desk.benchmarks.options()["horizontal_frame"]
        surface.vertical_datum = ""
        model = surface.compile(name=name, horizontal_frame=frame, **options)
        path = self._new_file(name, ".geoid")
        model.save(path)
        self._model, self._path = model, path
        self._desk.fitting.record(name=None if name == path.stem else name, **options, output=path)

    def _adopt(self, model: Model, path: Path) -> None:
        sheet = drawing.sheet(drawing.model_map(model))
        self._drop()
        self._from_fit, self._model, self._path, self._sheet = False, model, path, sheet

    def _drop(self) -> None:
        self._model = self._sheet = None
        self._desk.work.forget("save", "model", "published", "upload")
        self._desk.heights.model_changed()

    def views(self) -> View:
        name = None
        if self.available():
            name = self._name() if self._model is None else self._model.name
        view = {
            "labels": self._labels.view(),
            "source": self._source.view(),
            "from_fit": self._from_fit,
            "name": name,
            "identity": self._model and self._model.identity,
            "vertical_datum": self._model and self._model.vertical_datum,
            "exports": _EXPORTS,
        }
        return {"model": view, "model_sheet": self._sheet}
