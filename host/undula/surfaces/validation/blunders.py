"""Find benchmarks that their neighbours contradict."""

from dataclasses import dataclass

import numpy as np

from undula.arrays import Floats
from undula.surfaces.field import Doubts, Errors, Estimator
from undula.surfaces.samples import Indices, Samples, nearest
from undula.surfaces.validation.residuals import predict_left_out
from undula.text.wording import say_count

_FALSE_ALARMS = 0.05  # the chance that a set of sound benchmarks has one flagged
_SMALLEST_BLUNDER = 0.003
_MOST_REFITTED = 600
_FEWEST_POINTS = 5
_NEIGHBOURS = 12
_LEAST_LIMIT = 3.0
_SET_ASIDE = 0.5  # of a full weight


@dataclass(frozen=True)
class Blunder:
    """A benchmark that the others contradict.

    Attributes:
        name, index: Which of the surface's points it is.
        residual: Its N less what the other points predict, in metres.
        standardised: The same in sigmas.
        weight: How much it counts in the surface, from 0 (set aside) to 1 (in full).
        pull: How far its full weight moves N there, in metres; NaN if that was not tried.
        backed: Other points bear it out, so it is taken for a feature of the geoid.
    """

    name: str
    index: int
    residual: float
    standardised: float
    weight: float = 1.0
    pull: float = float("nan")
    backed: bool = False

    @property
    def set_aside(self) -> bool:
        """Whether it has lost most of its weight."""
        return self.weight < _SET_ASIDE


def limit(count: int) -> float:
    """The standardised residual beyond which a point is flagged; more points need more.

    >>> round(limit(20), 1), round(limit(500), 1), round(limit(25_000), 1)
    (3.3, 3.9, 4.8)
    """
    from scipy.special import stdtrit

    freedom = max(count - 2, 10)
    quantile = stdtrit(freedom, 1 - _FALSE_ALARMS / 2 / count)
    return max(_LEAST_LIMIT, float(quantile * np.sqrt(1 - 2 / freedom)))


def usual_size(standardised: Floats) -> float:
    """The sigma of sound points as a share of that claimed, which blunders have swollen."""
    return float(np.clip(np.median(np.abs(standardised)) / 0.6745, 0.1, 1.0))


def find_blunders(
    names: list[str], samples: Samples, estimator: Estimator, errors: Errors
) -> list[Blunder]:
    """The points beyond the limit, worst first.

    One blunder drags its neighbours' predictions off, and several hide each other by swelling the
    sigma. So all suspects are set aside together, and each is judged by a fit to the rest.
    """
    count = len(samples)
    if samples.station_count < _FEWEST_POINTS:
        return []
    size = np.nan_to_num(np.abs(errors.residual / errors.sigma))
    if count <= _MOST_REFITTED:
        usual = usual_size(size)
        suspects = np.flatnonzero(size > 0.8 * limit(count) * usual)
        suspects = suspects[np.argsort(-size[suspects])][: max(1, count // 6)]
        suspects, errors = _confirmed(estimator, samples, suspects, errors)
    else:
        suspects = _worst_around(samples, size, limit(count))
    found = [
        Blunder(names[each], each, float(residual), float(residual / errors.sigma[each]))
        for each in suspects.tolist()
        if abs(residual := errors.residual[each]) > _SMALLEST_BLUNDER
    ]
    return sorted(found, key=lambda blunder: -abs(blunder.standardised))


def name_blunders(names: list[str], samples: Samples, doubts: Doubts) -> list[Blunder]:
    """Those that a robust method found, and those beyond the limit that it had reason to trust."""
    size = np.nan_to_num(np.abs(doubts.residual / doubts.sigma))
    doubted = (doubts.likely > 0) | (doubts.weight < _SET_ASIDE)
    named = doubted.copy()
    others = np.where(doubted | (np.abs(doubts.residual) < _SMALLEST_BLUNDER), 0, size)
    if samples.station_count >= _FEWEST_POINTS and others.max() > _LEAST_LIMIT:
        named[_worst_around(samples, others, limit(len(samples)))] = True
    pull = np.where(doubts.likely, doubts.pull, np.nan)
    figures = np.column_stack(
        [doubts.residual, doubts.residual / doubts.sigma, doubts.weight, pull]
    )
    found = [
        Blunder(
            names[at], at, *figures[at].tolist(), backed=bool(doubts.backed[at] and not doubted[at])
        )
        for at in np.flatnonzero(named).tolist()
    ]
    return sorted(found, key=lambda blunder: -abs(blunder.standardised))


def advice(flagged: list[Blunder]) -> str:
    """What became of the flagged points, and what to do about them."""
    aside, backed = (sum(each.set_aside for each in flagged), sum(each.backed for each in flagged))
    likely = len(flagged) - backed
    fate = {0: "still in the fit", likely: "set aside"}.get(aside, f"{aside:,} set aside")
    found = [f"{say_count(likely, 'likely blunder')}, {fate}"] * (likely > 0)
    found += [f"{say_count(backed, 'unusual point')} that others bear out, kept"] * (backed > 0)
    ways = ["--keep NAME gives a point its full weight"] * (aside > 0)
    ways += ["--exclude NAME leaves a point out"] * (aside < len(flagged))
    return (
        f"{'; '.join(found)}. Check the field book, the antenna height and the mark; "
        f"{', and '.join(ways)}."
    )


def _worst_around(samples: Samples, size: Floats, least: float) -> Indices:
    """Points beyond `least` that are the worst among their neighbours."""
    beyond = np.flatnonzero(size > least)
    if not len(beyond):
        return beyond
    near = nearest(samples.xyz, samples.xyz[beyond], _NEIGHBOURS)[1]
    return beyond[size[beyond] >= size[near].max(1)]


def _confirmed(
    estimator: Estimator, samples: Samples, suspects: Indices, errors: Errors
) -> tuple[Indices, Errors]:
    """Take back those that the rest can explain, until all that are left are beyond the limit."""
    while len(suspects):
        judged = predict_left_out(estimator, samples, [suspects], errors.scheme)
        size = np.abs(judged.residual / judged.sigma)[suspects]
        if np.isnan(size).any():  # the rest cannot carry the method
            size = np.abs(errors.residual / errors.sigma)[suspects]
            return suspects[size > limit(len(samples))], errors
        # Setting the worst aside makes the rest look better than they are: ask more of several.
        beyond = size > limit(len(samples)) * (1 + 2 * (len(suspects) - 1) / len(samples))
        if beyond.all():
            return suspects, judged
        suspects = suspects[beyond] if beyond.any() else suspects[size > size.min()]
    return suspects, errors
