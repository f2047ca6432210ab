"""A fitted surface, with everything that is known about how good it is."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from undula.arrays import Floats, broadcast_degrees, wrap_longitude
from undula.errors import UndulaError
from undula.geodesy.source import GeoidSource
from undula.points import ControlPoints
from undula.progress import track
from undula.region import Region
from undula.surfaces import summary
from undula.surfaces.comparison import Comparison, Entry, compare
from undula.surfaces.field import NO_REFERENCE, Errors, Estimator, Field
from undula.surfaces.methods.bases import Axes, Monomials
from undula.surfaces.methods.covariance import CovarianceCurves, empirical_covariance
from undula.surfaces.options import Options, refuse_to_compile
from undula.surfaces.priors import EGM2008
from undula.surfaces.samples import Samples
from undula.surfaces.site_plane import NEEDS_LOCALISATION
from undula.surfaces.sources import References
from undula.surfaces.threads import one_thread
from undula.surfaces.validation.baselines import BaselineClass, baselines
from undula.surfaces.validation.blunders import Blunder, find_blunders, name_blunders
from undula.surfaces.validation.residuals import Residuals, cross_validate, rms, with_own_sigma
from undula.text.wording import say_list

if TYPE_CHECKING:
    from undula.model import Model

_CHUNK = 100_000
_FEWEST_FOR_COVARIANCE = 6


class SurfaceMap(NamedTuple):
    """N and sigma in metres on a grid, with a row for each `y` and a column for each `x`.

    Those are degrees of latitude and longitude (running on past 180), or on a site grid northings
    and eastings. `inside` marks the nodes where a model gives a height; `outline` is the x and y of
    the valid region's edge.
    """

    x: Floats
    y: Floats
    geoid_height: Floats
    sigma: Floats
    inside: NDArray[np.bool_]
    outline: tuple[Floats, Floats]


class Surface(GeoidSource):
    """A geoid fitted to benchmarks: the result of `fit`.

    Lengths are metres, and a residual is measured minus predicted N.

    Attributes:
        points: The benchmarks, less the `excluded` names.
        check_points: Those given to `fit` as `check`, or None. `compile`, `compare`, `summary`
            and the report use them unless they are given others.
        region: Where the compiled model gives a height. On a site grid, see `map` instead.
        method: The method's name.
        reference: The reference model with the largest share in the surface, or "none".
        explanation: What was chosen and why, in plain words.
        leave_one_out: The residuals of the benchmarks, each predicted without itself. Their
            `rms` is the surface's accuracy.
        flagged: The likely blunders, worst first.
        coefficients: A polynomial's terms with their standard errors; else empty.
        warnings: The texts of the warnings that the fit gave.
        name, vertical_datum: The labels that a compiled model gets.

    >>> from undula import fit
    >>> points = ControlPoints(
    ...     lat=[-1.2, -1.2, -1.3, -1.3], lon=[36.7, 36.8, 36.7, 36.8],
    ...     geoid_height=[-16.50, -16.52, -16.54, -16.56])
    >>> surface = fit(points, "polynomial", "none", degree=0)
    >>> round(float(surface.geoid_height(-1.25, 36.75)), 3), round(surface.leave_one_out.rms, 3)
    (-16.53, 0.03)
    """

    estimated = True
    points: ControlPoints
    region: Region

    def __init__(
        self,
        points: ControlPoints,
        excluded: list[str],
        region: Region,
        options: Options,
        references: References,
        samples: Samples,
        estimator: Estimator,
        field: Field,
    ) -> None:
        self.points, self.excluded, self.region = points, excluded, region
        self.method = options.method
        self.name = Path(points.source).stem or "fitted geoid"
        self.vertical_datum = ""
        self.check_points: ControlPoints | None = None
        self.warnings: list[str] = []
        self.needs_height = field.needs_height
        self.coefficients = list(field.coefficients)
        self.variance_test = field.variance_test
        self._options, self._references = options, references
        self._samples, self._estimator, self._field = samples, estimator, field
        self._shares = field.references()
        none = {NO_REFERENCE: 1 - sum(self._shares.values())}
        self.reference = max((self._shares | none).items(), key=lambda each: each[1])[0]

    def __repr__(self) -> str:
        return (
            f"<surface by {self.method} on {len(self.points)} points, reference {self.reference}>"
        )

    def predict(
        self, lat: ArrayLike, lon: ArrayLike, ellipsoidal_height: ArrayLike | None = None
    ) -> tuple[Floats, Floats]:
        """N, and the sigma of its difference from a new benchmark, at WGS84 degrees.

        Unlike a compiled model, a surface also answers outside its region. Only the forms that
        depend on height need `ellipsoidal_height`.
        """
        self.require_located("N at a latitude and longitude")
        value, sigma = self._evaluate(lat, lon, ellipsoidal_height, with_sigma=True)
        return value, sigma

    def predict_on_site_grid(
        self, easting: ArrayLike, northing: ArrayLike, ellipsoidal_height: ArrayLike | None = None
    ) -> tuple[Floats, Floats]:
        """N and its sigma, for a surface whose benchmarks have plane coordinates alone."""
        if (plane := self._references.plane) is None:
            raise UndulaError("this surface is not on a site grid; use predict(lat, lon)")
        value, sigma = self._evaluate(*plane.to_wgs84(easting, northing), ellipsoidal_height, True)
        return value, sigma

    def require_located(self, purpose: str) -> None:
        if not self.points.located:
            raise UndulaError(f"{purpose} needs positions, and {NEEDS_LOCALISATION}")

    def at_mean_height(self, lat: Floats, lon: Floats) -> Floats:
        """N and sigma in the degrees of `region`, and at the points' mean h if that matters."""
        heights = self.points.ellipsoidal_height
        return self._evaluate(lat, lon, None if heights is None else heights.mean(), True)

    def map(self, nodes: int = 120) -> SurfaceMap:
        """The surface on a grid of `nodes` by `nodes` over the valid region, for drawing."""
        west, south, east, north = self.region.bbox
        x, y = np.linspace(west, east, nodes), np.linspace(south, north, nodes)
        lon, lat = np.meshgrid(wrap_longitude(x), y)
        value, sigma = self.at_mean_height(lat, lon)
        inside = self.region.contains(lat, lon) & np.isfinite(value)
        lat, lon = self.region.outline()
        if plane := self._references.plane:
            lon, x = wrap_longitude(lon), wrap_longitude(x)
            x, y = plane.from_wgs84(y, x)
            return SurfaceMap(x, y, value, sigma, inside, plane.from_wgs84(lat, lon))
        lon = lon + 360 * round((west + east - lon.min() - lon.max()) / 720)
        return SurfaceMap(x, y, value, sigma, inside, (lon, lat))

    def geoid_height(
        self, lat: ArrayLike, lon: ArrayLike, ellipsoidal_height: ArrayLike | None = None
    ) -> Floats:
        """N alone, which is quicker."""
        self.require_located("N at a latitude and longitude")
        return self._evaluate(lat, lon, ellipsoidal_height, with_sigma=False)[0]

    @one_thread()
    def _evaluate(
        self, lat: ArrayLike, lon: ArrayLike, height: ArrayLike | None, with_sigma: bool
    ) -> Floats:
        lat, lon = broadcast_degrees(lat, lon)
        if self.needs_height and height is None:
            raise UndulaError(f"the method '{self.method}' needs each place's ellipsoidal height")
        lat, lon, height = np.broadcast_arrays(
            lat, lon, np.asarray(height if self.needs_height else 0.0, np.float64)
        )
        result = np.full((2, lat.size), np.nan)
        valid = np.flatnonzero((np.abs(lat) <= 90) & np.isfinite(lon) & np.isfinite(height))
        columns = [each.ravel() for each in (lat, lon, height)]
        with track("Evaluating the surface", len(valid)) as advance:
            for start in range(0, len(valid), _CHUNK):
                part = valid[start : start + _CHUNK]
                places = self._references.places(self._shares, *(each[part] for each in columns))
                if with_sigma:
                    result[:, part] = self._field.predict(places)
                else:
                    result[0, part] = self._field.value(places)
                advance(len(part))
        result[1, np.isnan(result[0])] = np.nan
        return result.reshape(2, *lat.shape)

    def compile(
        self,
        region: Region | None = None,
        *,
        name: str | None = None,
        vertical_datum: str | None = None,
        tolerance: float | None = None,
        grid_crs: Any = None,
        check: ControlPoints | None = None,
        horizontal_frame: str | None = None,
        receiver_frame: str | None = None,
    ) -> "Model":
        """The model file's content, valid over `region` (default: this surface's).

        It stays within `tolerance` of the surface (default: 1 mm, or a tenth of the local sigma if
        that is more). `grid_crs` is the map grid for the device to show. The figures of `check`
        points are stored with those of the cross-validation. `horizontal_frame` is the reference
        frame of the benchmarks, and `receiver_frame` that of the receiver if it is another, as
        "ITRF2020@2026.4".
        """
        self.require_located("a model for the controller")
        if self.needs_height:
            raise refuse_to_compile(self.method)
        from undula.model import compile_model

        return compile_model(
            self,
            region,
            name=name,
            vertical_datum=vertical_datum,
            validation=summary.validation(self, check or self.check_points),
            tolerance=tolerance,
            grid_crs=grid_crs,
            horizontal_frame=horizontal_frame,
            receiver_frame=receiver_frame,
        )

    @property
    def creases(self) -> Any:
        """For the compiler: the reference's grid, if the surface is creased along its lines."""
        return self._references.bilinear_nodes(self._shares)

    @cached_property
    def explanation(self) -> str:
        """What was chosen and why, in plain words."""
        text = self._field.explain()
        if self._references.automatic and EGM2008 not in self._references.candidates:
            text += " EGM2008, often several times better than EGM96, needs the 'egm2008' extra."
        return text

    @property
    def parameters(self) -> dict[str, Any]:
        """The method's fitted parameters, for JSON."""
        return self._field.parameters()

    @property
    def provenance(self) -> dict[str, Any]:
        """Where the surface came from, as a model file stores it."""
        return summary.provenance(self)

    @cached_property
    @one_thread()
    def _errors(self) -> Errors:
        return cross_validate(self._estimator, self._samples, self._field)

    def _residuals(self, points: ControlPoints, errors: Errors) -> Residuals:
        inside = self.region.contains(*self._references.degrees(points))
        grid = (None, None) if points.located else (points.x, points.y)
        observed = points.names, points.lat, points.lon, points.geoid_height
        return Residuals(*observed, errors.residual, errors.sigma, inside, errors.scheme, *grid)

    @cached_property
    def leave_one_out(self) -> Residuals:
        """Each point as the others predict it, with the method's choices taken without it."""
        return self._residuals(self.points, self._errors)

    def check(self, points: ControlPoints) -> Residuals:
        """The residuals at independent benchmarks."""
        if self.needs_height and points.ellipsoidal_height is None:
            raise UndulaError(
                f"the method '{self.method}' needs the ellipsoidal height h of every check point",
                points.source or None,
            )
        value, sigma = self._evaluate(
            *self._references.degrees(points), points.ellipsoidal_height, True
        )
        sigma = with_own_sigma(sigma, points.sigma, self._samples.stated_sigma)
        return self._residuals(points, Errors(points.geoid_height - value, sigma, "check points"))

    @cached_property
    @one_thread()
    def flagged(self) -> list[Blunder]:
        """Likely blunders, worst first. Only the method "auto" sets any aside."""
        if (doubts := self._field.doubts()) is not None:
            return name_blunders(self.points.names, self._samples, doubts)
        return find_blunders(self.points.names, self._samples, self._estimator, self._errors)

    @property
    def sound_rms(self) -> float:
        """The leave-one-out RMS of the points that were not set aside as likely blunders."""
        aside = [each.index for each in self.flagged if each.set_aside]
        return rms(np.delete(self._errors.residual, aside))

    def covariance(self) -> CovarianceCurves | None:
        """The covariance of what reference and trend leave, beside the method's own function."""
        aside = [each.index for each in self.flagged if each.set_aside]
        samples = self._samples.select(np.delete(np.arange(len(self.points)), aside))
        degree = self._field.trend_degree()
        if samples.station_count < _FEWEST_FOR_COVARIANCE:
            return None
        remainder = samples.geoid_height - sum(
            share * samples.references[name] for name, share in self._shares.items()
        )
        removed = [
            name if share > 0.995 else f"{share:.0%} of {name}"
            for name, share in self._shares.items()
        ]
        design = None
        if degree is not None:
            design = Monomials(Axes(samples, "local"), degree)(samples)
            removed.append({0: "the mean", 1: "a plane"}.get(degree, f"a degree-{degree} trend"))
        curves = empirical_covariance(samples.xyz, remainder, design, self._field.covariance)
        return replace(curves, label=f"N less {say_list(removed)}" if removed else "N")

    @one_thread()
    def compare(self, check: ControlPoints | None = None) -> list[Comparison]:
        """This surface and the usual methods, all scored out of sample; the best comes first."""
        check = check or self.check_points
        best_global = [NO_REFERENCE, *self._references.open_global()][-1]
        degree = self._options.degree
        title = self.method if degree is None else f"{self.method}, degree {degree}"
        own = Entry(
            title, self.reference, self._options, self._estimator, self._field, self._errors
        )
        return compare(
            own,
            replace(self._references.samples(self.points), keep=self._samples.keep),
            None if check is None else self._references.samples(check),
            self.region,
            best_global if self.reference == NO_REFERENCE else self.reference,
        )

    def relative_accuracy(self) -> list[BaselineClass]:
        """The error of a height difference between two left-out points, by their distance."""
        return baselines(self._samples.lat, self._samples.lon, self._errors.residual).by_length()

    def summary(self, check: ControlPoints | None = None) -> dict[str, Any]:
        """The main findings, for JSON: an unknown figure is None."""
        return summary.summarise(self, check or self.check_points)
