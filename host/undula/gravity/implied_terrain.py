"""A stand-in for the terrain, where gravity comes without any heights.

Gravity is measured on the ground, and leaving that out costs centimetres in hills. The terms are
small, so rough heights do: the broad ones from the series that turns EGM96's height anomaly into
N, which is nearly -2 pi G rho H^2 / gamma, and the relief from the short waves of the free-air
anomaly, which are mostly the attraction of a Bouguer plate.
"""

import numpy as np

from undula.arrays import Floats
from undula.geodesy.ellipsoid import MEAN_RADIUS
from undula.geodesy.lattice import Lattice
from undula.globalgeoid import HarmonicModel, egm96_harmonics
from undula.terrain.effects import plate_gradient
from undula.terrain.field import Egm2008Field
from undula.terrain.plausibility import broad_heights
from undula.terrain.spectra import smoothed

# Below this degree mountains have roots, and the anomaly no longer follows their height.
TERRAIN_DEGREE = 360
_MOST_RELIEF = 1.5  # times the broad height; in lowlands and at sea, anomalies are geology


def implied_heights(lattice: Lattice, residual: Floats, reference: HarmonicModel) -> Floats:
    """Metres above sea level, from the free-air anomalies less `reference` on the lattice."""
    lat, lon = lattice.nodes()
    plate = plate_gradient()
    broad = broad_heights(lat, lon)
    if reference.degree > TERRAIN_DEGREE:
        short = reference.weighted(
            np.where(np.arange(reference.degree + 1) > TERRAIN_DEGREE, 1.0, 0)
        )
        residual = residual + short.gravity_anomaly(lat, lon)
    relief = (residual - smoothed(lattice, residual, TERRAIN_DEGREE)) / plate
    return broad + np.clip(relief, -broad, _MOST_RELIEF * broad)


def reference_decay(lattice: Lattice, height: Floats, reference: HarmonicModel) -> Floats:
    """How much less the reference's anomaly is at these heights than at sea level, in mGal."""
    gradient = reference.weighted((np.arange(reference.degree + 1) + 2) / MEAN_RADIUS)
    return height * gradient.gravity_anomaly(*lattice.nodes(), height / 2)


def heights_in_egm2008(lattice: Lattice, field: Egm2008Field) -> Floats:
    """The same from EGM2008, which has the short waves even where the survey has not."""
    nodes, egm96 = lattice.nodes(), egm96_harmonics()
    short = field.gravity_anomaly(*nodes) - egm96.gravity_anomaly(*nodes)
    return implied_heights(lattice, short, egm96)
