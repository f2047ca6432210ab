"""Turn any source of geoid heights into a model file."""

from dataclasses import replace
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from undula.arrays import Floats
from undula.errors import UndulaError, warn
from undula.geodesy.source import GeoidSource, Predicts, as_source
from undula.grids.grid import GeoidGrid
from undula.model import labels
from undula.model.approximation import approximate
from undula.model.compiled import Model, contents_of
from undula.model.contents import Contents, Heights, frame_of
from undula.model.layer import Layer
from undula.model.nodes import keep_nodes
from undula.model.patch_fitting import fit_map_grid, open_map_grid
from undula.model.reframing import FRAME_NOTES, Reframed, frame_notes
from undula.model.sampling import Sampler
from undula.model.search import OutOfReach
from undula.model.sigmas import SigmaSurvey, level_layer, widened
from undula.model.tolerance import Tolerance
from undula.model.verification import verify
from undula.region import NMIN_PER_DEGREE, Region, to_nanominutes

if TYPE_CHECKING:
    from undula.crs import Frame

DEFAULT_TOLERANCE = 0.001
SMALL_MODEL_BYTES = 4000
_SIGMA_BYTES = 700


def compile_model(
    source: Predicts,
    region: Region | None = None,
    *,
    name: str | None = None,
    vertical_datum: str | None = None,
    horizontal_frame: str | None = None,
    provenance: dict[str, Any] | None = None,
    validation: dict[str, Any] | None = None,
    tolerance: float | None = None,
    grid_crs: Any = None,
    sigma: float | None = None,
    receiver_frame: str | None = None,
) -> Model:
    """The smallest model that follows `source` over `region`, verified on its finished bytes.

    `source` is a `GeoidSource`, or anything else that has `predict(lat, lon)`. Only a fitted
    surface may be taken beyond its own region. Whatever is not given comes from the source's
    attribute of the same name; a `Model` also keeps its map grid and its receiver's frame.

    - `tolerance`: metres, 1 mm by default. For a fitted surface the default grows to a tenth of the
      local sigma, unless 1 mm can be had within 4 kB.
    - `sigma`: metres; it replaces the source's.
    - `grid_crs`: the map grid whose easting and northing the controller shows.
    - `horizontal_frame`: the source's reference frame, as a CRS or a name; other text is a label.
    - `receiver_frame`: `CRS@EPOCH` that the receiver works in, if that is another. The change is
      built into N and the map grid.

    >>> model = compile_model(GeoidGrid(45, 3, 1, 1, [[50, 51], [52, 53]]), sigma=0.02)
    >>> [round(float(value), 4) for value in model.predict(45.5, 3.25)]
    [51.25, 0.02]
    """
    _check_length("tolerance", tolerance, 0.0001, 10)
    _check_length("sigma", sigma, 0.0001, 100)
    source = as_source(source)
    region = _valid_region(source, region)
    earlier = contents_of(source) if isinstance(source, Model) else None

    def stated(given: Any, own: Any, otherwise: Any) -> Any:
        return (
            given
            if given is not None
            else own
            if own and isinstance(own, type(otherwise))
            else otherwise
        )

    own = (
        earlier.notes
        if earlier
        else {"horizontal_frame": stated(None, source.horizontal_frame, "")}
    )
    notes = {key: note for key, note in own.items() if key not in FRAME_NOTES}
    notes = frame_notes(own, horizontal_frame, receiver_frame, region) | notes
    notes["provenance"] = labels.plain(stated(provenance, source.provenance, {}))
    notes["validation"] = labels.plain(stated(validation, source.validation, {}))
    if short_waves := source.short_wave_error(*region.outline()):
        notes["short_wave_error"] = float(short_waves)
    if sigma is not None:
        notes["provenance"]["stated_sigma"] = float(sigma)
    parts = Contents(
        region,
        Heights(),
        None if sigma is None else level_layer(region, sigma),
        name=labels.label(stated(name, source.name, "")) or "model",
        vertical_datum=labels.label(stated(vertical_datum, source.vertical_datum, "")),
        notes=notes,
    )
    frames = [frame_of(each) if "frame" in each else None for each in (own, notes)]
    old, new = (frame and frame.change for frame in frames)
    if earlier and earlier.patches and grid_crs is None:
        grid_crs = _grid_to_refit(earlier, notes, old != new)
    parts = _with_map_grid(parts, grid_crs, earlier, frames[1])
    nodes = source.bilinear_nodes()
    if isinstance(source, GeoidGrid) and source.interpolation == "biquadratic":
        nodes = source
    if earlier:
        if parts.sigma is None and earlier.sigma:
            parts = replace(parts, sigma=earlier.sigma.cropped(region))
        grid = earlier.heights.grid
        seam = nodes and grid and region != earlier.region and grid.division.has_seam_in(region)
        if tolerance is None and old == new and not seam:  # copying its cells adds no error
            return Model(replace(parts, heights=earlier.heights.cropped(region)).to_bytes())
        notes["provenance"]["recompiled_from"] = cast(Model, source).identity
        source = _Unmasked(earlier)
    if old != new:
        source = Reframed(source, old, new)
        if nodes:
            source = nodes = source.at_nodes(nodes.around(region.bbox))
    return Model(_with_heights(parts, nodes, Sampler(source, region), tolerance).to_bytes())


class _Unmasked(GeoidSource):
    """A model's N over the whole of its box, beyond any polygon."""

    def __init__(self, parts: Contents) -> None:
        self._heights, self._box = parts.heights, replace(parts.region, corners=())
        if bumps := parts.heights.bumps:
            lat, lon = (nmin / NMIN_PER_DEGREE for nmin in bumps.peaks())
            self.estimated, self.points = True, SimpleNamespace(lat=lat, lon=lon)

    def predict(self, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
        heights = self._heights.evaluate(to_nanominutes(lat), to_nanominutes(lon))
        return np.where(self._box.contains(lat, lon), heights, np.nan), heights * np.nan


def _check_length(what: str, metres: float | None, least: float, most: float) -> None:
    if metres is not None and not least <= metres <= most:
        raise UndulaError(f"the {what} is in metres, from {least:g} to {most:g}; not {metres:g}")


def _valid_region(source: GeoidSource, region: Region | None) -> Region:
    own = source.region
    if region is None:
        if own is None:
            raise UndulaError("a global model needs a region: give --bbox=W,S,E,N in degrees")
        return own
    if own is None or source.estimated:
        return region
    shared = region.within(own)
    covered = ",".join(f"{edge:.7g}" for edge in own.bbox)
    if shared is None:
        raise UndulaError(f"the source is not valid anywhere in that region; it spans {covered}")
    if shared != region:
        warn(
            f"the source (W,S,E,N = {covered}) is valid in only part of that region, "
            "and so is the model"
        )
    return shared


def _grid_to_refit(earlier: Contents, notes: dict[str, Any], receiver_changed: bool) -> str | None:
    if receiver_changed:
        from undula.crs import open_crs

        return open_crs(earlier.notes.get("grid_crs", earlier.grid_name)).without_receiver()
    if "frame" in notes and notes["horizontal_frame"] != earlier.notes.get("horizontal_frame"):
        warn(
            "the map grid keeps the datum transformation that it had; give --grid-crs again to tie "
            "it to the new frame"
        )
    return None


def _with_map_grid(
    parts: Contents, grid_crs: Any, earlier: Contents | None, frame: "Frame | None"
) -> Contents:
    if grid_crs is not None:
        grid = fit_map_grid(open_map_grid(grid_crs, parts.region, frame), parts.region)
        return replace(
            parts,
            patches=grid.patches,
            grid_name=labels.label(grid.name),
            grid_unit=labels.label(grid.unit),
            notes=parts.notes | {"grid_crs": grid.definition, "grid_max_error": grid.max_error},
        )
    if earlier and earlier.patches:
        patches = earlier.patches.cropped(parts.region)
        return replace(
            parts, patches=patches, grid_name=earlier.grid_name, grid_unit=earlier.grid_unit
        )
    return parts


def _with_heights(
    parts: Contents, nodes: GeoidGrid | None, source: Sampler, metres: float | None
) -> Contents:
    tolerance = Tolerance(DEFAULT_TOLERANCE if metres is None else float(metres))
    survey = None
    if parts.sigma is None or (source.estimated and metres is None):
        survey = SigmaSurvey(source)
    found = None
    if nodes is not None:
        heights = Heights(grid=keep_nodes(nodes, parts.region, tolerance.metres))
        found = heights, verify(replace(parts, heights=heights).to_bytes(), source, tolerance)
        if not found[1].passed:
            raise UndulaError(
                f"this grid is too steep to be followed within {tolerance.metres * 1000:g} mm; "
                "give a larger --tolerance"
            )
    elif metres is None and source.estimated and survey and survey.is_stated:
        spare = SMALL_MODEL_BYTES - len(parts.to_bytes()) - _SIGMA_BYTES - 100
        try:
            found = approximate(parts, source, tolerance, max(spare, _SIGMA_BYTES))
        except OutOfReach:
            tolerance = survey.tolerance(DEFAULT_TOLERANCE)
    try:
        heights, verification = found or approximate(parts, source, tolerance)
    except OutOfReach as failure:
        raise UndulaError(_advice(tolerance, source, failure.error_m)) from None
    notes = parts.notes | {
        "tolerance": tolerance.metres,
        "tolerance_follows_sigma": tolerance.sigma_near is not None,
        "proof": verification.as_note(),
    }
    parts = replace(parts, heights=heights, notes=notes)
    layer: Layer | None = parts.sigma
    if layer is None and survey:
        spare = SMALL_MODEL_BYTES - 8 - len(parts.to_bytes())
        layer = survey.layer(
            min(max(spare, _SIGMA_BYTES), 1500)
            if spare > 0
            else max(heights.size // 3, _SIGMA_BYTES)
        )
    if layer and tolerance.sigma_near is None:
        layer = widened(layer, verification.rms_error)
    return replace(parts, sigma=layer)


def _advice(tolerance: Tolerance, source: Sampler, error_m: float) -> str:
    wanted = f"{tolerance.metres * 1000:g} mm"
    if tolerance.sigma_near:
        wanted += " or a tenth of its sigma"
    smoother = ", or fit a smoother surface" if source.estimated else ""
    return (
        f"the source cannot be followed within {wanted} by a grid of the size a model may have "
        f"(the finest tried was {error_m:.2g} m out). Give a larger --tolerance or a smaller "
        f"region with --bbox{smoother}"
    )
