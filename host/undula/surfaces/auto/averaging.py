"""Collocation averaged over references and covariances, each weighted by its evidence."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Literal

import numpy as np

from undula.arrays import Floats
from undula.surfaces import priors
from undula.surfaces.auto.evidence import SIGNAL_RATIOS, TILT_RATIOS, Candidates, Site, Spectrum
from undula.surfaces.auto.left_out import LeftOutAverage
from undula.surfaces.field import batches
from undula.surfaces.methods.covariance import Correlation, weighted_sum
from undula.surfaces.methods.kriging import Kriging
from undula.surfaces.samples import Indices, Places, Samples, chords

#: Which correlations to weigh: all, those on the way up to the best, or some given ones.
Search = Literal["all", "climb"] | tuple[Correlation, ...]

FAMILIES = ("exponential", "matern32", "gaussian")
_NEGLIGIBLE = 0.01
_MOST_LENGTHS = 10  # beyond this many, the short ones are thinned
_WORTH_FOLLOWING = 2.0  # in log evidence
_MOST_CORRELATIONS_A_PLACE = 1500  # bounds the time that a prediction takes


def _lengths(samples: Samples) -> list[float]:
    """From those that the points can hardly tell from noise to those they take for a trend."""
    shortest = float(np.quantile(samples.gaps, 0.25)) / 2 if len(samples) > 1 else 4e3
    longest = max(3 * samples.diameter, priors.REACH)  # the geoid bends beyond a small site too
    # Fixed steps, so that one more point does not move every candidate.
    powers = np.arange(round(np.log2(shortest / 1e3)), round(np.log2(longest / 1e3)) + 1)
    if len(powers) > _MOST_LENGTHS:
        powers = powers[(powers % 2 == 0) | (powers >= powers[-_MOST_LENGTHS // 2])]
    return (1e3 * 2.0**powers).tolist()


def _spectra(site: Site, search: Search) -> tuple[list[Spectrum], float]:
    """The correlations to weigh, and the summed prior odds of all that there are."""
    if not isinstance(search, str):
        return [Spectrum(site, each) for each in search], 1.0
    lengths, rounding = _lengths(site.samples), site.samples.spacing / 4 or 500.0
    every = list(product(FAMILIES, range(len(lengths))))
    odds = len(FAMILIES) * sum(map(priors.length_odds, lengths))
    found: dict[tuple[str, int], tuple[Spectrum, float]] = {}

    def spectrum(family: str, index: int) -> Spectrum:
        blunted = min(rounding, lengths[index] / 2) if family == "exponential" else 0.0
        return Spectrum(site, Correlation(family, lengths[index], blunted))

    def evidence(family: str, index: int) -> float:
        if not 0 <= index < len(lengths):
            return -np.inf
        if (family, index) not in found:
            new = spectrum(family, index)
            found[family, index] = new, float(Candidates(site, [new]).log_evidence.max())
        return found[family, index][1]

    def climb(family: str, index: int) -> int:
        for step in (1, -1):
            while evidence(family, index + step) > evidence(family, index):
                index += step
        return index

    if search == "all":
        return [spectrum(*each) for each in every], odds
    start = np.abs(np.log(np.array(lengths) * 8 / max(site.samples.diameter, 1))).argmin()
    best = climb("matern32", int(start))
    # The rougher the family, the longer the length at which it fits.
    for family, index in (("exponential", best + 1), ("gaussian", best - 1)):
        index = min(max(index, 0), len(lengths) - 1)
        if evidence(family, index) > evidence("matern32", best) - _WORTH_FOLLOWING:
            climb(family, index)
    return [each for each, _ in found.values()], odds


@dataclass(frozen=True)
class Member:
    """One correlation function's part in the average."""

    correlation: Correlation
    share: float
    variance: float
    weights: Floats


class Average:
    """The posterior mean of N over all candidates.

    Its variance is that of collocation with the averaged covariance, which exceeds the average of
    the variances by about the disagreement between the covariances, plus the disagreement between
    the references, plus a new benchmark's noise.
    """

    def __init__(self, samples: Samples, references: list[str], search: Search = "all") -> None:
        self._site = site = Site(samples, references)
        spectra, odds = _spectra(site, search)
        candidates = Candidates(site, spectra)
        top = candidates.log_evidence.max()
        share = np.exp(np.maximum(candidates.log_evidence - top, -200))
        #: Of the benchmarks, over all candidates.
        self.log_evidence = float(top + np.log(share.sum() / odds))
        share /= share.sum()
        left_out = LeftOutAverage(candidates, share, whole_search=search == "all")
        self._errors = left_out.residual, left_out.sigma
        #: Of each benchmark's N, as the others predict it.
        self.log_density = left_out.log_density
        share *= left_out.factors
        self.evidence = site.by_name(share.sum((0, 1, 2)))
        share[..., share.sum((0, 1, 2)) < _NEGLIGIBLE] = 0
        totals = share.sum((1, 2, 3))
        order = np.argsort(-totals)
        needed = np.searchsorted(np.cumsum(totals[order]), (1 - _NEGLIGIBLE) * totals.sum()) + 1
        kept = order[: min(int(needed), max(3, _MOST_CORRELATIONS_A_PLACE // site.count))]
        self._combine(candidates, kept, share[kept] / share[kept].sum())

    @cached_property
    def _kriging(self) -> Kriging:
        site = self._site
        noise = np.diag(self.noise_variance * site.relative**2)
        precision = np.array([0.0, 1.0, 1.0]) / self._tilt_variance
        covariance = self.covariance(site.distances) + noise
        reference = site.reference_heights(site.samples, self._used) @ self._shares
        return Kriging(covariance, site.design, site.samples.geoid_height - reference, precision)

    def _combine(self, candidates: Candidates, kept: Indices, share: Floats) -> None:
        site = self._site
        shares = share.sum((0, 1, 2))
        self._used = np.flatnonzero(shares)
        self._shares = shares[self._used]
        self.references = {name: share for name, share in site.by_name(shares).items() if share}
        noise = share * candidates.noise_variance[kept]
        self.noise_variance = float(noise.sum())
        self._tilt_variance = float(noise.sum((0, 1, 3)) @ TILT_RATIOS**2)
        trends, weights = candidates.solution(kept, share)
        self.members = [
            Member(
                candidates.spectra[g].correlation,
                float(part.sum()),
                float(noise_part.sum((1, 2)) @ SIGNAL_RATIOS**2),
                weight[:, self._used] / self._shares,
            )
            for g, part, noise_part, weight in zip(kept, share, noise, weights, strict=True)
        ]
        self.signal_variance = sum(member.variance for member in self.members)
        self._trends = trends[:, self._used] / self._shares
        self._trends[0] += site.offsets[self._used]
        self.tilt = float(np.linalg.norm(self._trends[1:, self._shares.argmax()]) / site.radius)

    def covariance(self, distance: Floats) -> Floats:
        parts = (member.variance * member.correlation(distance) for member in self.members)
        return sum(parts, np.zeros(distance.shape))

    def value(self, places: Places) -> Floats:
        terms = [(member.correlation, member.weights @ self._shares) for member in self.members]
        signal = weighted_sum(terms, self._site.samples.xyz, places.xyz)
        return self._trends_at(places) @ self._shares + signal

    def _trends_at(self, places: Places) -> Floats:
        """Reference plus offset and tilt: one column a reference."""
        site = self._site
        return site.reference_heights(places, self._used) + site.trend(places) @ self._trends

    def predict(self, places: Places) -> tuple[Floats, Floats]:
        design = self._site.trend(places)
        each = self._trends_at(places)
        variance = np.empty(len(places))
        for part in batches(len(places), 4 * self._site.count):
            distances = chords(places.xyz[part], self._site.samples.xyz)
            cross = np.zeros(distances.shape)
            for member in self.members:
                correlation = member.correlation(distances)
                each[part] += correlation @ member.weights
                cross += member.variance * correlation
            variance[part] = self._kriging.error_variance(cross, design[part], self.signal_variance)
        value = each @ self._shares
        variance += (each - value[:, None]) ** 2 @ self._shares + self.noise_variance
        return value, np.sqrt(variance)

    def leave_one_out(self) -> tuple[Floats, Floats]:
        """Residual and sigma of each point, with all candidates weighed again without it."""
        return self._errors

    def shares(self, places: Places) -> Floats:
        """The share of each benchmark (columns) in the prediction at each place (rows)."""
        cross = self.covariance(chords(places.xyz, self._site.samples.xyz))
        return self._kriging.shares(cross, self._site.trend(places))

    @cached_property
    def held(self) -> tuple[Floats, Floats, Floats]:
        """Each benchmark as the others predict it with the averaged covariance held: their
        shares in that prediction, its residual and the residual's variance."""
        return self._kriging.shares_left_out(), *self._kriging.leave_one_out()
