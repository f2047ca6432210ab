"""What rock between sea level and the ground does to gravity and to the geoid.

Heights are metres on a lattice, and densities kg/m^3. Potentials are given as metres of geoid
height, and most are counted from that of the same rock pressed into a sheet at sea level.
"""

import numpy as np

from undula.arrays import Floats
from undula.errors import UndulaError
from undula.geodesy.ellipsoid import MGAL
from undula.geodesy.lattice import Lattice
from undula.globalgeoid.accuracy import MEAN_GRAVITY
from undula.terrain.spectra import downward_gradient, filtered, held, over_heights

CRUST_DENSITY = 2670.0
_DENSITY_LIMITS = (900.0, 3500.0)
_NEWTON = 6.6743e-11  # m^3/kg/s^2
_LARGEST_GROWTH = 10.0  # k h; no wave that a global model holds comes near it


def check_density(density: float) -> None:
    low, high = _DENSITY_LIMITS
    if not low <= density <= high:
        raise UndulaError(f"the density must be {low:g} to {high:g} kg/m3, not {density:g}")


def plate_gradient(density: float = CRUST_DENSITY) -> float:
    """2 pi G rho: the attraction of a Bouguer plate, in mGal for each metre of its thickness.

    >>> round(plate_gradient(), 3)
    0.112
    """
    return 2 * np.pi * _NEWTON * density / MGAL


def plate_potential(density: float = CRUST_DENSITY) -> float:
    """2 pi G rho / gamma. Times H^2, it is how far the field continued down lies above N."""
    return plate_gradient(density) * MGAL / MEAN_GRAVITY


def terrain_correction(lattice: Lattice, height: Floats, density: float = CRUST_DENSITY) -> Floats:
    """G rho / 2 * sum of (H - H(P))^2 / l^3, in mGal: what hills and valleys take from gravity."""
    relief = height - height.mean()
    linear = relief * downward_gradient(lattice, relief)
    return plate_gradient(density) * (linear - downward_gradient(lattice, relief**2) / 2)


def indirect_effect(lattice: Lattice, height: Floats, density: float = CRUST_DENSITY) -> Floats:
    """The rock's potential at sea level less the sheet's: the geoid less Helmert's cogeoid."""
    columns = over_heights(lattice, height, lambda h, k: (-np.expm1(-k * h) - k * h) / k**2)
    return plate_potential(density) * columns


def effect_on_ground(lattice: Lattice, height: Floats, density: float = CRUST_DENSITY) -> Floats:
    """The rock's potential on the ground less the sheet's, to the third power of the slopes."""
    relief = height - height.mean()
    first, second, third = (downward_gradient(lattice, relief**power) for power in (1, 2, 3))
    slopes = third - 3 * relief * (second - relief * first)
    return plate_potential(density) * (slopes / 6 - height**2 / 2)


def residual_potential(
    lattice: Lattice, height: Floats, degree: int, density: float = CRUST_DENSITY
) -> Floats:
    """The sheet's potential less what a model of this degree gives for the rock, at sea level.

    The model continues the field outside the rock downward, so its waves grow on the way.
    """

    def response(h: float, k: Floats) -> Floats:
        return (k * h - held(degree, k) * np.expm1(np.minimum(k * h, _LARGEST_GROWTH))) / k**2

    return plate_potential(density) * over_heights(lattice, height, response)


def modelled_attraction(
    lattice: Lattice, height: Floats, degree: int, level: float, density: float = CRUST_DENSITY
) -> Floats:
    """The rock's attraction in mGal, as a model of this degree gives it at `level` metres."""

    def response(h: float, k: Floats) -> Floats:
        growth = np.expm1(np.minimum(k * h, _LARGEST_GROWTH))
        return held(degree, k) * np.exp(-k * level) * growth / k

    return plate_gradient(density) * over_heights(lattice, height, response)


def short_waves(
    lattice: Lattice, height: Floats, degree: int, density: float = CRUST_DENSITY
) -> Floats:
    """The sheet's potential above this degree: the plain residual terrain effect."""
    return plate_potential(density) * filtered(lattice, height, lambda k: (1 - held(degree, k)) / k)
