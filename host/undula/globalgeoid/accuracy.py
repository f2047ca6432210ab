"""How far a global model is to be expected from a levelled benchmark."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from undula.arrays import Floats
from undula.geodesy.ellipsoid import MEAN_RADIUS, MGAL
from undula.globalgeoid.stored import stored_array

MEAN_GRAVITY = 9.797644656  # m/s^2, over the GRS80 ellipsoid

# A levelling datum starts from one tide gauge, where the sea stands off the geoid; the sea's
# topography is some 0.6 m RMS over the globe. No global model knows that offset.
DATUM_OFFSET_SIGMA = 0.6

# EGM2008 about the datum's offset: 3 to 50 cm on the levelling sets in docs/global-models.md.
EGM2008_SCATTER = 0.25

# Kaula's rule leaves 1e-5 R / 2190 beyond EGM2008's last degree. Its last waves, which are mostly
# filled in from terrain, are taken to err by as much again.
EGM2008_SHORT_WAVES = 2**0.5 * 1e-5 * MEAN_RADIUS / 2190

# Where its gravity data were sparse, the error is several times that. This is the mean over seven
# provincial networks in China (Li and others, Newton's Bulletin 4, 2009).
EGM2008_SPARSE_WAVES = 0.16

# Roughly where they were dense, as west, south, east, north: North America, Europe, Japan and
# South Korea, Australia and New Zealand.
_DENSE_GRAVITY = (
    *((-170, 31, -52, 72), (-100, 24, -79, 31)),
    *((-11, 37.5, 26, 72), (-10, 36, -1, 37.5), (26, 54, 32, 72), (-25, 63, -13, 67)),
    *((126, 30, 142, 38), (139, 38, 146, 46)),
    *((112, -44, 154, -10), (166, -48, 179, -34)),
)

MISFIT_STEP = 2.0  # degrees between the nodes of the stored misfit


def global_sigma(model_sigma: ArrayLike) -> Floats:
    """A global model's own error joined with the unknown offset of the local datum, in metres."""
    return np.hypot(model_sigma, DATUM_OFFSET_SIGMA)


def has_dense_gravity(lat: ArrayLike, lon: ArrayLike) -> bool:
    """Whether EGM2008 rests on dense gravity surveys at most of these places.

    >>> has_dense_gravity(46, 3), has_dense_gravity(-1.3, 36.8)
    (True, False)
    """
    west, south, east, north = np.transpose(_DENSE_GRAVITY)
    lat, lon = np.reshape(lat, (-1, 1)), np.reshape(lon, (-1, 1))
    inside = (south <= lat) & (lat <= north) & ((lon - west) % 360 <= east - west)
    return bool(inside.any(1).mean() > 0.5)


def anomaly_degree_variances(degrees: ArrayLike) -> Floats:
    """The gravity anomaly's power in mGal^2 at degrees above 2 (Tscherning and Rapp 1974)."""
    n = np.asarray(degrees, np.float64)
    return 425.28 * (n - 1) / ((n - 2) * (n + 24)) * 0.999617 ** (n + 2)


def omitted_degree_variances(degrees: ArrayLike) -> Floats:
    """The geoid's power in m^2 at degrees above 2, by the same model."""
    n = np.asarray(degrees, np.float64)
    return anomaly_degree_variances(n) * (MEAN_RADIUS * MGAL / MEAN_GRAVITY / (n - 1)) ** 2


def egm96_sigma(lat: Floats, lon: Floats) -> Floats:
    """EGM2008's sigma joined with the RMS of EGM96 - EGM2008 around each valid position."""
    misfit = _misfit()
    y, x = (lat + 90) / MISFIT_STEP, lon % 360 / MISFIT_STEP
    row = np.minimum(y.astype(np.intp), misfit.shape[0] - 2)
    column = np.minimum(x.astype(np.intp), misfit.shape[1] - 2)
    y, x = y - row, x - column
    south = misfit[row, column] * (1 - x) + misfit[row, column + 1] * x
    north = misfit[row + 1, column] * (1 - x) + misfit[row + 1, column + 1] * x
    return global_sigma(np.hypot(south * (1 - y) + north * y, EGM2008_SCATTER))


@cache
def _misfit() -> Floats:
    return stored_array("misfit")
