"""The reference models that a fit may use, and benchmarks prepared with their heights."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from undula.arrays import Floats
from undula.errors import UndulaError
from undula.geodesy.source import GeoidSource, as_source
from undula.globalgeoid import Egm96, Egm2008
from undula.globalgeoid.accuracy import has_dense_gravity
from undula.points import ControlPoints
from undula.references import egm2008_installed, open_source
from undula.region import Region
from undula.surfaces import priors
from undula.surfaces.field import NO_REFERENCE
from undula.surfaces.priors import EGM96, EGM2008
from undula.surfaces.samples import SMALLEST_SIGMA, Places, Samples
from undula.surfaces.site_plane import NEEDS_LOCALISATION, SitePlane
from undula.text.wording import say_list

if TYPE_CHECKING:
    from undula.grids import GeoidGrid


class References:
    """`candidates` are the names that the fit may choose from, the most detailed last.

    EGM96 is open too, for the check on gross errors. On a site grid, whose `plane` is given, no
    model can be used.
    """

    def __init__(
        self, spec: Any, grid_order: str | None = None, plane: SitePlane | None = None
    ) -> None:
        self.plane, self._grid_order = plane, grid_order
        self._sources: dict[str, GeoidSource] = {} if plane else {EGM96: open_source("egm96")}
        word = NO_REFERENCE if spec is None else spec.lower() if isinstance(spec, str) else None
        self.automatic = word == "auto" and not plane
        if word in ("auto", NO_REFERENCE):
            self.candidates = [NO_REFERENCE, *(self.open_global() if self.automatic else [])]
        elif plane:
            raise UndulaError(f"a reference model needs positions, and {NEEDS_LOCALISATION}")
        else:
            self.candidates = [self._open(spec, word in ("egm96", "egm2008"))]

    def open_global(self) -> list[str]:
        """The names of the global models that can be used."""
        if not self.plane and EGM2008 not in self._sources and egm2008_installed():
            self._sources[EGM2008] = open_source("egm2008")
        return [name for name in (EGM96, EGM2008) if name in self._sources]

    def _open(self, spec: Any, is_global: bool) -> str:
        is_path = isinstance(spec, str | os.PathLike) and not is_global
        if is_path and not Path(spec).is_file():
            raise UndulaError("the reference is not auto, none, egm96, egm2008 or a file", spec)
        source = as_source(open_source(spec, order=self._grid_order))
        name = Path(spec).name if is_path else source.name or "the reference"
        if name in priors.RESERVED_NAMES and not isinstance(source, Egm96 | Egm2008):
            name += " (as given)"
        self._sources[name] = source
        return name

    def add_terrain(self, dem: Any, region: Region, surface: str | None, weighed: bool) -> None:
        """Offer the most detailed candidate with the short waves of a terrain model added.

        Without a `surface`, both the geoid and the quasigeoid are offered. Unless the candidates
        are `weighed`, only one is kept.
        """
        from undula.terrain import with_terrain

        if self.plane:
            raise UndulaError(f"--dem needs positions, and {NEEDS_LOCALISATION}")
        if self.candidates[-1] == NO_REFERENCE:
            raise UndulaError("--dem adds to a global model, so it cannot go with --reference none")
        base: Any = self._sources[self.candidates[-1]]
        first = with_terrain(
            dem, region, reference=base, surface=surface or "geoid", order=self._grid_order
        )
        both = weighed and surface is None
        added = {each.name: each for each in [first, *[first.converted("quasigeoid")] * both]}
        self._sources |= added
        self.candidates = [*(self.candidates if weighed else []), *added]

    def bilinear_nodes(self, names: Iterable[str]) -> "GeoidGrid | None":
        """The grid of the first of these models that is read bilinearly, or None."""
        grids = (self._sources[name].bilinear_nodes() for name in names)
        return next((grid for grid in grids if grid is not None), None)

    def heights(self, names: Iterable[str], lat: Floats, lon: Floats) -> dict[str, Floats]:
        return {
            name: np.asarray(self._sources[name].geoid_height(lat, lon), np.float64)
            for name in names
        }

    def places(
        self, names: Iterable[str], lat: Floats, lon: Floats, height: Floats | None = None
    ) -> Places:
        return Places(lat, lon, self.heights(names, lat, lon), height)

    def degrees(self, points: ControlPoints) -> tuple[Floats, Floats]:
        """Latitudes and longitudes, or on a site grid those that stand in for them."""
        if self.plane is None and points.located:
            return points.lat, points.lon
        if self.plane is None or points.x is None or points.y is None or points.located:
            raise UndulaError(
                "the check points and the benchmarks must both be on the site grid, or neither",
                points.source or None,
            )
        return self.plane.to_wgs84(points.x, points.y)

    def samples(self, points: ControlPoints, keep: Iterable[str] = ()) -> Samples:
        """The points with every open model's N; NaN where a model has none."""
        lat, lon = self.degrees(points)
        crs = self.plane
        if points.crs is not None and points.x is not None and points.y is not None:
            crs = points.crs.near(lat, lon)
        detailed = self._sources.get(EGM2008) if EGM2008 in self.candidates else None
        return Samples(
            lat,
            lon,
            self.heights(self._sources, lat, lon),
            points.ellipsoidal_height,
            geoid_height=points.geoid_height,
            sigma=_usable(points.sigma),
            x=points.x if crs else None,
            y=points.y if crs else None,
            crs=crs,
            keep=np.isin(points.names, list(keep)),
            roughness=priors.roughness(detailed, lat, lon) if detailed else 1.0,
            dense_gravity=has_dense_gravity(lat, lon),
        )

    def require_cover(self, points: ControlPoints, samples: Samples) -> None:
        for name, heights in samples.references.items():
            missing = np.flatnonzero(~np.isfinite(heights))
            if len(missing):
                raise UndulaError(
                    f"the reference {name} does not cover {len(missing):,} of the {len(points):,} "
                    f"points: {say_list([points.names[each] for each in missing], 5)}. Use a "
                    "reference that reaches them, or exclude them",
                    points.source or None,
                )


def _usable(sigma: Floats | None) -> Floats | None:
    """No benchmark is perfect: a 0 counts as the best that is stated, and all 0 as none stated."""
    if sigma is None or not sigma.any():
        return None
    stated = sigma[sigma > 0]
    return np.maximum(sigma, max(stated.min(), 1e-3 * np.median(stated), SMALLEST_SIGMA))
