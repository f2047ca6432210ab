"""Weighted least-squares surfaces, solved by singular value decomposition."""

from collections.abc import Callable
from typing import Any

import numpy as np

from undula.arrays import Floats
from undula.errors import UndulaError
from undula.surfaces import priors
from undula.surfaces.field import Coefficient, Errors, Field, VarianceTest, batches
from undula.surfaces.methods.bases import Basis
from undula.surfaces.samples import SMALLEST_SIGMA, Places, Samples
from undula.surfaces.validation.residuals import clearly_better, rms
from undula.text.wording import say_count, say_length, say_list

_NARROWEST = 0.01  # width over length of a set of points that still fixes a cross slope
_LARGEST_GAIN = 500.0  # how much the fit may magnify the points' errors between them
_HIGHEST_CHOSEN_DEGREE = 8
_ADVICE = "Use fewer terms, add points, or use the method 'auto'"


class Undetermined(UndulaError):
    """The points are too few, or too badly placed, for a method."""


def require_area(samples: Samples, purpose: str) -> None:
    """Refuse points that lie along a line, which say nothing of the slope across it."""
    if samples.station_count < 3:
        raise Undetermined(f"too few points: it takes three to determine {purpose}")
    local = samples.plane(samples.xyz)
    length, width = np.sqrt(np.abs(np.linalg.eigvalsh(np.cov(local.T, bias=True))))[::-1]
    if width <= _NARROWEST * length:
        raise Undetermined(
            f"the points are collinear (along {say_length(samples.diameter)} they stray "
            f"{say_length(width)} from one line), so they cannot determine {purpose}. "
            "Add points to the side, or use the method 'auto'"
        )


class Design:
    """A basis made orthonormal over some weighted points; refuses terms that they cannot fix."""

    def __init__(self, samples: Samples, basis: Basis) -> None:
        count = len(basis.terms)
        purpose = f"the {say_count(count, 'term')} of a {basis.title}"
        if samples.station_count < count:
            raise Undetermined(
                f"too few points: {say_count(samples.station_count, 'separate point')} cannot "
                f"determine {purpose}. {_ADVICE}"
            )
        if count > 1:
            require_area(samples, purpose)
        self._basis = basis
        raw = basis(samples)
        # Centring and scaling the columns leaves only the ill condition that is the points' own.
        self._centre = np.r_[0.0, raw[:, 1:].mean(0)]
        size = np.sqrt(np.mean((raw - self._centre) ** 2, axis=0))
        size[size < 1e-14] = np.inf
        weighted = (raw - self._centre) / size / samples.relative_sigma[:, None]
        self.orthonormal, singular, turn = np.linalg.svd(weighted, full_matrices=False)
        determined = singular[-1] > 1e-11 * singular[0]
        if determined:
            self._mixing = turn.T / singular / size[:, None]
            determined = self._gain(samples) < _LARGEST_GAIN
        if not determined:
            raise Undetermined(
                f"the points cannot determine {purpose}: they lie on too few lines or curves, "
                f"and between them the surface could take any value. {_ADVICE}"
            )

    def __call__(self, places: Places) -> Floats:
        return (self._basis(places) - self._centre) @ self._mixing

    def to_terms(self) -> Floats:
        """The matrix that takes orthonormal coefficients to those of the basis's own terms."""
        matrix = self._mixing.copy()
        matrix[0] -= self._centre @ self._mixing
        return matrix

    def _gain(self, samples: Samples) -> float:
        """The largest error magnification midway between pairs of points."""
        count = len(samples)
        if count <= 20:
            first, second = np.triu_indices(count)
        else:
            first, second = np.random.default_rng(0).integers(count, size=(2, 200))
        turn = (samples.lon[second] - samples.lon[first] + 180) % 360 - 180
        height = samples.ellipsoidal_height
        between = Places(
            (samples.lat[first] + samples.lat[second]) / 2,
            samples.lon[first] + turn / 2,
            {},
            None if height is None else (height[first] + height[second]) / 2,
        )
        return float(np.linalg.norm(self(between), axis=1).max() / samples.relative_sigma.max())


class Polynomial(Field):
    """sigma^2 = s^2 (1 + a' (A' W A)^-1 a), where s is the scatter of a typical benchmark."""

    def __init__(self, samples: Samples, basis: Basis) -> None:
        self._basis = basis
        self._design = Design(samples, basis)
        self.needs_height = basis.needs_height
        self._relative = samples.relative_sigma
        self._least = max(samples.stated_sigma or 0.0, SMALLEST_SIGMA)
        self._unchecked = priors.unchecked_sigma(samples)
        weighted = samples.geoid_height / self._relative
        self._solution = self._design.orthonormal.T @ weighted
        self._misfit = weighted - self._design.orthonormal @ self._solution
        self._squares = float(self._misfit @ self._misfit)
        self._freedom = len(samples) - len(basis.terms)
        self._scatter = float(self._sigma(self._squares, self._freedom))

        to_terms = self._design.to_terms()
        unit = np.sqrt(self._squares / self._freedom) if self._freedom else np.nan
        errors = unit * np.linalg.norm(to_terms, axis=1)
        self.coefficients = tuple(
            map(Coefficient, basis.terms, (to_terms @ self._solution).tolist(), errors.tolist())
        )
        if samples.stated_sigma is not None and self._freedom:
            from scipy.special import chdtri

            lower, upper = chdtri(self._freedom, [0.975, 0.025]) / self._freedom
            factor = float(unit / samples.stated_sigma) ** 2
            self.variance_test = VarianceTest(factor, self._freedom, float(lower), float(upper))

    def _sigma(self, squares: Any, freedom: int) -> Floats:
        variance = priors.predictive_variance(squares, freedom, self._unchecked)
        return np.sqrt(np.maximum(variance, self._least**2))

    def predict(self, places: Places) -> tuple[Floats, Floats]:
        value, leverage = np.empty((2, len(places)))
        for part in batches(len(places), len(self._solution)):
            design = self._design(places.select(part))
            value[part] = design @ self._solution
            leverage[part] = np.einsum("ij,ij->i", design, design)
        return value, self._scatter * np.sqrt(1 + leverage)

    def leave_one_out(self) -> Errors:
        spare = 1 - np.sum(self._design.orthonormal**2, axis=1)
        spare[spare < 1e-10] = np.nan
        scatter = self._sigma(self._squares - self._misfit**2 / spare, self._freedom - 1)
        return Errors(
            self._misfit * self._relative / spare, scatter * self._relative / np.sqrt(spare)
        )

    def explain(self) -> str:
        variables = self._basis.parameters().get("variables")
        where = f" in {say_list(variables)}" if variables and self._basis.degree else ""
        text = (
            f"A {self._basis.title}{where} ({say_count(len(self._solution), 'term')}) was fitted "
            "by least squares."
        )
        if self.tuned:
            text += " A higher degree did not predict the left-out points clearly better."
        if not self._freedom:
            return f"{text} It has no redundancy, so its sigma is an assumed one."
        return (
            f"{text} It leaves {say_length(self._residual_rms())} RMS at the points, which is not "
            "its accuracy."
        )

    def _residual_rms(self) -> float:
        return rms(self._misfit * self._relative)

    def parameters(self) -> dict[str, Any]:
        return {**self._basis.parameters(), "residual_rms": self._residual_rms()}


def choose_degree(samples: Samples, basis_of: Callable[[int], Basis]) -> Polynomial:
    """Raise the degree for as long as that clearly lowers the leave-one-out error."""
    best = Polynomial(samples, basis_of(0))
    score = rms(best.leave_one_out().residual)
    for degree in range(1, _HIGHEST_CHOSEN_DEGREE + 1):
        try:
            candidate = Polynomial(samples, basis_of(degree))
        except Undetermined:
            break
        residual = candidate.leave_one_out().residual
        if np.isnan(residual).any():
            break
        if clearly_better(rms(residual), score, 4 * len(samples)):
            best, score = candidate, rms(residual)
    best.tuned = True
    return best
