"""Carry values from the stations to the lattice, by collocation or by inverse distances."""

import numpy as np
from numpy.typing import NDArray

from undula.arrays import Floats
from undula.geodesy.ellipsoid import MEAN_SPHERE
from undula.geodesy.lattice import Lattice
from undula.gravity.spacing import search_tree
from undula.progress import track

CELL_MINUTES = (10, 15, 20, 30, 60)  # Tsen's growing cells
_POWER = 3.5
_NEIGHBOURS = 20
_CHUNK = 4000
_REACH = 5.0  # correlation lengths beyond which a station says nothing
_LENGTHS = (0.5, 1.0, 2.0, 4.0, 8.0)  # correlation lengths to try, in station spacings
_NOISES = (1e-5, 1e-3, 1e-2, 0.05, 0.25)  # noise variances to try, as shares of the signal's


class Stations:
    """Stations merged cell by cell, so that a dense traverse counts no more than its cells."""

    def __init__(self, lattice: Lattice, lat: Floats, lon: Floats) -> None:
        self.lattice = lattice
        self._cells, self._owner, self._counts = np.unique(
            lattice.cell_numbers(lat, lon), return_inverse=True, return_counts=True
        )
        self.lat, self.lon = self._merged(lat), self._merged(lon)
        row, column = lattice.indices(self.lat, self.lon)
        self._central = np.hypot(row - np.rint(row), column - np.rint(column)) < 0.08
        self._points = MEAN_SPHERE.geocentric(self.lat, self.lon)
        self._tree = search_tree(self._points)
        open_nodes = np.ones(lattice.rows * lattice.columns, bool)
        open_nodes[self._cells[self._central]] = False
        self._open = np.flatnonzero(open_nodes)

    def within(self, metres: float) -> NDArray[np.bool_]:
        """Which nodes have a station this near."""
        near = np.ones(self.lattice.shape, bool)
        nodes = MEAN_SPHERE.geocentric(*self._position(self._open))
        near.flat[self._open] = np.isfinite(self._tree.query(nodes, distance_upper_bound=metres)[0])
        return near

    def areal_mean(self, values: Floats, spacing: float) -> float:
        """The mean, with each station weighted by the area that it stands for."""
        values = self._merged(values)
        stride = max(len(values) // 50_000, 1) | 1
        radius = self._tree.query(self._points[::stride], [6])[0][:, 0]
        return float(np.average(values[::stride], weights=np.minimum(radius, 4 * spacing) ** 2))

    def noise(self, values: Floats) -> float:
        """The white noise that would part the values as far from their four neighbours' mean."""
        values = self._merged(values)
        if len(values) < 5:
            return 0.0
        stride = max(len(values) // 50_000, 1) | 1
        around = values[self._tree.query(self._points[::stride], range(2, 6))[1]].mean(axis=1)
        return float(np.sqrt(np.mean((values[::stride] - around) ** 2) / 1.25))

    def collocation(self, values: Floats, spacing: float) -> Floats:
        """Predict from the nearest stations, fading to zero away from them.

        The covariance is Markov's of second order. Its length and noise are those that best predict
        a sample of the stations from their neighbours.
        """
        values = self._merged(values)
        grid = self._known(values, 0.0)
        count = min(_NEIGHBOURS, len(values) - 1)
        if count < 1:
            return grid
        sample = np.arange(0, len(values), max(len(values) // 600, 1))
        distances, near = self._tree.query(self._points[sample], range(2, count + 2))

        def misses(choice: tuple[float, float]) -> float:
            predicted = self._predict(values, distances, near, *choice)
            return float(np.abs(predicted - values[sample]).mean())

        length, noise = min(((spacing * k, n) for k in _LENGTHS for n in _NOISES), key=misses)
        reach = min(_REACH * length, max(8 * spacing, 30e3))
        wanted = np.intersect1d(self._open, np.flatnonzero(self.within(reach)), assume_unique=True)
        with track("Gridding gravity", len(wanted)) as advance:
            for start in range(0, len(wanted), _CHUNK):
                nodes = wanted[start : start + _CHUNK]
                points = MEAN_SPHERE.geocentric(*self._position(nodes))
                distances, near = self._tree.query(points, range(1, count + 2))
                fade = np.clip(2 - 2 * distances[:, 0] / reach, 0, 1)
                grid.flat[nodes] = fade * self._predict(values, distances, near, length, noise)
                advance(len(nodes))
        return grid

    def inverse_distance(self, values: Floats) -> Floats:
        """Tsen's mean (5.3.1.1) in the smallest of the cells that holds a station; else NaN."""
        values = self._merged(values)
        grid = self._known(values, np.nan)
        halves = np.array(CELL_MINUTES) / 120 + 1e-9
        squares = search_tree(np.column_stack([self.lat, self.lon]))
        count = min(_NEIGHBOURS, len(values))
        with track("Gridding gravity", len(self._open)) as advance:
            for start in range(0, len(self._open), _CHUNK):
                nodes = self._open[start : start + _CHUNK]
                advance(len(nodes))
                centres = np.column_stack(self._position(nodes))
                nearest = squares.query(centres, p=np.inf, distance_upper_bound=halves[-1])[0]
                found = nearest < halves[-1]
                nodes, centres = nodes[found], centres[found]
                offsets, near = squares.query(centres, range(1, count + 1), p=np.inf)
                inside = offsets <= halves[np.searchsorted(halves, offsets[:, :1])]
                chords = self._points[near] - MEAN_SPHERE.geocentric(*centres.T)[:, None]
                weights = inside * np.maximum(np.linalg.norm(chords, axis=-1), 1.0) ** -_POWER
                grid.flat[nodes] = (weights * values[near]).sum(axis=1) / weights.sum(axis=1)
        return grid

    def _merged(self, values: Floats) -> Floats:
        return np.bincount(self._owner, values) / self._counts

    def _known(self, values: Floats, elsewhere: float) -> Floats:
        grid = np.full(self.lattice.shape, elsewhere)
        grid.flat[self._cells[self._central]] = values[self._central]
        return grid

    def _position(self, nodes: NDArray[np.intp]) -> tuple[Floats, Floats]:
        row, column = np.divmod(nodes, self.lattice.columns)
        return self.lattice.lat[row], self.lattice.lon[column]

    def _predict(
        self, values: Floats, distances: Floats, near: NDArray[np.intp], length: float, noise: float
    ) -> Floats:
        points = (self._points[near] - self._points[near[:, :1]]) / length
        squares = np.einsum("pki,pki->pk", points, points)
        between = squares[:, :, None] + squares[:, None] - 2 * points @ points.transpose(0, 2, 1)
        covariance = _markov(np.sqrt(np.maximum(between, 0))) + noise * np.eye(near.shape[1])
        weights = np.linalg.solve(covariance, _markov(distances / length)[..., None])[..., 0]
        return (weights * values[near]).sum(axis=1)


def _markov(distance: Floats) -> Floats:
    return (1 + distance) * np.exp(-distance)
