"""Each benchmark as the average of the others sees it, and what that says of the references.

Evidence credits a reference with the site's tilt and long waves, which many benchmarks find for
themselves. Among many, half of the weight therefore goes by how well the benchmarks predict each
other over each reference. On simulated sites that beats either way of weighing alone.
"""

import numpy as np

from undula.arrays import Floats
from undula.surfaces.auto.evidence import Candidates
from undula.surfaces.samples import Indices

_FEWEST_TO_PREDICT = 13
_MOST_DRAWN, _MOST_DRAWN_IN_A_TILE = 600, 40


class LeftOutAverage:
    """Each point's `residual`, `sigma` and `log_density`, with all weighed again without it.

    `factors` turn the candidates' shares of the evidence into their weights, by reference.
    """

    def __init__(self, candidates: Candidates, share: Floats, whole_search: bool) -> None:
        site = candidates.site
        self.factors = np.ones(len(site.references))
        self.residual = self.sigma = self.log_density = np.full(1, np.nan)
        if site.count == 1:
            return
        drawn, log_chance = _draw(share, _MOST_DRAWN if whole_search else _MOST_DRAWN_IN_A_TILE)
        chosen = np.unravel_index(drawn, share.shape)
        left = candidates.leave_one_out(chosen)
        log_all = candidates.log_evidence.ravel()[drawn] - log_chance
        log_others = left.log_evidence - log_chance[:, None]
        self.log_density = _log_density(log_all, log_others)
        weight = _shares(log_others)
        if whole_search and site.count >= _FEWEST_TO_PREDICT:
            names, odds = np.array(site.references), np.array([case.odds for case in site.lacking])
            columns = [names == name for name in np.unique(names[chosen[-1]])]
            rows = [each[chosen[-1]] for each in columns]
            densities = np.array([_log_density(log_all[each], log_others[each]) for each in rows])
            score = densities.sum(1) + np.log([odds[each].sum() for each in columns])
            by_prediction = zip(_shares(score), _shares(score[:, None] - densities), strict=True)
            self.factors /= 2
            weight /= 2
            for column, row, (with_all, without_each) in zip(
                columns, rows, by_prediction, strict=True
            ):
                self.factors[column] += with_all / 2 / share[..., column].sum()
                weight[row] += without_each / 2 * _shares(log_others[row])
        self.residual = np.sum(weight * left.residual, axis=0)
        spread = left.variance + (left.residual - self.residual) ** 2
        self.sigma = np.sqrt(np.sum(weight * spread, axis=0))


def _draw(share: Floats, most: int) -> tuple[Indices, Floats]:
    """An even sample of about `most` candidates, and the log of each one's chance to be in it.

    Those that all the points favour are not the ones that a point's absence would, so the sample
    reaches far down the ranks, and each candidate stands for those that were passed over.
    """
    chance = share.ravel() ** 0.4
    chance *= most / chance.sum()
    for _ in range(3):
        chance = np.minimum(chance * most / np.minimum(chance, 1).sum(), 1)
    drawn = np.flatnonzero(np.diff(np.floor(np.cumsum(np.r_[0.5, chance]))))
    return drawn, np.log(chance[drawn])


def _log_density(log_all: Floats, log_others: Floats) -> Floats:
    return np.logaddexp.reduce(log_all) - np.logaddexp.reduce(log_others)


def _shares(log_weight: Floats) -> Floats:
    return np.exp(log_weight - np.logaddexp.reduce(log_weight))
