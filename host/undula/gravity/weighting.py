"""Weigh a survey against EGM2008, wave by wave, by their errors. No benchmark is looked at.

Their difference shows both. In the longest waves EGM2008 is satellite data, so the difference is
the survey's error. In the short ones a survey is sound, and what its noise leaves unexplained is
EGM2008's error, which is small where it had good gravity and large where it had none.
"""

import math

import numpy as np
from numpy.typing import NDArray

from undula.arrays import Floats
from undula.geodesy.ellipsoid import MEAN_RADIUS
from undula.geodesy.lattice import Lattice
from undula.gravity.budget import (
    DEGREES,
    ErrorSpectra,
    anomaly_variance,
    egm2008_variances,
    survey_variances,
)
from undula.terrain.spectra import filtered, held

_SATELLITE_DEGREE = 100
_SHORT_DEGREES = (360, 1080)  # waves that any survey spans, and that the terrain hardly disturbs
_LEAST_VARIANCE = 1.0  # mGal^2; EGM2008 is made of surveys, and is no better than one
_GUESSED_GROUND = 1.0  # mGal^2 more, where its gravity is recovered without a terrain model


def weighted_spectra(
    lattice: Lattice,
    residual: Floats,
    near: NDArray[np.bool_],
    offset: float,
    noise: float,
    spacing: float,
    with_dem: bool,
) -> ErrorSpectra:
    """From the gridded survey less EGM2008 and less its `offset`, in mGal, at the nodes `near`.

    `noise` and `spacing` are as for `survey_variances`.
    """

    def long(k: Floats) -> Floats:
        return held(_SATELLITE_DEGREE, k)

    def short(k: Floats) -> Floats:
        return held(_SHORT_DEGREES[1], k) - held(_SHORT_DEGREES[0], k)

    bias = filtered(lattice, residual, long)[near] + offset
    survey = survey_variances(math.sqrt(np.mean(bias**2)), noise, spacing)
    share = short(DEGREES / MEAN_RADIUS) ** 2
    found = np.mean(filtered(lattice, residual, short)[near] ** 2)
    unexplained = found - anomaly_variance(survey, share)
    variance = unexplained / anomaly_variance(egm2008_variances(1.0), share)
    least = _LEAST_VARIANCE + (0.0 if with_dem else _GUESSED_GROUND)
    reference = egm2008_variances(math.sqrt(max(variance, least)))
    return ErrorSpectra(reference, survey, reference / (reference + survey))


def weighted(lattice: Lattice, residual: Floats, errors: ErrorSpectra) -> Floats:
    """The part of the residual anomalies that is to be believed."""
    weights = np.broadcast_to(errors.weights, DEGREES.shape)
    return filtered(lattice, residual, lambda k: np.interp(k * MEAN_RADIUS, DEGREES, weights))
