"""Errors at points that a fit did not use: the only kind that undula calls accuracy."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from undula.arrays import Floats
from undula.errors import UndulaError
from undula.progress import track
from undula.surfaces.field import Errors, Estimator, Field
from undula.surfaces.samples import SMALLEST_SIGMA, Indices, Samples

MOST_SINGLE_FOLDS = 50
# Beyond this many points, one point hardly moves a choice made from all of them.
_MOST_REFITTED = 400


def rms(values: Floats) -> float:
    """Root mean square of the finite values; NaN if there are none."""
    finite = values[np.isfinite(values)]
    return float(np.sqrt(np.mean(finite**2))) if finite.size else float("nan")


def clearly_better(error: Any, rival: Any, count: int) -> Any:
    """Whether an RMS of `count` errors is below its rival by more than chance would put it."""
    return error < rival * (1 - 1 / np.sqrt(max(count, 2))) - SMALLEST_SIGMA


def folds(samples: Samples, most_single: int = MOST_SINGLE_FOLDS) -> tuple[list[Indices], str]:
    """The points to leave out in turn, and the scheme's name. A station is never split."""
    count = samples.station_count
    if count <= most_single:
        fold, scheme = samples.stations, "leave-one-out"
    else:
        fold = (np.random.default_rng(0).permutation(count) % 10)[samples.stations]
        scheme = "10-fold cross-validation"
    return [np.flatnonzero(fold == number) for number in range(fold.max() + 1)], scheme


def predict_left_out(
    estimator: Estimator, samples: Samples, groups: list[Indices], scheme: str
) -> Errors:
    """Fit afresh without each group, and predict it. NaN where that fit is refused."""
    residual, sigma = np.full((2, len(samples)), np.nan)
    with track("Cross-validating", len(groups)) as advance:
        for group in groups:
            rest = samples.select(np.delete(np.arange(len(samples)), group))
            try:
                field = estimator(rest) if len(rest) else None
            except UndulaError:
                field = None
            if field is not None:
                left_out = samples.select(group)
                value, claimed = field.predict(left_out)
                residual[group] = left_out.geoid_height - value
                sigma[group] = with_own_sigma(claimed, left_out.sigma, rest.stated_sigma)
            advance(1)
    return Errors(residual, sigma, scheme)


def with_own_sigma(claimed: Floats, own: Floats | None, typical: float | None) -> Floats:
    """A sigma claimed for a typical new benchmark, widened for those stated to be worse."""
    if own is None or typical is None:
        return claimed
    return np.sqrt(claimed**2 + np.maximum(own**2 - typical**2, 0))


def cross_validate(estimator: Estimator, samples: Samples, field: Field) -> Errors:
    """Out-of-sample errors of `field = estimator(samples)`, with its choices taken afresh."""
    repeats = samples.station_count < len(samples) and not field.groups_stations
    if repeats or (field.tuned and len(samples) <= _MOST_REFITTED):
        return predict_left_out(estimator, samples, *folds(samples))
    return field.leave_one_out()


@dataclass(frozen=True)
class Residuals:
    """Measured against predicted N, in metres, at points that the prediction did not use."""

    names: list[str]
    lat: Floats
    lon: Floats
    observed: Floats
    residual: Floats
    sigma: Floats
    inside: NDArray[np.bool_]
    scheme: str
    #: Only on a site grid, where `lat` and `lon` are NaN.
    easting: Floats | None = None
    northing: Floats | None = None

    @property
    def predicted(self) -> Floats:
        return self.observed - self.residual

    @property
    def standardised(self) -> Floats:
        return self.residual / self.sigma

    @property
    def _known(self) -> NDArray[np.bool_]:
        return np.isfinite(self.residual)

    @property
    def count(self) -> int:
        """How many of the points could be predicted."""
        return int(self._known.sum())

    @property
    def rms(self) -> float:
        return rms(self.residual)

    @property
    def mean(self) -> float:
        return float(self.residual[self._known].mean()) if self.count else float("nan")

    @property
    def largest(self) -> float:
        """The largest absolute residual."""
        return float(np.abs(self.residual[self._known]).max()) if self.count else float("nan")

    @property
    def coverage(self) -> float:
        """The share of residuals within 1.96 sigma; 0.95 if the sigmas are right."""
        within = np.abs(self.standardised[self._known]) <= 1.96
        return float(within.mean()) if self.count else float("nan")
