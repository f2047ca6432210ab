"""Covariance functions, and the covariance that a set of points shows.

A correlation length is the distance at which the covariance has fallen to half the variance.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import pdist

from undula.arrays import Floats

_MOST_POINTS = 2000


def _exponential(r: Floats) -> Floats:
    return np.exp(-0.6931471805599453 * r)


def _gaussian(r: Floats) -> Floats:
    return np.exp(-0.6931471805599453 * np.minimum(r * r, 200.0))  # no slow denormal numbers


def _matern32(r: Floats) -> Floats:
    s = np.minimum(1.6783469900166605 * r, 150.0)
    return (1 + s) * np.exp(-s)


def _matern52(r: Floats) -> Floats:
    s = np.minimum(2.330256192156007 * r, 150.0)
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


def empirical_covariance(xyz: Floats, residual: Floats) -> CovarianceCurves:
    """Classes reach to half the longest distance and are narrower where they are near."""
    count, variance = len(residual), float(np.mean(residual**2))
    if count > _MOST_POINTS:
        some = np.random.default_rng(0).choice(count, _MOST_POINTS, replace=False)
        xyz, residual = xyz[some], residual[some]
    distance = pdist(xyz)
    first, second = np.triu_indices(len(residual), 1)
    near = distance <= max(distance.max() / 2, np.median(distance))
    distance, product = distance[near], (residual[first] * residual[second])[near]
    classes = int(np.clip(np.sqrt(len(distance)) / 1.5, 3, 25))
    index = ((distance / max(distance.max(), 1e-9)) ** 0.7 * classes).astype(int)
    index = np.minimum(index, classes - 1)
    pairs = np.bincount(index, minlength=classes)
    used = pairs > 0
    distance, product = (
        np.bincount(index, each, classes)[used] / pairs[used] for each in (distance, product)
    )
    return CovarianceCurves(
        np.r_[0.0, distance], np.r_[variance, product], np.r_[float(count), pairs[used]]
    )
