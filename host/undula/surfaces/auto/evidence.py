"""How well each candidate model explains the benchmarks, with and without each one of them.

A candidate is  N = reference + offset + tilt + signal + noise.  The offset is free. The rest are
Gaussian, with sigmas  a c,  a b  and  a  that have the log-normal priors of `priors`. The ratios b
and c are tried on a grid, and the scale a is integrated out by Laplace's method. One
eigendecomposition of a correlation matrix serves every ratio and reference.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from undula.arrays import Floats
from undula.surfaces import priors
from undula.surfaces.field import NO_REFERENCE
from undula.surfaces.methods.covariance import Correlation
from undula.surfaces.samples import SMALLEST_SIGMA, Indices, Places, Samples, chords

SIGNAL_RATIOS = np.geomspace(0.02, 3e4, 28)
TILT_RATIOS = np.geomspace(0.03, 1e5, 10)
_HALF_LOG_TWO_PI = np.log(2 * np.pi) / 2


class Site:
    """The benchmarks as all candidates share them, scaled so that their noise is alike."""

    def __init__(self, samples: Samples, references: list[str]) -> None:
        self.samples = samples
        cases = [(name, case) for name in references for case in priors.cases(name, samples)]
        #: A reference stands here once for each case of what it may lack.
        self.references, self.lacking = [name for name, _ in cases], [case for _, case in cases]
        self.count = len(samples)
        self.radius = max(samples.diameter / 2, 1000.0)
        self.distances = chords(samples.xyz, samples.xyz)
        local = samples.plane(samples.xyz)
        self._middle = local.mean(0)
        # Along the principal axes, points on a line leave one tilt cleanly to its prior.
        self._axes = np.linalg.eigh((local - self._middle).T @ (local - self._middle))[1]
        remainders = samples.geoid_height[:, None] - self.reference_heights(samples)
        self.offsets = remainders.mean(0)
        self.relative = samples.relative_sigma
        self.design = self.trend(samples)
        self.columns = np.column_stack([self.design, remainders - self.offsets])
        self.columns /= self.relative[:, None]

    def trend(self, places: Places) -> Floats:
        """Columns for the offset and the two tilts."""
        local = (self.samples.plane(places.xyz) - self._middle) @ self._axes / self.radius
        return np.column_stack([np.ones(len(places)), local])

    def by_name(self, shares: Floats) -> dict[str, float]:
        """Each reference's share, summed over its cases."""
        names = np.array(self.references)
        return {name: float(shares[names == name].sum()) for name in self.references}

    def reference_heights(self, places: Places, which: Indices | None = None) -> Floats:
        names = self.references if which is None else [self.references[each] for each in which]
        heights = {NO_REFERENCE: np.zeros(len(places)), **places.references}
        return np.column_stack([heights[name] for name in names])


class Spectrum:
    """A correlation function, and the eigendecomposition of its matrix at a site."""

    def __init__(self, site: Site, correlation: Correlation) -> None:
        self.correlation = correlation
        matrix = correlation(site.distances) / np.outer(site.relative, site.relative)
        values, self.vectors = np.linalg.eigh(matrix)
        #: What is left of each eigenvector (columns) at each signal ratio (rows).
        self.damping = 1 / (1 + SIGNAL_RATIOS[:, None] ** 2 * np.maximum(values, 0))
        self.rotated = self.vectors.T @ site.columns


class Scale(NamedTuple):
    """The result of integrating over the noise sigma a."""

    log_integral: Floats
    mean_square: Floats


def integrate_scale(squares: Floats, freedom: int, log_median: Floats, spread: Floats) -> Scale:
    """Integrate a^-freedom exp(-squares / 2 a^2) over a log-normal prior on a."""
    v = spread**2
    squares = np.maximum(squares, 0) + (freedom + 1e-9) * SMALLEST_SIGMA**2
    # At the peak, u = squares / a^2 solves 2 v u + log u = 2 v freedom + log squares - 2 log median
    u = _wright_omega(2 * v * freedom + np.log(2 * v * squares) - 2 * log_median) / (2 * v)
    shift = v * (u - freedom)
    log_scale = log_median + shift
    curvature = 2 * u + 1 / v
    log_integral = -freedom * log_scale - (u + shift**2 / v + np.log(curvature)) / 2
    skew = 2 * u / curvature**2  # how far the mean of log a lies above the peak
    return Scale(log_integral, np.exp(2 * (log_scale + skew + 1 / curvature)))


def _wright_omega(x: Floats) -> Floats:
    """The w of w + log w = x, to 1e-7 by Newton's method; several times quicker than scipy's."""
    x = np.maximum(x, -30.0)
    w = np.maximum(x, 0) + np.log1p(np.exp(-np.minimum(np.abs(x), 30.0)))
    w *= 1 - np.log1p(w) / (2 + w)
    for _ in range(2):
        w *= (1 + x - np.log(w)) / (1 + w)
    return w


@dataclass
class LeftOut:
    """For some candidates (rows) and each point: as seen by all the other points."""

    log_evidence: Floats
    residual: Floats
    variance: Floats


class Candidates:
    """All candidates with some correlation functions.

    Arrays are indexed by correlation, signal ratio, tilt ratio and reference. `log_evidence` lacks
    only a constant that is the same for any points, so it also compares one set with another.
    """

    def __init__(self, site: Site, spectra: list[Spectrum]) -> None:
        self.site, self.spectra = site, spectra
        self._damping = damping = np.array([each.damping for each in spectra])
        self._rotated = rotated = np.array([each.rotated for each in spectra])
        outer = (rotated[..., None] * rotated[:, :, None]).reshape(len(spectra), site.count, -1)
        products = (damping @ outer).reshape(*damping.shape[:2], 1, *rotated.shape[2:] * 2)

        # Eliminate the offset and then each tilt: a Cholesky factor, for all candidates at once.
        rows = [products[..., k, k:] for k in range(3)]
        self._squares = np.einsum("...ii->...i", products)[..., 3:]
        self._pivots: list[Floats] = []
        self._factor: list[Floats] = []
        for k, row in enumerate(rows):
            pivot = np.maximum(row[..., :1], 0) + (k > 0) / TILT_RATIOS[:, None] ** 2
            scaled = row[..., 1:] / pivot
            for later in range(k + 1, 3):
                at = later - k
                rows[later] = rows[later] - scaled[..., at - 1 : at] * row[..., at:]
            self._squares = self._squares - (scaled * row[..., 1:])[..., 2 - k :]
            self._pivots.append(pivot)
            self._factor.append(scaled)

        log_determinant = sum(map(np.log, self._pivots)) + 4 * np.log(TILT_RATIOS)[:, None]
        log_determinant -= np.log(damping).sum(2)[..., None, None]
        log_prior, self._log_median, self._spread = self._prior()
        log_units = np.log(site.relative).sum() + site.count * _HALF_LOG_TWO_PI
        self._log_rest = log_prior - log_determinant / 2 - log_units
        scale = integrate_scale(self._squares, site.count - 1, self._log_median, self._spread)
        self.log_evidence = self._log_rest + scale.log_integral
        self.noise_variance = scale.mean_square

    def _prior(self) -> tuple[Floats, Floats, Floats]:
        """Three log-normal priors as one on the ratios times one on the scale."""
        site = self.site
        noise, noise_spread = priors.noise(site.samples)
        parts = site.lacking
        lengths = [each.correlation.length for each in self.spectra]
        signal = np.array([[part.signal(length) for part in parts] for length in lengths])
        tilt = np.array([part.tilt(2 * site.radius) * site.radius for part in parts])
        spread = np.array([part.spread for part in parts])
        votes = [
            (np.log(noise), noise_spread**-2),
            (
                np.log(signal[:, None, None] / SIGNAL_RATIOS[:, None, None]),
                spread**-2,
            ),
            (np.log(tilt / TILT_RATIOS[:, None]), spread**-2),
        ]
        total = sum(weight for _, weight in votes)
        log_median = np.asarray(sum(vote * weight for vote, weight in votes) / total)
        discord = sum((vote - log_median) ** 2 * weight for vote, weight in votes)
        log_odds = np.log([part.odds / noise_spread / part.spread**2 for part in parts])
        log_odds = log_odds + np.log(list(map(priors.length_odds, lengths)))[:, None, None, None]
        return log_odds - discord / 2, log_median, np.asarray(total) ** -0.5

    def leave_one_out(self, chosen: tuple[Indices, ...]) -> LeftOut:
        """Take each point out of the sums that gave the evidence. `chosen` is in index order."""
        g, b, c, r = chosen
        site = self.site
        solved = np.empty((len(g), site.columns.shape[1], site.count))
        whole = np.empty((len(g), site.count))
        for each in np.unique(g):
            spectrum, there = self.spectra[each], slice(*np.searchsorted(g, [each, each + 1]))
            ratios, row = np.unique(b[there], return_inverse=True)
            damping = spectrum.damping[ratios]
            solved[there] = ((damping[:, None] * spectrum.rotated.T) @ spectrum.vectors.T)[row]
            whole[there] = (damping @ (spectrum.vectors**2).T)[row]
        diagonal = whole.copy()
        for k, (pivot, factor) in enumerate(zip(self._pivots, self._factor, strict=True)):
            at = g, b, c if k else 0 * c
            diagonal -= solved[:, k] ** 2 / pivot[at]
            solved[:, k + 1 :] -= factor[at][..., None] * solved[:, k, None]
        weights = solved[np.arange(len(g)), 3 + r]
        diagonal = np.maximum(diagonal, 1e-13 * whole)
        scale = integrate_scale(
            self._squares[chosen][:, None] - weights**2 / diagonal,
            site.count - 2,
            self._log_median[chosen][:, None],
            self._spread[r, None],
        )
        diagonal /= site.relative**2
        rest = self._log_rest[chosen][:, None] + _HALF_LOG_TWO_PI - np.log(diagonal) / 2
        return LeftOut(
            rest + scale.log_integral,
            weights / site.relative / diagonal,
            scale.mean_square / diagonal,
        )

    def solution(self, kept: Indices, share: Floats) -> tuple[Floats, Floats]:
        """The trend of the `kept` correlations summed with `share`, and for each of them the
        weights that turn it into its part of the signal. Both have a column for each reference."""
        offset, first, second = (each[kept] for each in self._factor)
        along = first[..., 1:] - first[..., :1] * second
        level = offset[..., 2:] - offset[..., :1] * along - offset[..., 1:2] * second
        trend = np.stack([np.sum(share * each, axis=2) for each in (level, along, second)], axis=2)
        gain = SIGNAL_RATIOS[:, None] ** 2 * self._damping[kept]
        rotated, gain = self._rotated[kept], gain.swapaxes(1, 2)
        misfit = gain @ share.sum(2) * rotated[..., 3:]
        for k in range(3):
            misfit -= gain @ trend[:, :, k] * rotated[..., k, None]
        weights = [self.spectra[g].vectors @ each for g, each in zip(kept, misfit, strict=True)]
        return trend.sum((0, 1)), np.array(weights) / self.site.relative[:, None]
