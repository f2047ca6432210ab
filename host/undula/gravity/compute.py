"""Remove, compute, restore: from gravity anomalies to a geoid."""

import os
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from undula.arrays import Floats
from undula.errors import UndulaError, warn
from undula.geodesy.lattice import Box, Lattice, widened
from undula.globalgeoid import Egm2008, HarmonicModel, egm96_harmonics, read_gfc
from undula.gravity import restoring
from undula.gravity.kernels import Kernel
from undula.gravity.observations import GravityData
from undula.gravity.parallels import Stencil, integrate
from undula.gravity.residuals import Residuals, grid_residuals
from undula.gravity.rings import Rings, matching_kernel, matching_weight, ring_table
from undula.gravity.settings import Settings
from undula.gravity.solution import GravimetricGeoid
from undula.gravity.stokes import stokes_weights
from undula.grids import GeoidGrid
from undula.region import Region
from undula.terrain.source import open_dem

_HIGHEST_LATITUDE = 88.0
_SPLINE_MARGIN = 3  # nodes computed beyond the region

Area = Region | Box
Reference = str | os.PathLike[str] | HarmonicModel | Egm2008
Dem = str | os.PathLike[str] | GeoidGrid | None


def gravimetric_geoid(
    data: GravityData,
    region: Area,
    *,
    reference: Reference = "egm96",
    degree: int | None = None,
    dem: Dem = None,
    **settings: Any,
) -> GravimetricGeoid:
    """The quasigeoid or geoid from gravity anomalies.

    data: the survey, which should reach a degree or more beyond the region.
    region: a Region, or (west, south, east, north) in degrees.
    reference: "egm2008" (the best; it needs that extra), "egm96", a .gfc file or a HarmonicModel.
    degree: the highest degree to use, of any reference but EGM2008. Default: all.
    dem: a terrain model in metres above sea level, as a file or a GeoidGrid.

    The other keywords are those of `Settings`. An UndulaWarning reports caps that leave the data
    and empty compartments.

    >>> lat, lon = np.mgrid[49:52:0.05, -102:-98:0.05]
    >>> data = GravityData(lat, lon, egm96_harmonics().gravity_anomaly(lat, lon))
    >>> solution = gravimetric_geoid(data, (-100.2, 50.4, -99.8, 50.6), cap=0.5)
    >>> round(float(solution.predict(50.5, -100)[0]), 1)
    -24.7
    """
    chosen = Settings(**settings)
    region = open_region(region, chosen.cap)
    model = open_reference(reference, degree)
    if chosen.unreduced and isinstance(model, Egm2008):
        raise UndulaError("the unreduced form needs egm96 or a .gfc file as the reference")
    terrain = dem_for_caps(dem, region, chosen.cap)
    residuals = grid_residuals(data, region.bbox, model, terrain, chosen)
    solution = solve(residuals, region, chosen)
    solution.inputs.update(
        gravity_file=data.source or None,
        terrain_model=None if terrain is None else terrain.name,
    )
    _report_gaps(solution.provenance)
    return solution


def open_region(area: Area, cap: float) -> Region:
    region = area if isinstance(area, Region) else Region.from_bbox(*area)
    west, south, east, north = region.bbox
    if max(-south, north) + cap > _HIGHEST_LATITUDE:
        raise UndulaError(f"the box and its caps must stay below {_HIGHEST_LATITUDE:g} degrees")
    if east - west > 180:
        raise UndulaError("the box is over 180 degrees wide; a box is west,south,east,north")
    return region


def open_reference(reference: Reference, degree: int | None) -> HarmonicModel | Egm2008:
    if isinstance(reference, Egm2008) or str(reference).lower() == "egm2008":
        if degree is not None:
            raise UndulaError("egm2008 is a grid, and has no degree to choose; its .gfc file has")
        return Egm2008()
    if isinstance(reference, HarmonicModel):
        model = reference
    elif str(reference).lower() == "egm96":
        model = egm96_harmonics()
    elif os.path.isfile(reference):
        return read_gfc(reference, degree)
    else:
        raise UndulaError(
            "is not egm96, egm2008 or a .gfc file of harmonic coefficients", reference
        )
    return model if degree is None else model.truncated(degree)


def dem_for_caps(
    dem: Dem, region: Region, cap: float, order: str | None = None
) -> GeoidGrid | None:
    return None if dem is None else open_dem(dem, widened(region.bbox, cap + 0.3), order)


def solve(residuals: Residuals, region: Region, settings: Settings) -> GravimetricGeoid:
    """Integrate gridded residuals and restore the reference."""
    kernel, rings = _design(residuals, settings)
    reference = residuals.reference
    lattice = residuals.lattice
    output = lattice.over(region.bbox, _SPLINE_MARGIN)
    stencil: Stencil = partial(stokes_weights, kernel) if rings is None else rings.weights

    def over_caps(values: Any, weights: Stencil) -> tuple[Floats, Floats]:
        return integrate(lattice, np.asarray(values, np.float64), output, kernel.cap, weights)

    def integral(anomalies: Floats) -> Floats:
        return over_caps(anomalies, stencil)[0]

    anomalies, remote = residuals.at_sea_level, reference
    if settings.unreduced and isinstance(reference, HarmonicModel):
        anomalies = anomalies + reference.gravity_anomaly(*lattice.nodes())
        remote = _remote_zone(reference, kernel)
    on_ellipsoid = integral(anomalies) + remote.height_anomaly(*output.nodes())

    on_data, total = over_caps(residuals.covered, lambda *place: np.abs(stencil(*place)))
    empty = None
    if rings is not None:
        filled = over_caps(~residuals.empty, rings.centre_counts)[0]
        empty = rings.compartments - np.rint(filled).astype(np.int64)
    return GravimetricGeoid(
        region=region,
        surface=settings.surface,
        lattice=output,
        grids=restoring.surfaces(on_ellipsoid, output, residuals, settings.density, integral),
        coverage=np.clip(on_data / total, 0, 1),
        empty_compartments=empty,
        reference=reference,
        errors=residuals.errors,
        kernel=kernel,
        rings=rings,
        offset=residuals.offset,
        spacing=residuals.spacing,
        inputs=_describe(residuals, lattice, settings),
    )


def _design(residuals: Residuals, settings: Settings) -> tuple[Kernel, Rings | None]:
    reference, errors = residuals.reference, residuals.errors
    degree, with_rings = settings.modification_degree, settings.method == "rings"
    if degree is None:
        kernel = errors.best_kernel(settings.kernel, settings.cap, reference.degree, with_rings)
    elif degree > reference.degree:
        raise UndulaError(
            f"the modification degree {degree} is above the reference's {reference.degree}; "
            "the degrees between would be lost"
        )
    else:
        kernel = Kernel(settings.kernel, settings.cap, int(degree))
    if not with_rings:
        return kernel, None
    weight = settings.ring_weight
    if weight is None:
        weight = matching_weight(kernel, residuals.spacing)
    elif degree is None:
        kernel = matching_kernel(kernel, weight, reference.degree)
    rings = ring_table(kernel, weight)
    return kernel.cut_at(rings.cap), rings


def _remote_zone(reference: HarmonicModel, kernel: Kernel) -> HarmonicModel:
    """Eq. 5.1.4: each degree times (n - 1) Q(n) / 2, the share of it that lies beyond the cap."""
    remote = reference.weighted(1 - kernel.transfer(reference.degree))
    return replace(remote, zero_degree=reference.zero_degree)


def _describe(residuals: Residuals, lattice: Lattice, settings: Settings) -> dict[str, Any]:
    return {
        "form": "unreduced" if settings.unreduced else "reduced",
        "gravity_points": len(residuals.at_stations),
        "spacing_km": round(residuals.spacing / 1000, 2),
        "grid_step_deg": round(lattice.lat_step, 6),
        "residual_mean_mgal": round(float(residuals.at_stations.mean()), 2),
        "residual_sd_mgal": round(float(residuals.at_stations.std()), 2),
        "heights": residuals.heights,
        "density_kg_m3": None if residuals.height is None else settings.density,
    }


def _report_gaps(facts: dict[str, Any]) -> None:
    gaps = []
    if share := facts["caps_leaving_data_percent"]:
        gaps.append(
            f"the cap leaves the gravity data in {share:g}% of the box (at worst, "
            f"{facts['least_coverage_percent']:.0f}% of its weight is on data)"
        )
    if empty := facts.get("most_empty_compartments"):
        gaps.append(f"up to {empty} of a point's {facts['compartments']} compartments are empty")
    if gaps:
        consequence = f"{facts['reference']} stands in for what is missing, and sigma is larger"
        warn(f"{' and '.join(gaps)}; {consequence}")
