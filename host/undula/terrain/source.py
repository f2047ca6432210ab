"""A global model with the terrain's short waves added: residual terrain modelling."""

import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import map_coordinates, spline_filter

from undula.arrays import Floats, broadcast_degrees, wrap_longitude
from undula.errors import UndulaError, warn
from undula.geodesy.ellipsoid import METRES_PER_DEGREE, MGAL
from undula.geodesy.lattice import Box, widened
from undula.geodesy.source import GeoidSource
from undula.globalgeoid import Egm96, Egm2008, HarmonicModel, egm96_harmonics, read_gfc
from undula.globalgeoid.accuracy import MEAN_GRAVITY
from undula.globalgeoid.harmonic import topographic_correction
from undula.grids import GeoidGrid, read_grid
from undula.progress import track
from undula.region import Region
from undula.terrain import effects
from undula.terrain.dem import Ground, read_ground
from undula.terrain.field import EGM2008_DEGREE, Egm2008Field, topographic_term
from undula.terrain.plausibility import check_ground
from undula.terrain.spectra import smoothed

HEIGHTS = {"quasigeoid": "normal heights", "geoid": "orthometric heights"}

_LOWEST_DEGREE = 360  # in longer waves mountains have roots, which undo their attraction
_MARGIN_WAVES = 3  # of the model's shortest, around the region
_HIGHEST_LATITUDE = 85.0
_MOST_UNKNOWN = 0.1  # of the ground around a place; at a straight edge, half a wave from it
_RELATIVE_ERROR = 0.3  # from the rock's density, and from the waves near the model's last degree
_BOUGUER_ERROR = 5.0  # mGal
_WATER = 1030.0  # kg/m^3

GlobalModel = Egm96 | Egm2008 | HarmonicModel


@dataclass(frozen=True, eq=False, repr=False)
class TerrainGeoid(GeoidSource):
    """A global model plus terrain, as `with_terrain` returns it: a source of geoid heights.

    `surface` is "geoid" or "quasigeoid", `reference` the global model, and `region` the area that
    was asked for.
    """

    horizontal_frame = "WGS84"

    region: Region = field()
    surface: str
    reference: GlobalModel
    dem_name: str
    density: float
    _ground: Ground

    @property
    def name(self) -> str:
        kind = ", quasigeoid" if self.surface == "quasigeoid" else ""
        return f"{self.reference.name} + terrain{kind}"

    @property
    def vertical_datum(self) -> str:
        return f"{self.reference.name} {self.surface} ({HEIGHTS[self.surface]})"

    def short_wave_error(self, lat: Floats, lon: Floats) -> float | None:
        return self.reference.short_wave_error(lat, lon)

    @property
    def provenance(self) -> dict[str, Any]:
        return self.reference.provenance | {
            "surface": self.surface,
            "terrain_model": self.dem_name,
            "terrain_cell_m": round(self._ground.lattice.cell_area**0.5),
            "density_kg_m3": self.density,
        }

    def converted(self, surface: str) -> "TerrainGeoid":
        """The same model and terrain as the "geoid" or the "quasigeoid"."""
        check_surface(surface)
        return self if surface == self.surface else replace(self, surface=surface)

    def predict(self, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
        """N and its sigma in metres, at WGS84 degrees; NaN where the terrain is not known.

        The sigma includes the unknown offset of the local datum, which benchmarks remove.
        """
        effect, own_sigma = self.effect(lat, lon)
        geoid_height, sigma = self.reference.predict(lat, lon)
        return geoid_height + effect, np.hypot(sigma, own_sigma)

    def effect(self, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
        """What is added to the global model's N, and the sigma of that alone, in metres."""
        lat, lon = broadcast_degrees(lat, lon)
        lattice = self._ground.lattice
        west, south, east, north = widened(self.region.bbox, 180 / _degree(self.reference))
        with np.errstate(invalid="ignore"):
            lon = wrap_longitude(lon, (west + east) / 2)
        inside = ((lat >= south) & (lat <= north) & (lon >= west) & (lon <= east)).ravel()
        lat_in, lon_in = lat.ravel()[inside], lon.ravel()[inside]
        spline, sigma = self._grids
        result = np.full((2, lat.size), np.nan)
        result[0, inside] = map_coordinates(
            spline, lattice.indices(lat_in, lon_in), prefilter=False, mode="mirror"
        )
        result[1, inside] = lattice.sample(sigma, lat_in, lon_in)
        result[0, np.isnan(result[1])] = np.nan
        return result[0].reshape(lat.shape), result[1].reshape(lat.shape)

    @cached_property
    def _grids(self) -> tuple[Floats, Floats]:
        """The effect's spline, and its sigma, which is NaN where the effect is withheld."""
        ground, degree, density = self._ground, _degree(self.reference), self.density
        lattice, height = ground.lattice, ground.height
        with track("Terrain effects", 3) as advance:
            effect = effects.residual_potential(lattice, height, degree, density)
            if isinstance(self.reference, Egm2008):
                effect += topographic_term(lattice, height)
            else:
                effect -= topographic_correction(*lattice.nodes(), degree)
            advance(1)
            unknown = _unknown_share(ground, degree)
            on_land = effects.short_waves(lattice, height, degree, density)
            at_sea = effects.short_waves(lattice, ground.depth, degree, max(density - _WATER, 0))
            land, sea = (smoothed(lattice, waves**2, degree // 2) for waves in (on_land, at_sea))
            variance = land * (_RELATIVE_ERROR**2 + unknown) + sea
            advance(1)
            if self.surface == "geoid":
                effect += effects.indirect_effect(lattice, height, density)
            else:
                per_mgal = height * (MGAL / MEAN_GRAVITY)
                effect += effects.effect_on_ground(lattice, height, density)
                effect -= per_mgal * self._bouguer_anomaly()
                variance += (per_mgal * _BOUGUER_ERROR) ** 2
            advance(1)
        sigma = np.sqrt(np.maximum(variance, 0))
        return spline_filter(effect), np.where(_withheld(ground, degree), np.nan, sigma)

    def _bouguer_anomaly(self) -> Floats:
        """The model's gravity less the rock's, in mGal, about halfway up to the ground."""
        lattice, height = self._ground.lattice, self._ground.height
        model = self.reference
        if isinstance(model, Egm2008):
            model = Egm2008Field.over(lattice).on_ground(lattice, height)
        elif isinstance(model, Egm96):
            model = egm96_harmonics()
        level = float(height.mean()) / 2
        rock = effects.modelled_attraction(lattice, height, model.degree, level, self.density)
        return model.gravity_anomaly(*lattice.nodes(), level) - rock


def with_terrain(
    dem: str | os.PathLike[str] | GeoidGrid,
    region: Region | Box | None = None,
    *,
    reference: str | os.PathLike[str] | GlobalModel = "egm2008",
    surface: str = "geoid",
    order: str | None = None,
    density: float = effects.CRUST_DENSITY,
) -> TerrainGeoid:
    """A global model with the short waves that it lacks, computed from a terrain model.

    dem: a file that `read_grid` reads, or its result: metres above sea level.
    region: a Region, or (west, south, east, north) in degrees. Default: the whole DEM.
    reference: "egm2008", "egm96", or a .gfc file or HarmonicModel of degree 360 or more.
    surface: "geoid" (for orthometric heights) or "quasigeoid" (for normal heights).
    order: "lat-lon" or "lon-lat", for an XYZ file that leaves its columns open.
    density: of the terrain, in kg/m^3.

    A DEM that is too coarse, too small, in feet or a geoid is refused. Near its edge and its large
    voids N is withheld, with an UndulaWarning.

    >>> hill = 100 + 400 * np.exp(-np.add.outer(*[np.linspace(-30, 30, 201) ** 2] * 2) / 2)
    >>> dem = GeoidGrid(49.0, 2.0, 0.02, 0.02, hill)
    >>> source = with_terrain(dem, (3.9, 50.9, 4.1, 51.1), reference="egm96")
    >>> source.name, round(float(source.effect(51, 4)[0] - source.effect(51.1, 4.1)[0]), 1)
    ('EGM96 + terrain', 0.2)
    """
    check_surface(surface)
    effects.check_density(density)
    model = _open_reference(reference)
    degree = _degree(model)
    if region is None:
        dem = open_dem(dem, None, order)
        region = dem.region
    elif not isinstance(region, Region):
        region = Region.from_bbox(*region)
    west, south, east, north = region.bbox
    margin = _MARGIN_WAVES * 360 / degree
    if max(-south, north) + margin > _HIGHEST_LATITUDE or east - west > 180:
        raise UndulaError(
            f"terrain effects need a region below latitude {_HIGHEST_LATITUDE - margin:g} and "
            "under 180 degrees wide; a box is west,south,east,north"
        )
    box = widened(region.bbox, margin)
    dem = open_dem(dem, box, order)
    ground = read_ground(dem, box, degree)
    _check_reach(ground, region, degree, dem.name)
    check_ground(ground, dem.name)
    return TerrainGeoid(region, surface, model, dem.name, density, ground)


def open_dem(
    dem: str | os.PathLike[str] | GeoidGrid, box: Box | None, order: str | None
) -> GeoidGrid:
    if isinstance(dem, GeoidGrid):
        return dem
    return read_grid(dem, terrain=True, order=order, bbox=box)


def check_surface(surface: str) -> None:
    if surface not in HEIGHTS:
        raise UndulaError(f"surface must be quasigeoid or geoid, not {surface!r}")


def _open_reference(reference: object) -> GlobalModel:
    if isinstance(reference, str | os.PathLike):
        word = str(reference).lower()
        if word in ("egm96", "egm2008"):
            reference = Egm96() if word == "egm96" else Egm2008()
        elif word.endswith(".gfc"):
            reference = read_gfc(reference)
    if not isinstance(reference, GlobalModel) or _degree(reference) < _LOWEST_DEGREE:
        raise UndulaError(
            f"terrain is added to egm2008, egm96 or a .gfc model of degree {_LOWEST_DEGREE} or "
            "more. A national or gravimetric geoid holds the terrain already"
        )
    return reference


def _degree(model: GlobalModel) -> int:
    if isinstance(model, HarmonicModel):
        return min(model.degree, EGM2008_DEGREE)
    return EGM2008_DEGREE if isinstance(model, Egm2008) else 360


def _unknown_share(ground: Ground, degree: int) -> Floats:
    return np.clip(smoothed(ground.lattice, ground.unknown.astype(np.float64), degree // 2), 0, 1)


def _withheld(ground: Ground, degree: int) -> NDArray[np.bool_]:
    return ground.unknown | (_unknown_share(ground, degree) > _MOST_UNKNOWN)


def _check_reach(ground: Ground, region: Region, degree: int, name: str) -> None:
    lattice = ground.lattice
    inner = lattice.over(region.bbox)
    withheld = _withheld(ground, degree)[lattice.window(inner)]
    if (wanted := region.contains(*inner.nodes())).any():
        withheld = withheld[wanted]
    reach = 180 / degree * METRES_PER_DEGREE / 1000
    need = f"it must reach {reach:.0f} km beyond a place, and best {3 * reach:.0f} km"
    if withheld.all():
        raise UndulaError(f"the terrain model is too small, or has too many voids: {need}", name)
    if withheld.any():
        warn(
            f"no height is given in {max(withheld.mean(), 0.01):.0%} of the region, near "
            f"the terrain model's edge or a void: {need}",
            name,
        )
