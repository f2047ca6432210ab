"""Quick evaluation of a global field of limited degree.

Continued over the poles, such a field is a double Fourier series. One inverse FFT turns the series
into the coefficients of a B-spline on a 15' grid, and each value is then a sum over 8 x 8 of them.
For EGM96 this is within 0.1 mm of the harmonic series.
"""

from math import comb, factorial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from undula.arrays import Floats

_NODES = 1440  # around a great circle
_TAPS = 8
_BEFORE = _TAPS // 2 - 1
_CHUNK = 2048  # points whose coefficients fit the processor's cache

# Row p holds, for each tap, the factor of t^p in the B-spline of degree 7.
_BASIS = np.array(
    [
        [
            comb(_TAPS - 1, power)
            * sum(
                (-1) ** j * comb(_TAPS, j) * (_TAPS - 1 - tap - j) ** (_TAPS - 1 - power)
                for j in range(_TAPS - tap)
            )
            for tap in range(_TAPS)
        ]
        for power in range(_TAPS)
    ]
) / factorial(_TAPS - 1)


def fourier_series(values: Floats, degree: int, waves: int) -> Floats:
    """Analyse a grid [south pole to north pole, 0 to 360 east exclusive] into [2, wave, order].

    Counted from the south pole, even orders are cosine series and odd orders sine series.
    """
    rows, columns = values.shape
    circle = np.vstack([values, np.roll(values[-2:0:-1], columns // 2, axis=1)])
    spectrum = np.fft.rfft2(circle, norm="forward")[: min(waves + 1, rows - 1), : degree + 1]
    return np.stack([spectrum.real, spectrum.imag])


class FourierField:
    """A field given by `fourier_series`, to be read anywhere."""

    def __init__(self, series: Floats) -> None:
        waves, orders = series.shape[1:]
        spectrum = series[0] + 1j * series[1]
        spectrum /= np.sinc(np.arange(waves) / _NODES)[:, None] ** _TAPS
        spectrum /= np.sinc(np.arange(orders) / _NODES) ** _TAPS
        full = np.zeros((_NODES, orders), np.complex128)
        full[:waves] = spectrum
        full[:-waves:-1] = spectrum[1:] * (-1.0) ** np.arange(orders)
        rows = np.arange(-_BEFORE, _NODES // 2 + _TAPS - _BEFORE)
        parallels = np.fft.ifft(full, axis=0, norm="forward")[rows]
        nodes = np.fft.irfft(parallels, _NODES, norm="forward")
        self._nodes = np.hstack([nodes[:, -_BEFORE:], nodes, nodes[:, : _TAPS - _BEFORE]])

    def at(self, lat: Floats, lon: Floats) -> Floats:
        """Values at finite degrees of one shape. A meshgrid is recognised, and is quicker still."""
        if lat.ndim == 2 and min(lat.shape) >= _TAPS:
            if (lat == lat[:, :1]).all() and (lon == lon[:1]).all():
                return self._on_grid(lat[:, 0], lon[0])
            if (lat == lat[:1]).all() and (lon == lon[:, :1]).all():
                return self._on_grid(lat[0], lon[:, 0]).T
        shape, lat, lon = lat.shape, lat.ravel(), lon.ravel()
        windows = sliding_window_view(self._nodes, (_TAPS, _TAPS))
        values = np.empty(lat.size)
        for start in range(0, lat.size, _CHUNK):
            part = slice(start, start + _CHUNK)
            row, north = _taps(lat[part] + 90)
            column, east = _taps(lon[part] % 360)
            along = np.einsum("pij,pj->pi", windows[row, column], east)
            values[part] = np.einsum("pi,pi->p", along, north)
        return values.reshape(shape)

    def _on_grid(self, lat: Floats, lon: Floats) -> Floats:
        row, north = _taps(lat + 90)
        column, east = _taps(lon % 360)
        band = self._nodes[row.min() : row.max() + _TAPS]
        parallels = sum(band[:, column + tap] * east[:, tap] for tap in range(_TAPS))
        parallels = np.ascontiguousarray(parallels)
        values = np.empty((len(lat), len(lon)))
        for index, first in enumerate((row - row.min()).tolist()):
            np.dot(north[index], parallels[first : first + _TAPS], out=values[index])
        return values


def _taps(degrees: Floats) -> tuple[NDArray[np.intp], Floats]:
    """The first of the nodes that bear on each position, and their weights."""
    position = degrees * (_NODES / 360)
    first = position.astype(np.intp)
    return first, np.vander(position - first, _TAPS, increasing=True) @ _BASIS
