"""Filters on a lattice, by cosine transform in the planar approximation.

A response is a function of the wavenumber k in radians a metre. Degree n has k = n / R.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np
from scipy.fft import dctn, idctn

from undula.arrays import Floats
from undula.geodesy.ellipsoid import MEAN_RADIUS, METRES_PER_DEGREE
from undula.geodesy.lattice import Lattice
from undula.globalgeoid.chebyshev import Chebyshev

Response = Callable[[Floats], Floats]

_BAND_DEGREES = 4.0  # between the parallels at which the cells' width is taken
_TAPER = 0.15  # of a model's degree, to either side; a sharp cut would ring for hundreds of km
_LEVELS = 8


def filtered(lattice: Lattice, values: Floats, response: Response) -> Floats:
    """The values with each wave multiplied by `response`."""
    return _summed(lattice, [(values, response)])


def over_heights(
    lattice: Lattice, height: Floats, response: Callable[[float, Floats], Floats]
) -> Floats:
    """The joint effect of columns, where one of height h gives the waves `response(h, k)`."""
    terms = ((share, partial(response, level)) for level, share in level_shares(height, _LEVELS))
    return _summed(lattice, terms)


def level_shares(height: Floats, count: int) -> Iterator[tuple[float, Floats]]:
    """Chebyshev levels, each with its weight in interpolating a smooth function to `height`."""
    levels = Chebyshev(height, count)
    return zip(levels.nodes.tolist(), np.moveaxis(levels.weights(height), -1, 0), strict=True)


def downward_gradient(lattice: Lattice, values: Floats) -> Floats:
    """How much a harmonic field grows for each metre downward: -1/(2 pi) sum (f - f(P)) / l^3.

    The wavenumbers are a finite difference's, so every neighbour has a weight of the right sign.
    """
    return _summed(lattice, [(values, lambda k: k)], differenced=True)


def held(degree: int, wavenumber: Floats) -> Floats:
    """The share of each wave that a global model of this degree holds."""
    beyond = np.clip((wavenumber * (MEAN_RADIUS / degree) - 1) / _TAPER, -1, 1)
    return 0.5 - beyond * (0.75 - 0.25 * beyond * beyond)


def up_to_degree(lattice: Lattice, values: Floats, degree: int) -> Floats:
    """The waves that a global model of this degree holds."""
    return filtered(lattice, values, partial(held, degree))


def smoothed(lattice: Lattice, values: Floats, degree: int) -> Floats:
    """Local means, by the Gaussian that halves the wave of this degree."""
    width = 180 / degree / 2.7 * METRES_PER_DEGREE
    return filtered(lattice, values, lambda k: np.exp(-0.5 * (width * k) ** 2))


def _summed(
    lattice: Lattice, terms: Iterable[tuple[Floats, Response]], differenced: bool = False
) -> Floats:
    def axis(count: int, step: float) -> Floats:
        angle = np.pi * np.arange(count) / count
        return (2 * np.sin(angle / 2) if differenced else angle) / (step * METRES_PER_DEGREE)

    lat = lattice.lat
    parallels = np.linspace(lat[0], lat[-1], 2 + int((lat[-1] - lat[0]) / _BAND_DEGREES))
    north = axis(lattice.rows, lattice.lat_step)[:, None]
    widths = [lattice.lon_step * math.cos(math.radians(parallel)) for parallel in parallels]
    wavenumbers = [np.sqrt(north**2 + axis(lattice.columns, width) ** 2) for width in widths]
    for wavenumber in wavenumbers:
        wavenumber[0, 0] = 1e-12  # the mean, as a wave so long that responses may divide by k
    spectra = np.zeros((len(parallels), *lattice.shape))
    for values, response in terms:
        spectrum = np.asarray(dctn(values))
        for total, wavenumber in zip(spectra, wavenumbers, strict=True):
            total += spectrum * response(wavenumber)
    result = np.zeros(lattice.shape)
    for total, peak in zip(spectra, np.eye(len(parallels)), strict=True):
        result += np.interp(lat, parallels, peak)[:, None] * np.asarray(idctn(total))
    return result
