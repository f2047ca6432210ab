"""The average, with likely blunders set aside.

"These benchmarks are blunders" is a hypothesis like any other. Its probability is the evidence of
the rest, times the chance of such blunders (`priors`). Among few points the hypotheses that remain
plausible are blended; among many, where one point matters little, the likeliest is taken.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from undula.arrays import Floats
from undula.surfaces import priors
from undula.surfaces.auto.averaging import Average, Search
from undula.surfaces.field import Doubts
from undula.surfaces.samples import Places, Samples, nearest
from undula.surfaces.validation.blunders import usual_size

Aside = frozenset[int]

FEWEST_TO_JUDGE = 4  # a plane fits any three points, whatever the reference
_FEWEST_TO_DOUBT = 3  # of two that disagree, either may be the wrong one
_MOST_BLENDED = 12
_NEGLIGIBLE = 0.05
_ROUNDS = 4
_SMALLEST_BLUNDER = 0.02
_BACKING_SHARE = 1 / 3
_BACKING_SIGMAS = 2.5
_NATURAL_NEIGHBOURS = 6  # the mean number around a point in a triangulation
_FEWEST_BEYOND = 5
_WORTH_A_FIT = 0.25  # sigmas by which another verdict would move a left-out point's residual


@dataclass(frozen=True)
class Hypothesis:
    """A fit without some points, and every point's residual as the points in the fit see it."""

    aside: Aside
    fit: Average
    residual: Floats
    sigma: Floats
    log_density: Floats
    log_probability: float
    #: Those set aside whose departure other points show to be real.
    vouched_for: Aside


class Robust:
    """Collocation of `samples` that a blunder cannot bend. Those marked `keep` always count."""

    def __init__(self, samples: Samples, references: list[str], search: Search = "all") -> None:
        self._samples, self._references = samples, references
        self._correlations: Search = search
        self._count = count = len(samples)
        self._weighed = references if count >= FEWEST_TO_JUDGE else priors.most_detailed(references)
        self._blended = count <= _MOST_BLENDED
        self._keep = frozenset(() if samples.keep is None else _indices(samples.keep))
        self._tried: dict[Aside, Hypothesis] = {}
        # On a small site every point is a neighbour, and one would often depart alike by chance.
        around = int(np.clip(count // 4, 2, _NATURAL_NEIGHBOURS))
        self._backers = nearest(samples.xyz, samples.xyz, 1 + around)[1][:, 1:]
        self._nearest = self._backers[:, :2]

        shares = self._search()
        self._likeliest = self._tried[max(shares, key=lambda aside: shares[aside])]
        self._shares: dict[Aside, float] = {}
        for aside, share in shares.items():
            self._shares[aside - self._keep] = self._shares.get(aside - self._keep, 0.0) + share
        self.parts = [(self._without(aside).fit, share) for aside, share in self._shares.items()]

    def _without(self, aside: Aside) -> Hypothesis:
        if aside not in self._tried:
            samples, out = self._samples, self._mask(aside)
            fit = Average(
                samples.select(~out) if aside else samples, self._weighed, self._correlations
            )
            residual, sigma, log_density = np.full((3, self._count), np.nan)
            residual[~out], sigma[~out] = fit.leave_one_out()
            log_density[~out] = fit.log_density
            if aside:
                value, claimed = fit.predict(samples.select(out))
                own = np.maximum(samples.relative_sigma[out] ** 2 - 1, 0) * fit.noise_variance
                residual[out] = samples.geoid_height[out] - value
                sigma[out] = np.sqrt(claimed**2 + own)
                log_density[out] = self._log_sound(residual[out], sigma[out])
            chance = sum(priors.log_blunder_odds(k, self._count) for k in range(len(aside)))
            chance += priors.log_blunder_density(residual[out]).sum()
            self._tried[aside] = Hypothesis(
                *(aside, fit, residual, sigma, log_density, fit.log_evidence + chance),
                frozenset(each for each in aside if self._vouched(each, out, fit, residual, sigma)),
            )
        return self._tried[aside]

    def _mask(self, aside: Aside) -> NDArray[np.bool_]:
        return np.isin(np.arange(self._count), list(aside))

    def _log_sound(self, residual: Floats, sigma: Floats) -> Floats:
        return priors.log_student(residual, sigma, self._count + 2)

    def _log_odds(self, residual: Floats, log_density: Floats, others: int) -> Floats:
        """That a point is a blunder, where `others` are known to be."""
        odds = priors.log_blunder_odds(others, self._count) + priors.log_blunder_density(residual)
        return np.where(np.abs(residual) > _SMALLEST_BLUNDER, odds - log_density, -np.inf)

    def _search(self) -> dict[Aside, float]:
        """The hypotheses that count, with their probabilities."""
        fresh = [self._without(frozenset())]
        for _ in range(_ROUNDS if self._count >= _FEWEST_TO_DOUBT else 0):
            proposed = {aside for each in fresh for aside in self._proposals(each)}
            fresh = [
                self._without(each) for each in sorted(proposed - set(self._tried), key=sorted)
            ]
            best = max(self._allowed().values())
            fresh = [
                each for each in fresh if each.log_probability > best - 3 or len(each.aside) > 1
            ]
        allowed = self._allowed()
        share = np.exp(np.array(list(allowed.values())) - max(allowed.values()))
        # Taking the same from each, a share fades to nothing instead of dropping out.
        least = _NEGLIGIBLE if self._blended else np.sort(np.r_[0.0, share])[-2]
        share = np.maximum(share - least, 0) + 1e-12 * (share == 1)
        return {aside: float(p / share.sum()) for aside, p in zip(allowed, share, strict=True) if p}

    def _allowed(self) -> dict[Aside, float]:
        return {
            aside: each.log_probability
            for aside, each in self._tried.items()
            if not each.vouched_for
        }

    def _vouched(
        self, point: int, out: NDArray[np.bool_], fit: Average, residual: Floats, sigma: Floats
    ) -> bool:
        """Whether a neighbour departs in the same way, or the point departs from its neighbours
        only: then it is they who stand on a feature."""
        near, backers = self._nearest[point], self._backers[point]
        if _backs(residual[point], residual[backers], sigma[backers]).any():
            return True
        near = np.cumsum(~out)[near[~out[near]]] - 1  # as the fit numbers them
        if np.sum(~out) - len(near) < _FEWEST_BEYOND:
            return False
        share, left_out, _ = fit.held
        together = np.linalg.lstsq(np.eye(len(near)) - share[np.ix_(near, near)], left_out[near])[0]
        beyond = residual[point] + fit.shares(self._samples.select([point]))[0, near] @ together
        return bool(abs(beyond) < _BACKING_SHARE * abs(residual[point]))

    def _proposals(self, seen: Hypothesis) -> list[Aside]:
        """The hypotheses that are worth a fit, as this one sees the points."""
        out, size = self._mask(seen.aside), np.abs(seen.residual / seen.sigma)
        others = max(len(seen.aside) - 1, 0)
        odds = self._log_odds(seen.residual, seen.log_density, others)
        staying = _indices(out & (size > 2) & (odds > 0)) - seen.vouched_for
        if staying != seen.aside:
            return [staying]
        # Blunders hide each other by swelling sigma, which the median residual does not follow.
        usual = usual_size(size)
        hidden = self._log_odds(
            seen.residual, self._log_sound(seen.residual, seen.sigma * usual), others + 1
        )
        # A blunder drags its neighbours' predictions off, so only the worst around is taken.
        inside = np.where(out, 0, size)
        dragged = (inside[self._nearest] > size[:, None]).any(1)
        room = max(1, self._count // 5) - len(seen.aside)
        ranked = np.argsort(-inside)
        suspects = ranked[(~out & ~dragged & (np.maximum(hidden, odds) > 0))[ranked]][:room]
        found = [seen.aside | frozenset(suspects.tolist())]
        if room:
            least = np.log(_NEGLIGIBLE) if self._blended else -1.0
            singly = ranked[(~out & (odds > least) & (size > 1.5))[ranked]]
            found += [seen.aside | {each} for each in singly[: 1 + 2 * self._blended].tolist()]
        return found

    def predict(self, places: Places) -> tuple[Floats, Floats]:
        values, sigmas = np.swapaxes([fit.predict(places) for fit, _ in self.parts], 0, 1)
        shares = np.array([share for _, share in self.parts])
        value = shares @ values
        return value, np.sqrt(shares @ (sigmas**2 + (values - value) ** 2))

    def value(self, places: Places) -> Floats:
        return sum((share * fit.value(places) for fit, share in self.parts), np.zeros(len(places)))

    def doubts(self) -> Doubts:
        seen = self._likeliest
        out = self._mask(seen.aside)
        weight, pull = np.zeros(self._count), np.zeros(self._count)
        for aside, share in self._shares.items():
            weight[~self._mask(aside)] += share
        for each in seen.aside:
            # Among many, one fit with every point stands in for a fit with each one of them.
            counted = self._without(seen.aside - {each} if self._blended else frozenset()).fit
            there = self._samples.select([each])
            pull[each] = (counted.value(there) - seen.fit.value(there))[0]
        backed = self._mask(Aside().union(*(each.vouched_for for each in self._tried.values())))
        likely, backed = out.astype(np.float64), backed.astype(np.float64)
        return Doubts(likely, weight, seen.residual, seen.sigma, pull, backed)

    def leave_one_out(self) -> tuple[Floats, Floats]:
        """Residual and sigma of each point, with the blunders too decided again without it."""
        return self._errors

    @cached_property
    def _errors(self) -> tuple[Floats, Floats]:
        seen = self._without(self._likeliest.aside - self._keep)
        residual, sigma = seen.residual.copy(), seen.sigma.copy()
        if self._count == 1:
            return residual, sigma
        if self._blended:
            for each in range(self._count):
                rest = self._samples.select(np.arange(self._count) != each)
                there = self._samples.select([each])
                fold = Robust(rest, self._references, self._correlations)
                (value,), (claimed,) = fold.predict(there)
                own = max(self._samples.relative_sigma[each] ** 2 - 1, 0) * seen.fit.noise_variance
                residual[each] = there.geoid_height[0] - value
                sigma[each] = np.sqrt(claimed**2 + own)
            return residual, sigma
        for each, other in self._changes_of_mind(seen):
            fold = self._without(seen.aside ^ {other})
            residual[each], sigma[each] = fold.residual[each], fold.sigma[each]
        return residual, sigma

    def _changes_of_mind(self, seen: Hypothesis) -> list[tuple[int, int]]:
        """The points without which the verdict on another would differ, each with that other.

        Arrays have a row for the point that is judged and a column for the one that is left out.
        The covariance is held, but for its scale.
        """
        count, out = self._count, self._mask(seen.aside)
        share = np.zeros((count, count))  # of the column's point in the row's prediction
        alone, spread = seen.residual.copy(), seen.sigma**2
        share[np.ix_(~out, ~out)], alone[~out], spread[~out] = seen.fit.held
        share[np.ix_(out, ~out)] = seen.fit.shares(self._samples.select(out))
        apart = np.maximum(1 - share * share.T, 1e-9)
        residual = (alone[:, None] + share * alone) / apart
        variance = spread[:, None] / apart + out[:, None] * share**2 * spread
        scale = np.where(out, 1, np.maximum(count - alone**2 / spread, 1) / (count - 1))
        sigma = np.sqrt(variance * scale)

        rows = np.flatnonzero(out | (np.abs(residual) > 2.5 * sigma).any(1))
        rows = np.setdiff1d(rows, list(self._keep))
        if not len(rows):
            return []
        exact = (seen.log_density - self._log_sound(alone, np.sqrt(spread)))[rows, None]
        sound = self._log_sound(residual[rows], sigma[rows]) + exact
        odds = self._log_odds(residual[rows], sound, max(len(seen.aside) - 1, 0))
        for backer in self._backers[rows].T:
            backs = _backs(residual[rows], residual[backer, rows, None], sigma[backer, rows, None])
            odds[backs & (np.arange(count) != backer[:, None])] = -np.inf
        gain = np.where(out[:, None], share * spread / variance, share.T)
        change = np.abs(gain * residual)[rows] * ((odds > 0) != out[rows, None]) * ~out
        moved = np.flatnonzero(change.max(0) > _WORTH_A_FIT * seen.sigma)
        return list(zip(moved.tolist(), rows[change.argmax(0)[moved]].tolist(), strict=True))


def _backs(residual: Floats, other: Floats, other_sigma: Floats) -> NDArray[np.bool_]:
    """Whether the other residual is too large for chance, and of like sign and size."""
    alike = other * residual > _BACKING_SHARE * np.maximum(other**2, residual**2)
    return alike & (np.abs(other) > _BACKING_SIGMAS * other_sigma)


def _indices(mask: NDArray[np.bool_]) -> Aside:
    return frozenset(np.flatnonzero(mask).tolist())
