"""A computed gravimetric geoid or quasigeoid."""

import math
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import map_coordinates, spline_filter

from undula.arrays import Floats, broadcast_degrees, wrap_longitude
from undula.errors import UndulaError
from undula.geodesy.ellipsoid import MEAN_RADIUS
from undula.geodesy.lattice import Lattice
from undula.geodesy.source import GeoidSource
from undula.globalgeoid import HarmonicModel
from undula.globalgeoid.accuracy import global_sigma
from undula.gravity import budget
from undula.gravity.kernels import Kernel
from undula.gravity.rings import TSEN_WEIGHT, Rings
from undula.region import Region
from undula.terrain.field import Egm2008Field
from undula.terrain.source import HEIGHTS, check_surface

if TYPE_CHECKING:
    from undula.model import Model

WEIGHTED_WAVES_KM = (400, 100, 25, 17)
_WHOLE_CAP = 0.995


@dataclass(frozen=True, eq=False, repr=False)
class GravimetricGeoid(GeoidSource):
    """The result of `gravimetric_geoid`: a source of geoid heights like any other.

    `surface` says whether it is the "geoid" or the "quasigeoid". On the nodes of `lattice`,
    `coverage` is the share of the cap's weight that lies on data, and `empty_compartments` (rings
    only) counts those with no station near. The reference model stands in for what is missing.
    `offset` is the bias in mGal that was found in the data and taken off, and `spacing` the
    stations' in metres.
    """

    region: Region = field()
    surface: str
    lattice: Lattice
    grids: dict[str, Floats]
    coverage: Floats
    empty_compartments: NDArray[np.int64] | None
    reference: HarmonicModel | Egm2008Field
    errors: budget.ErrorSpectra
    kernel: Kernel
    rings: Rings | None
    offset: float
    spacing: float
    inputs: dict[str, Any]
    _cache: dict[str, Floats] = field(default_factory=dict, init=False)

    @property
    def name(self) -> str:
        return f"gravimetric {self.surface}"

    @property
    def vertical_datum(self) -> str:
        return f"{self.reference.name} {self.surface} ({HEIGHTS[self.surface]})"

    @property
    def provenance(self) -> dict[str, Any]:
        coverage = self._in_region(self.coverage)
        facts = {
            "surface": self.surface,
            "method": "stokes" if self.rings is None else "rings",
            "kernel": self.kernel.name,
            "modification_degree": self.kernel.degree or None,
            "cap_deg": round(self.kernel.cap, 5),
            "reference": self.reference.name,
            "reference_degree": self.reference.degree,
            "tide_system": self.reference.tide_system,
            "zero_degree_term_m": self.reference.zero_degree,
            **self.inputs,
            "offset_removed_mgal": round(self.offset, 2),
            "caps_leaving_data_percent": round(100 * float(np.mean(coverage < _WHOLE_CAP)), 1),
            "least_coverage_percent": round(100 * float(coverage.min()), 1),
        }
        if isinstance(self.reference, Egm2008Field):
            for wave in WEIGHTED_WAVES_KM:
                degree = 2 * math.pi * MEAN_RADIUS / (1000 * wave)
                weight = np.interp(degree, budget.DEGREES, np.asarray(self.errors.weights))
                facts[f"survey_weight_at_{wave}_km"] = round(float(weight), 2)
        if self.rings is not None and self.empty_compartments is not None:
            facts["rings"] = len(self.rings.radii)
            facts["compartments"] = self.rings.compartments
            facts["ring_weight_m_per_mgal"] = float(f"{self.rings.weight:.4g}")
            facts["most_empty_compartments"] = int(self._in_region(self.empty_compartments).max())
        return {key: value for key, value in facts.items() if value is not None}

    def converted(self, surface: str) -> "GravimetricGeoid":
        """The same solution as the "geoid" or the "quasigeoid"."""
        check_surface(surface)
        if surface not in self.grids:
            raise UndulaError("a geoid needs heights: give a height column or --dem")
        return replace(self, surface=surface)

    def predict(self, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
        """N and its sigma in metres; NaN outside the region.

        The sigma includes the unknown offset of the local datum, which benchmarks remove.
        """
        lat, lon = broadcast_degrees(lat, lon)
        inside = self.region.contains(lat, lon)
        lat, lon = lat[inside], wrap_longitude(lon[inside], float(self.lattice.lon.mean()))
        if not self._cache:
            self._cache.update(spline=spline_filter(self.grids[self.surface]), sigma=self._sigma())
        geoid_height, sigma = np.full((2, *inside.shape), np.nan)[:, None]
        geoid_height[inside[None]] = map_coordinates(
            self._cache["spline"], self.lattice.indices(lat, lon), prefilter=False, mode="mirror"
        )
        sigma[inside[None]] = self.lattice.sample(self._cache["sigma"], lat, lon)
        return geoid_height.reshape(inside.shape), sigma.reshape(inside.shape)

    def compile(self, **options: Any) -> "Model":
        """The model file; the options are those of `undula.model.compile_model`."""
        from undula.model import compile_model

        return compile_model(self, **options)

    def error_budget(
        self,
        baseline: float,
        *,
        anomaly_sigma: float = 3.0,
        correlation: float = 0.0,
        bias: float = 1.0,
    ) -> budget.ErrorBudget:
        """Tsen's budget (6.3) for a difference in N over `baseline` metres, with caps full of data.

        Stokes's integral is counted as the compartments of 0.0003 m/mGal that it amounts to.
        """
        if not 0 <= baseline <= 2e7:
            raise UndulaError(f"a baseline must be 0 to 20,000 km long, not {baseline:g} m")
        weight = TSEN_WEIGHT if self.rings is None else self.rings.weight
        compartments = abs(self.kernel.metres_per_mgal) / weight
        unshared = compartments * budget.unshared_fraction(baseline, self.kernel.cap)
        errors = budget.ring_errors(unshared, weight, anomaly_sigma, correlation, bias)
        remote_zone = self.errors.sigmas(self.kernel, baseline)[1]
        return budget.ErrorBudget(*errors, remote_zone)

    def _sigma(self) -> Floats:
        unresolved = budget.unresolved_error(self.spacing, self.reference.degree)
        with_data = math.hypot(*self.errors.sigmas(self.kernel), unresolved)
        without = max(self.errors.sigmas(None)[1], with_data)
        variance = self.coverage * with_data**2 + (1 - self.coverage) * without**2
        return global_sigma(np.sqrt(variance))

    def _in_region(self, values: NDArray[Any]) -> NDArray[Any]:
        return values[self.lattice.window(self.lattice.over(self.region.bbox))]
