"""Covariance functions, and the covariance that a set of points shows.

A correlation length is the distance at which the covariance has fallen to half the variance.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from undula.arrays import Floats
from undula.surfaces.field import batches
from undula.surfaces.samples import chords

_MOST_POINTS = 1500
_TABLE_STEPS = 1024
_FEWEST_TABULATED = 200
_TABLE_ERROR = 2e-5  # metres


def _exponential(r: Floats) -> Floats:
    return np.exp(-0.6931471805599453 * r)


def _gaussian(r: Floats) -> Floats:
    return np.exp(-0.6931471805599453 * np.minimum(r * r, 80.0))  # no slow denormal numbers


def _matern32(r: Floats) -> Floats:
    s = np.minimum(1.6783469900166605 * r, 60.0)
    return (1 + s) * np.exp(-s)


def _matern52(r: Floats) -> Floats:
    s = np.minimum(2.330256192156007 * r, 60.0)
    return (1 + s * (1 + s / 3)) * np.exp(-s)


#: Correlation against distance in correlation lengths.
CORRELATIONS: dict[str, Callable[[Floats], Floats]] = {
    "exponential": _exponential,
    "gaussian": _gaussian,
    "matern32": _matern32,
    "matern52": _matern52,
}
TITLES = {
    "exponential": "exponential",
    "gaussian": "Gaussian",
    "matern32": "Matern 3/2",
    "matern52": "Matern 5/2",
}


@dataclass(frozen=True)
class Correlation:
    """One of CORRELATIONS with its length in metres.

    `rounding` (metres) blunts the peak, as if the signal were seen from that height; this keeps the
    function positive definite and takes the cusps out of an exponential's surface.

    >>> round(float(Correlation("matern32", 5000.0)(np.array(5000.0))), 9)
    0.5
    """

    family: str
    length: float
    rounding: float = 0.0

    def __call__(self, distance: Floats) -> Floats:
        if self.rounding:
            distance = np.sqrt(distance * distance + self.rounding**2) - self.rounding
        return CORRELATIONS[self.family](distance * (1 / self.length))


def weighted_sum(terms: list[tuple[Correlation, Floats]], points: Floats, places: Floats) -> Floats:
    """At each place, the sum of the correlations with all points, each times its weight.

    A point's part depends on the distance alone. For many places it is therefore read from a
    table, unless that could cost more than 0.02 mm.
    """
    total = np.zeros(len(places))
    parts = list(batches(len(places), 8 * len(points)))
    if len(places) >= _FEWEST_TABULATED:
        middle = points.mean(0)
        reach = sum(np.linalg.norm(each - middle, axis=1).max() for each in (points, places))
        unit = (reach + 1) / _TABLE_STEPS**2  # the steps widen with the distance
        knots = unit * np.arange(_TABLE_STEPS + 1.0) ** 2
        weights = np.array([weight for _, weight in terms])
        table = weights.T @ np.array([correlation(knots) for correlation, _ in terms])
        slope = np.diff(table, append=table[:, -1:])
        if np.abs(np.diff(slope[:, :-1])).sum(0).max() / 8 < _TABLE_ERROR:
            rows = np.arange(len(points)) * table.shape[1]
            # Squared distances as one product of matrices, which is exact enough for a table.
            first, second = (places - middle) / unit, (points - middle) / unit
            first = np.column_stack([first, np.sum(first**2, axis=1), np.ones(len(first))])
            second = np.vstack([-2 * second.T, np.ones(len(second)), np.sum(second**2, axis=1)])
            for part in parts:
                position = np.sqrt(np.sqrt(np.abs(first[part] @ second)))
                index = position.astype(np.intp)
                position -= index
                index += rows
                total[part] = (table.take(index) + slope.take(index) * position).sum(1)
            return total
    for part in parts:
        distances = chords(places[part], points)
        total[part] = sum(correlation(distances) @ weight for correlation, weight in terms)
    return total


@dataclass(frozen=True)
class CovarianceCurves:
    """Mean products of residuals by distance, in square metres, beside the fitted function.

    The first class is distance 0, where the noise adds to the signal. The model is the signal's.
    """

    distance_m: Floats
    empirical: Floats
    pairs: Floats
    model_distance_m: Floats | None = None
    model: Floats | None = None
    label: str = ""


def empirical_covariance(
    xyz: Floats,
    values: Floats,
    design: Floats | None = None,
    model: Callable[[Floats], Floats | None] = lambda distance: None,
) -> CovarianceCurves:
    """Of what the trend in `design` leaves, in classes out to half the longest distance.

    Removing a trend takes the long waves of the signal with it. So that like meets like, `model`
    is put through the same removal and the same classes.
    """
    from scipy.linalg import orth

    if len(values) > _MOST_POINTS:
        some = np.random.default_rng(0).choice(len(values), _MOST_POINTS, replace=False)
        xyz, values, design = xyz[some], values[some], None if design is None else design[some]
    trend = np.empty((len(values), 0)) if design is None else orth(design)
    residual = values - trend @ (trend.T @ values)
    distances = chords(xyz, xyz)
    first, second = np.triu_indices(len(values), 1)
    distance = distances[first, second]
    near = distance <= max(distance.max() / 2, np.median(distance))
    first, second, distance = first[near], second[near], distance[near]
    classes = int(np.clip(np.sqrt(len(distance)) / 1.5, 3, 25))
    index = ((distance / max(distance.max(), 1e-9)) ** 0.7 * classes).astype(int)
    index = np.unique(np.minimum(index, classes - 1), return_inverse=True)[1]
    pairs = np.bincount(index)

    def by_class(matrix: Floats) -> Floats:
        return np.r_[np.diag(matrix).mean(), np.bincount(index, matrix[first, second]) / pairs]

    curves = CovarianceCurves(
        by_class(distances), by_class(np.outer(residual, residual)), np.r_[len(values), pairs] * 1.0
    )
    expected = model(distances)
    if expected is None:
        return curves
    expected = expected - trend @ (trend.T @ expected)
    expected -= (expected @ trend) @ trend.T
    return replace(curves, model_distance_m=curves.distance_m, model=by_class(expected))
