"""Integrate over the cap around every node, by FFT along parallels (Haagmans and others 1993).

All nodes of a parallel see their surroundings alike, so the integral along it is a convolution.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from undula.arrays import Floats
from undula.geodesy.lattice import Lattice, widened
from undula.progress import track

# Weights change slowly with latitude. They are worked out this many degrees apart and
# interpolated, which is good to a few parts in 10,000.
_STENCIL_DEGREES = 0.25

# Given a latitude, and the offsets in degrees of the rows and columns around a node there: the
# weight of each of those cells, as [row, column]. East and west must be alike.
Stencil = Callable[[float, Floats, Floats], Floats]


def integrate(
    lattice: Lattice, values: Floats, output: Lattice, cap: float, stencil: Stencil
) -> tuple[Floats, Floats]:
    """The weighted sums at the nodes of `output`, and each parallel's total weight.

    `output` is a part of `lattice`. Beyond `lattice` the values are zero.
    """
    lat = output.lat
    reach = widened((0.0, lat[0], 0.0, lat[-1]), cap)[2]
    up, across = math.ceil(cap / lattice.lat_step) + 1, math.ceil(reach / lattice.lon_step) + 1
    north = np.arange(-up, up + 1, dtype=np.float64) * lattice.lat_step
    east = np.arange(-across, across + 1, dtype=np.float64) * lattice.lon_step
    length = next_fast_len(max(lattice.columns + across, len(east)), real=True) or 0
    spectra = np.asarray(rfft(values, length))
    rows, columns = lattice.window(output)

    anchors = np.linspace(lat[0], lat[-1], 2 + int((lat[-1] - lat[0]) / _STENCIL_DEGREES))
    sums = np.zeros((output.rows, spectra.shape[1]), np.complex128)
    totals = np.zeros((output.rows, 1))
    with track("Integrating", len(anchors)) as advance:
        for anchor, peak in zip(anchors, np.eye(len(anchors)), strict=True):
            weights = np.zeros((len(north), length))
            weights[:, np.arange(-across, across + 1)] = stencil(float(anchor), north, east)
            # Doubled, to meet real and imaginary parts as plain floats.
            response = np.repeat(np.asarray(rfft(weights), np.complex128).real, 2, axis=1)
            shares = np.interp(lat, anchors, peak)
            totals[:, 0] += shares * weights.sum()
            for index in np.flatnonzero(shares):
                top = rows.start + index - up
                first, last = max(top, 0), min(top + len(north), lattice.rows)
                around = spectra[first:last].view(np.float64)
                row = np.einsum("ij,ij->j", around, response[first - top : last - top])
                sums[index] += shares[index] * row.view(np.complex128)
            advance(1)
    return np.asarray(irfft(sums, length))[:, columns], totals
