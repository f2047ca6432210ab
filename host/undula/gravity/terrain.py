"""The ground under a gravity survey, from a terrain model or from the stations' heights."""

import math
from dataclasses import dataclass

import numpy as np

from undula.arrays import Floats
from undula.errors import UndulaError, warn
from undula.geodesy.ellipsoid import METRES_PER_DEGREE
from undula.geodesy.lattice import MOST_NODES, Lattice
from undula.gravity.gridding import Stations
from undula.grids import GeoidGrid
from undula.terrain.dem import nearest_known
from undula.terrain.effects import terrain_correction
from undula.terrain.plausibility import doubt_about

_FINEST_METRES = 200.0  # below this, steep slopes break the linear terrain correction
_JOIN_METRES = 20e3


@dataclass(frozen=True)
class Terrain:
    """Heights and terrain corrections on `fine`, which splits each cell of `lattice` evenly."""

    lattice: Lattice
    fine: Lattice
    fine_height: Floats
    fine_correction: Floats

    @classmethod
    def build(
        cls, lattice: Lattice, dem: GeoidGrid | None, fallback: Floats | None, density: float
    ) -> "Terrain":
        """From a terrain model; where it has nothing, from `fallback` heights on the lattice.

        Ground below sea level counts as sea level, since most of it is under water.
        """
        factor = 1
        if dem is not None:
            factor = min(
                round(lattice.lat_step / dem.lat_step),
                int(lattice.lat_step * METRES_PER_DEGREE / _FINEST_METRES),
                math.isqrt(MOST_NODES // (lattice.rows * lattice.columns)),
            )
        factor = max(factor, 1)
        fine = lattice.refined(factor)
        height = np.full(fine.shape, np.nan)
        if dem is not None:
            height = dem.predict(fine.lat[:, None], fine.lon)[0]
        if fallback is not None:
            fallback = joined(lattice, fallback, None)
            fallback = fallback.repeat(factor, axis=0).repeat(factor, axis=1)
        height = joined(fine, height, fallback)
        height = np.maximum(height, 0.0)
        return cls(lattice, fine, height, terrain_correction(fine, height, density))

    @property
    def height(self) -> Floats:
        """The mean height of each cell."""
        return self._cell_means(self.fine_height)

    @property
    def correction(self) -> Floats:
        """The mean terrain correction of each cell."""
        return self._cell_means(self.fine_correction)

    def _cell_means(self, values: Floats) -> Floats:
        rows, columns = self.lattice.shape
        return values.reshape(rows, -1, columns, self.fine.columns // columns).mean(axis=(1, 3))


def joined(lattice: Lattice, height: Floats, fallback: Floats | None) -> Floats:
    """`height`, passing into `fallback` without a cliff where it is NaN; else into its nearest."""
    missing = np.isnan(height)
    if fallback is not None and missing.all():
        return fallback
    distance, nearest = nearest_known(missing)
    if fallback is None:
        return height[nearest]
    fade = np.exp(-distance * math.sqrt(lattice.cell_area) / _JOIN_METRES)
    return fallback + fade * (height - fallback)[nearest]


def station_heights(
    lattice: Lattice, lat: Floats, lon: Floats, height: Floats, dem: GeoidGrid | None
) -> Floats | None:
    known = ~np.isnan(height)
    if dem is None and 0 < known.mean() < 0.5:
        cause = "most gravity points have no height, so the few heights given are not used"
        warn(cause)
    elif known.any():
        return Stations(lattice, lat[known], lon[known]).inverse_distance(height[known])
    return None


def check_dem(dem: GeoidGrid, inner: Lattice, lat: Floats, lon: Floats, height: Floats) -> None:
    ground = dem.predict(lat, lon)[0]
    if np.isnan(ground).all():
        raise UndulaError("the terrain model lies under none of the gravity points", dem.name)
    missing = np.isnan(dem.predict(inner.lat[1:-1, None], inner.lon[1:-1])[0])
    if missing.size and missing.mean() > 0.02:
        warn(
            f"the terrain model lacks {missing.mean():.0%} of the box; the stations' heights, or "
            "else the nearest terrain, stand in there"
        )
    misses = np.abs(np.maximum(height, 0) - np.maximum(ground, 0))
    if np.isfinite(misses).any() and (usual := np.nanmedian(misses)) > 150:
        warn(
            f"the stations' heights are usually {usual:.0f} m from the terrain model; "
            "is one of them in feet?"
        )
    elif np.isnan(misses).all():
        some = np.flatnonzero(np.isfinite(ground))
        some = some[:: 1 + len(some) // 2000]
        if doubt := doubt_about(lat[some], lon[some], ground[some]):
            warn(doubt, dem.name)
