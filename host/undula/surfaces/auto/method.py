"""The method `auto`: evidence-weighted collocation, from one benchmark to many thousands."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from undula.arrays import Floats
from undula.surfaces import priors
from undula.surfaces.auto.robust import FEWEST_TO_JUDGE, Robust
from undula.surfaces.field import NO_REFERENCE, Doubts, Errors, Field
from undula.surfaces.methods.covariance import TITLES, Correlation
from undula.surfaces.methods.mosaic import Mosaic
from undula.surfaces.samples import Places, Samples
from undula.text.wording import say_count, say_length, say_list

_MOST_IN_ONE_PIECE = 400
_MOST_WITH_EVERY_TILE_SEARCHED = 2000
_TILES_A_SEARCH = 16


class Auto(Field):
    """An average of collocations, each weighted by how well it explains the benchmarks.

    The candidates differ in reference model, covariance, and the sizes of tilt, signal and noise
    (`evidence`, `averaging`). Likely blunders lose their weight (`robust`). Visits to one mark are
    merged first, and more than 400 marks are fitted in overlapping tiles.

    Args:
        samples: The benchmarks, with the N of every reference model at them.
        references: The names of the candidate models, the most detailed last.

    >>> lat, lon = np.array([0, 0, 0.02, 0.02, 0.01]), np.array([0, 0.02, 0, 0.02, 0.01])
    >>> n = np.array([10.0, 10.0, 10.0, 10.0, 10.5])
    >>> field = Auto(Samples(lat, lon, {}, geoid_height=n), ["none"])
    >>> field.doubts().weight.tolist(), field.value(Places(lat, lon, {})).round(3).tolist()
    ([1.0, 1.0, 1.0, 1.0, 0.0], [10.0, 10.0, 10.0, 10.0, 10.0])
    """

    groups_stations = True

    def __init__(self, samples: Samples, references: list[str]) -> None:
        self._samples = samples
        self._stations, self._repeat_variance = _merge_repeats(samples)
        self._offered = references
        if len(self._stations) <= _MOST_IN_ONE_PIECE:
            self._fit = Robust(self._stations, references)
            self._tiles = [self._fit]
        else:
            self._fit = Mosaic(self._stations, _TileFitter(references, len(self._stations)))
            self._tiles = self._fit.tiles
        count = len(self._tiles)
        self._pieces = [(fit, share / count) for tile in self._tiles for fit, share in tile.parts]

    def predict(self, places: Places) -> tuple[Floats, Floats]:
        value, sigma = self._fit.predict(places)
        return value, np.sqrt(sigma**2 + self._repeat_variance)

    def value(self, places: Places) -> Floats:
        return self._fit.value(places)

    def leave_one_out(self) -> Errors:
        return self._of_visits(
            *(each[self._samples.stations] for each in self._fit.leave_one_out())
        )

    def _of_visits(self, residual: Floats, sigma: Floats) -> Errors:
        """Each point's own residual and sigma, from those of its station."""
        visit = self._samples.geoid_height - self._stations.geoid_height[self._samples.stations]
        return Errors(residual + visit, np.sqrt(sigma**2 + self._repeat_variance))

    def doubts(self) -> Doubts:
        fit, station = self._fit, self._samples.stations
        found = fit.doubts() if isinstance(fit, Robust) else fit.gather(Robust.doubts)
        doubts = Doubts(*(each[station] for each in found))
        residual, sigma, _ = self._of_visits(doubts.residual, doubts.sigma)
        return doubts._replace(residual=residual, sigma=sigma)

    def references(self) -> dict[str, float]:
        shares = _total((piece.references, share) for piece, share in self._pieces)
        return {name: share for name, share in shares.items() if name != NO_REFERENCE}

    def covariance(self, distance: Floats) -> Floats:
        knots = np.linspace(0, 1, 400) ** 2 * distance.max()
        parts = [share * piece.covariance(knots) for piece, share in self._pieces]
        return np.interp(distance, knots, np.sum(parts, axis=0))

    def parameters(self) -> dict[str, Any]:
        members = [(each, share) for piece, share in self._pieces for each in piece.members]
        shares = np.array([each.share * share for each, share in members])
        log_length = shares @ np.log([each.correlation.length for each, _ in members])
        log_variance = shares @ np.log([each.variance / each.share for each, _ in members])
        likeliest = [max(tile.parts, key=lambda part: part[1])[0] for tile in self._tiles]
        noise = np.median([piece.noise_variance for piece in likeliest]) + self._repeat_variance
        return {
            "reference_evidence": _total((piece.evidence, share) for piece, share in self._pieces),
            "covariance_evidence": _total(
                ({each.correlation.family: each.share}, share) for each, share in members
            ),
            "correlation_length": float(np.exp(log_length)),
            "signal_sigma": float(np.exp(log_variance / 2)),
            "noise_sigma": float(np.sqrt(noise)),
            "tilt_ppm": float(np.median([piece.tilt for piece in likeliest]) * 1e6),
            "tiles": len(self._tiles),
        }

    def explain(self) -> str:
        found = self.parameters()
        count = len(self._stations)
        sentences = [self._explain_reference(found["reference_evidence"])]
        if count < FEWEST_TO_JUDGE:
            sentences.append(
                "So few points cannot measure the accuracy: the sigma rests on what is usual for "
                "benchmarks and geoids, and grows with the distance from them."
            )
        else:
            family = next(iter(found["covariance_evidence"]))
            sentences.append(
                f"What remains is a tilt of {found['tilt_ppm']:.1f} ppm, undulations "
                f"of {say_length(found['signal_sigma'])} with a correlation length of about "
                f"{say_length(found['correlation_length'])}, and {say_length(found['noise_sigma'])}"
                " of scatter in the benchmarks, which is smoothed out. The surface is an average "
                "of collocations, each weighted by how well it explains the points; "
                f"{TITLES[family]} covariances weigh most."
            )
        if len(self._tiles) > 1:
            sentences.append(
                f"This was decided separately in {len(self._tiles)} overlapping tiles, which are "
                "blended smoothly; the figures are those of a typical tile."
            )
        if count < len(self._samples):
            sentences.append(
                f"Repeated visits to a mark were averaged, leaving {say_count(count, 'station')}."
            )
        return " ".join(sentences)

    def _explain_reference(self, evidence: dict[str, float]) -> str:
        best, count = next(iter(evidence)), len(self._stations)
        if count < FEWEST_TO_JUDGE and len(priors.most_detailed(self._offered)) > 1:
            best = f"the mean of {say_list(list(evidence))}"
        if count == 1 and best == NO_REFERENCE:
            return "With one benchmark and no reference model, the surface is level."
        if count == 1:
            return f"With one benchmark, the surface is {best} shifted to meet it."
        if len(self._offered) == 1:
            what = "no reference model" if best == NO_REFERENCE else f"{best}, as asked"
            return f"The surface is built on {what}."
        if count < FEWEST_TO_JUDGE:
            return (
                f"The surface is {best}, the most detailed model at hand, shifted and gently "
                "tilted towards the benchmarks."
            )
        rivals = ", ".join([f"{name} {share:.0%}" for name, share in evidence.items()][1:])
        how = "without a reference model" if best == NO_REFERENCE else f"on top of {best}"
        opening = (
            f"The benchmarks are best explained {how}, which has {evidence[best]:.0%} of the "
            f"evidence ({rivals})"
        )
        if evidence[best] > 0.95:
            return f"{opening}."
        return f"{opening}; as that is not decisive, these are blended in those shares."


class _TileFitter:
    """Fits tiles, which come in an order that keeps neighbours together.

    Searching for the correlation function is the costly part. Among thousands of points a tile
    therefore takes that of an earlier one of like density, and still finds its own sizes of tilt,
    signal and noise.
    """

    def __init__(self, references: list[str], count: int) -> None:
        self._references = references
        self._reuses = 0 if count <= _MOST_WITH_EVERY_TILE_SEARCHED else _TILES_A_SEARCH - 1
        self._left, self._diameter = 0, 1.0
        self._found: tuple[Correlation, ...] = ()

    def __call__(self, tile: Samples) -> Robust:
        if self._left and 0.5 < tile.diameter / self._diameter < 2:
            self._left -= 1
            return Robust(tile, self._references, self._found)
        fit = Robust(tile, self._references, "climb")
        self._found = (fit.parts[0][0].members[0].correlation,)
        self._left, self._diameter = self._reuses, tile.diameter
        return fit


def _total(parts: Iterable[tuple[dict[str, float], float]]) -> dict[str, float]:
    """The weighted sum of some named shares, largest first."""
    total: Counter[str] = Counter()
    for shares, weight in parts:
        total.update({name: share * weight for name, share in shares.items()})
    return dict(total.most_common())


def _merge_repeats(samples: Samples) -> tuple[Samples, float]:
    """One weighted mean a station, and the variance of a visit that the means have lost.

    Visits to one mark share its levelling error, so together they count as the best of them.
    """
    station, count = samples.stations, samples.station_count
    if count == len(samples):
        return samples, 0.0
    weight = samples.relative_sigma**-2
    mean = np.bincount(station, weight * samples.geoid_height) / np.bincount(station, weight)
    order = np.lexsort((-weight, station))
    best = order[np.searchsorted(station[order], np.arange(count))]
    scatter = np.sum(weight * (samples.geoid_height - mean[station]) ** 2) / (len(samples) - count)
    lost = scatter * (1 - np.mean(1 / np.bincount(station)))
    keep = None if samples.keep is None else np.bincount(station, samples.keep) > 0
    return replace(samples.select(best), geoid_height=mean, keep=keep), float(lost)
