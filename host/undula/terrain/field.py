"""EGM2008's gravity field over a region, recovered from its grid of geoid heights.

NGA's N is the height anomaly on the ellipsoid less 2 pi G rho H^2 / gamma. With that term put
back, the difference from EGM96 is a field of short waves, for which a plane will do.
"""

import math
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from undula.arrays import Floats
from undula.geodesy.ellipsoid import MGAL
from undula.geodesy.lattice import MOST_NODES, Lattice, widened
from undula.globalgeoid import Egm2008, egm96, egm96_harmonics
from undula.globalgeoid.accuracy import MEAN_GRAVITY
from undula.globalgeoid.harmonic import EGM2008_ZERO_DEGREE, topographic_correction
from undula.terrain.effects import plate_potential
from undula.terrain.spectra import filtered, held, level_shares, up_to_degree

EGM2008_DEGREE = 2160  # where its orders, and the terrain in it, end
_STEP = 0.02  # degrees of arc: eight nodes to the shortest wave
_MARGIN = 1.5  # degrees; the edge's echo in gravity is then a few tenths of a mGal
_LEVELS = 4


def topographic_term(lattice: Lattice, height: Floats) -> Floats:
    """EGM2008's height anomaly on the ellipsoid less its N, in metres, from the terrain."""
    broad = up_to_degree(lattice, height, EGM2008_DEGREE)
    return plate_potential() * up_to_degree(lattice, broad**2, EGM2008_DEGREE)


@dataclass(frozen=True, eq=False)
class Egm2008Field:
    """Gives what a HarmonicModel does. `beyond_egm96` is height anomalies on `lattice`."""

    name: ClassVar[str] = Egm2008.name
    degree: ClassVar[int] = EGM2008_DEGREE
    tide_system: ClassVar[str] = "tide_free"
    zero_degree: ClassVar[float] = EGM2008_ZERO_DEGREE

    lattice: Lattice
    beyond_egm96: Floats = field(repr=False)

    @classmethod
    def over(cls, area: Lattice) -> "Egm2008Field":
        """For the nodes of `area`, with the ground as roughly as EGM96 has it."""
        margin = min(_MARGIN, (90 - float(np.abs(area.lat).max())) / 2)
        west, south, east, north = box = widened(area.bbox, margin)
        stretch = 1 / math.cos(math.radians((south + north) / 2))
        step = max(_STEP, math.sqrt((north - south) * (east - west) / stretch / MOST_NODES))
        lattice = Lattice(south, west, step, step * stretch, 1, 1).over(box)
        lat, lon = lattice.nodes()
        return cls(lattice, Egm2008().geoid_height(lat, lon) - egm96(lat, lon))

    def on_ground(self, area: Lattice, height: Floats) -> "Egm2008Field":
        """The field that `over` gave, with these heights for the ground."""
        finer = topographic_term(area, height) + topographic_correction(*area.nodes())
        finer = area.sample(finer, *self.lattice.nodes(), order=3)
        return Egm2008Field(self.lattice, self.beyond_egm96 + finer)

    def height_anomaly(self, lat: Floats, lon: Floats) -> Floats:
        """On the ellipsoid, in metres."""
        beyond = self.lattice.sample(self.beyond_egm96, lat, lon, order=3)
        return egm96_harmonics().height_anomaly(lat, lon) + beyond

    def gravity_anomaly(self, lat: Floats, lon: Floats, height: ArrayLike = 0.0) -> Floats:
        """In mGal, at `height` metres."""
        height = np.asarray(height, np.float64)
        anomaly = egm96_harmonics().gravity_anomaly(lat, lon, height)
        for level, share in level_shares(height, _LEVELS if np.ptp(height) else 1):
            on_level = filtered(
                self.lattice,
                self.beyond_egm96 * (MEAN_GRAVITY / MGAL),
                lambda k, level=level: k * np.exp(-k * level) * held(self.degree * 4 // 3, k),
            )
            anomaly += share * self.lattice.sample(on_level, lat, lon, order=3)
        return anomaly
