"""Least-squares collocation: a polynomial trend, a correlated signal and noise."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from undula.arrays import Floats
from undula.progress import track
from undula.surfaces.field import Errors, Field, batches
from undula.surfaces.methods.bases import Axes, Monomials
from undula.surfaces.methods.covariance import TITLES, Correlation, empirical_covariance
from undula.surfaces.methods.kriging import Kriging
from undula.surfaces.methods.mosaic import Mosaic, cores
from undula.surfaces.methods.polynomial import Design, Polynomial, Undetermined
from undula.surfaces.samples import SMALLEST_SIGMA, Places, Samples, chords
from undula.text.wording import say_length

_MOST_IN_ONE_PIECE = 3000
_BLOCK_POINTS = 400
_MOST_BLOCKS = 4
_FEWEST_SPARE = 3
_RATIOS = np.geomspace(1e-2, 1e4, 140)


@dataclass(frozen=True)
class Covariance:
    """Sigmas and correlation length in metres; None for what is still to be estimated."""

    family: str
    signal_sigma: float | None = None
    length: float | None = None
    noise_sigma: float | None = None

    @property
    def complete(self) -> bool:
        return None not in (self.signal_sigma, self.length, self.noise_sigma)

    def __call__(self, distance: Floats) -> Floats:
        assert self.signal_sigma is not None
        assert self.length is not None
        return self.signal_sigma**2 * Correlation(self.family, self.length)(distance)


class _Piece:
    """Collocation of one set of points in one solution."""

    def __init__(self, samples: Samples, covariance: Covariance, degree: int | None) -> None:
        self._samples, self._covariance = samples, covariance
        self._design = None if degree is None else _trend(samples, degree)
        self._variance = (covariance.signal_sigma or 0.0) ** 2
        # Without a trace of noise, near points would make the matrix singular.
        self._noise = max((covariance.noise_sigma or 0.0) ** 2, 1e-10 * self._variance, 1e-14)
        matrix = covariance(chords(samples.xyz, samples.xyz))
        matrix[np.diag_indices(len(samples))] += np.maximum(
            self._noise * samples.relative_sigma**2, 1e-10 * self._variance
        )
        self._kriging = Kriging(matrix, self._columns(samples), samples.geoid_height)

    def _columns(self, places: Places) -> Floats:
        return np.empty((len(places), 0)) if self._design is None else self._design(places)

    def _cross(self, places: Places, part: slice) -> Floats:
        return self._covariance(chords(places.xyz[part], self._samples.xyz))

    def value(self, places: Places) -> Floats:
        value, design = np.empty(len(places)), self._columns(places)
        for part in batches(len(places), 4 * len(self._samples)):
            value[part] = self._kriging.value(self._cross(places, part), design[part])
        return value

    def predict(self, places: Places) -> tuple[Floats, Floats]:
        (value, variance), design = np.empty((2, len(places))), self._columns(places)
        for part in batches(len(places), len(self._samples)):
            cross = self._cross(places, part)
            value[part] = self._kriging.value(cross, design[part])
            variance[part] = self._kriging.error_variance(cross, design[part], self._variance)
        return value, np.sqrt(variance + self._noise)

    def leave_one_out(self) -> tuple[Floats, Floats]:
        residual, variance = self._kriging.leave_one_out()
        return residual, np.sqrt(variance)


def _basis(samples: Samples, degree: int) -> Monomials:
    return Monomials(Axes(samples, "local"), degree)


def _trend(samples: Samples, degree: int) -> Design:
    return Design(samples, _basis(samples, degree))


class Collocation(Field):
    """`degree` is the trend's, None for no trend; `estimate` is "likelihood" or "empirical"."""

    def __init__(
        self, samples: Samples, given: Covariance, degree: int | None, estimate: str
    ) -> None:
        self._degree, self._given, self._estimate = degree, given, estimate
        self.tuned = not given.complete
        if given.noise_sigma is None and given.signal_sigma is not None and given.length:
            self._given = given = replace(given, noise_sigma=samples.stated_sigma)
            self.tuned = not given.complete
        trend = None if degree is None else Polynomial(samples, _basis(samples, degree))
        remainder = samples.geoid_height - (0.0 if trend is None else trend.value(samples))
        self._fitted, self._widening = given, 1.0
        if self.tuned:
            spare = samples.station_count - (0 if trend is None else len(trend.coefficients))
            if spare < _FEWEST_SPARE:
                raise Undetermined(
                    f"too few points to estimate a covariance: that takes a redundancy of "
                    f"{_FEWEST_SPARE} beyond the trend. Give the signal sigma, correlation length "
                    "and noise sigma, or use the method 'auto'"
                )
            reduced = replace(samples, geoid_height=remainder)
            self._fitted = (
                _by_likelihood(reduced, given, degree)
                if estimate == "likelihood"
                else _by_empirical_covariance(reduced, given)
            )
            self._widening = np.sqrt(spare / (spare - 2))  # Student's t: the variance is estimated

        self._removed = None
        if len(samples) <= _MOST_IN_ONE_PIECE:
            self._fit = _Piece(samples, self._fitted, degree)
        else:
            self._removed = trend
            self._fit = Mosaic(
                replace(samples, geoid_height=remainder),
                lambda tile: self._tile(tile, samples.stated_sigma),
            )

    def _tile(self, tile: Samples, typical: float | None) -> _Piece:
        covariance = self._fitted
        if typical and tile.stated_sigma and covariance.noise_sigma:
            noise = covariance.noise_sigma * tile.stated_sigma / typical
            covariance = replace(covariance, noise_sigma=noise)
        return _Piece(tile, covariance, None if self._degree is None else 0)

    def _trend_at(self, places: Places) -> Floats | float:
        return 0.0 if self._removed is None else self._removed.value(places)

    def value(self, places: Places) -> Floats:
        return self._fit.value(places) + self._trend_at(places)

    def predict(self, places: Places) -> tuple[Floats, Floats]:
        value, sigma = self._fit.predict(places)
        return value + self._trend_at(places), np.maximum(sigma * self._widening, SMALLEST_SIGMA)

    def leave_one_out(self) -> Errors:
        residual, sigma = self._fit.leave_one_out()
        return Errors(residual, np.maximum(sigma * self._widening, SMALLEST_SIGMA))

    def covariance(self, distance: Floats) -> Floats:
        return self._fitted(distance)

    def trend_degree(self) -> int | None:
        return self._degree

    def parameters(self) -> dict[str, Any]:
        return {
            "covariance": self._fitted.family,
            "signal_sigma": self._fitted.signal_sigma,
            "correlation_length": self._fitted.length,
            "noise_sigma": self._fitted.noise_sigma,
            "estimate": self._estimate if self.tuned else None,
            "degree": self._degree,
        }

    def explain(self) -> str:
        fitted, given = self._fitted, self._given
        trend = "no trend" if self._degree is None else f"a trend of degree {self._degree}"

        def figure(name: str) -> str:
            mark = " (given)" if self.tuned and getattr(given, name) is not None else ""
            return say_length(getattr(fitted, name)) + mark

        origin = {
            "likelihood": "estimated by restricted likelihood",
            "empirical": "fitted to the empirical covariance",
        }[self._estimate]
        return (
            f"Least-squares collocation with {trend} and the {TITLES[fitted.family]} covariance, "
            f"{origin if self.tuned else 'as given'}: signal {figure('signal_sigma')}, correlation "
            f"length {figure('length')}, noise {figure('noise_sigma')}."
        )


def _lengths(samples: Samples) -> Floats:
    longest = max(3 * samples.diameter, 1.0)
    return np.geomspace(max(samples.spacing / 3, longest / 3000), longest, 9)


def _blocks(samples: Samples) -> list[Samples]:
    """All points, or else a thinned whole (for long lengths) and a few dense neighbourhoods."""
    if len(samples) <= 1.5 * _BLOCK_POINTS:
        return [samples]
    groups = [core.members for core in cores(samples.plane(samples.xyz), _BLOCK_POINTS)]
    random = np.random.default_rng(0)
    chosen = [groups[each] for each in random.permutation(len(groups))[:_MOST_BLOCKS]]
    chosen.append(random.choice(len(samples), _BLOCK_POINTS, replace=False))
    return [samples.select(each) for each in chosen]


def _by_likelihood(samples: Samples, given: Covariance, degree: int | None) -> Covariance:
    """Maximise the restricted likelihood: that of the contrasts from which the trend drops out."""
    from scipy.optimize import minimize_scalar

    design = None if degree is None else _trend(samples, degree)
    blocks = []
    for block in _blocks(samples):
        relative = block.relative_sigma * (block.stated_sigma or 1) / (samples.stated_sigma or 1)
        contrasts = np.diag(1 / relative)
        if design is not None:
            columns = design(block) / relative[:, None]
            contrasts = (
                np.linalg.qr(columns, mode="complete")[0][:, columns.shape[1] :].T / relative
            )
        blocks.append((chords(block.xyz, block.xyz), contrasts, contrasts @ block.geoid_height))
    tried: list[tuple[float, Covariance]] = []

    def cost(log_length: float) -> float:
        correlation = Correlation(given.family, float(np.exp(log_length)))
        eigenvalues, squares = [], []
        for distances, contrasts, values in blocks:
            spectrum, vectors = np.linalg.eigh(contrasts @ correlation(distances) @ contrasts.T)
            eigenvalues.append(np.maximum(spectrum, 0))
            squares.append((vectors.T @ values) ** 2)
        least, signal, noise = _best_sigmas(
            np.concatenate(eigenvalues), np.concatenate(squares), given, samples.stated_sigma
        )
        tried.append((least, Covariance(given.family, signal, correlation.length, noise)))
        advance(1)
        return least

    grid = np.log(_lengths(samples) if given.length is None else [given.length])
    with track("Estimating the covariance", len(grid) + 6) as advance:
        best = int(np.argmin([cost(each) for each in grid]))
        if len(grid) > 1:
            bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
            minimize_scalar(cost, bounds=bounds, method="bounded", options={"xatol": 0.03})
    return min(tried, key=lambda each: each[0])[1]


def _best_sigmas(
    eigenvalues: Floats, squares: Floats, given: Covariance, stated: float | None
) -> tuple[float, float, float]:
    """-2 log likelihood, signal sigma and noise sigma at the best of a fine grid of ratios."""
    if given.signal_sigma is not None and given.noise_sigma is not None:
        signal, noise = np.array([[given.signal_sigma], [given.noise_sigma]])
    elif given.signal_sigma is not None:
        signal, noise = np.full(len(_RATIOS), given.signal_sigma), given.signal_sigma / _RATIOS
    elif given.noise_sigma is not None:
        signal = np.geomspace(1e-2, 1e3, 240) * max(np.sqrt(squares.mean()), SMALLEST_SIGMA)
        noise = np.full(len(signal), given.noise_sigma)
    else:
        noise = np.sqrt(np.mean(squares / (1 + _RATIOS[:, None] ** 2 * eigenvalues), axis=1))
        noise = np.maximum(noise, stated or SMALLEST_SIGMA)
        signal = noise * _RATIOS
    if given.noise_sigma is None:
        noise = np.maximum(noise, stated or SMALLEST_SIGMA)
    variances = noise[:, None] ** 2 + signal[:, None] ** 2 * (eigenvalues + 1e-10)
    cost = np.sum(np.log(variances) + squares / variances, axis=1)
    if given.noise_sigma is None:
        # Few points often put the maximum at no noise at all, which no benchmark deserves.
        cost += 0.5 * np.log1p(signal**2 * np.median(eigenvalues) / noise**2)
    best = cost.argmin()
    return float(cost[best]), float(signal[best]), float(noise[best])


def _by_empirical_covariance(samples: Samples, given: Covariance) -> Covariance:
    """Fit the function to the classes, weighted by their pairs. Neighbours then give the noise."""
    curves = empirical_covariance(samples.xyz, samples.geoid_height)
    total = float(curves.empirical[0])
    distance, product = curves.distance_m[1:], curves.empirical[1:]
    weight = np.sqrt(curves.pairs[1:] / (distance + distance.mean() / 5))
    stated = given.noise_sigma if given.noise_sigma is not None else samples.stated_sigma
    ceiling = max(total - (stated or 0.0) ** 2, 0.0)
    first, last = _lengths(samples)[[0, -1]]
    tried = []
    for length in [given.length] if given.length else np.geomspace(first, last, 200).tolist():
        shape = Correlation(given.family, length)(distance) * weight
        if given.signal_sigma is None:
            variance = float(
                np.clip(shape @ (product * weight) / (shape @ shape + 1e-300), 0, ceiling)
            )
        else:
            variance = given.signal_sigma**2
        tried.append((np.sum((variance * shape - product * weight) ** 2), variance, length))
    _, variance, length = min(tried)
    fitted = Covariance(given.family, float(np.sqrt(variance)), length, given.noise_sigma)
    if given.noise_sigma is not None:
        return fitted
    # The gap at distance 0 is a small difference of large figures; near pairs show it far better.
    gap, other = samples.neighbours[0][:, 1], samples.neighbours[1][:, 1]
    half_squares = (samples.geoid_height - samples.geoid_height[other]) ** 2 / 2
    near = gap <= np.quantile(gap, 0.5)
    seen = float(half_squares[near].mean())
    noise = np.sqrt(max(seen - float(np.mean(variance - fitted(gap[near]))), seen / 10))
    return replace(fitted, noise_sigma=max(float(noise), stated or SMALLEST_SIGMA))
