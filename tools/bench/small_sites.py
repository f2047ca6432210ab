"""`auto` on sites of 1 to 30 benchmarks drawn from the larger real sets, beside simple methods."""

import warnings
from collections.abc import Iterator

import numpy as np

from tools.bench.levelling_sets import levelling_sets
from tools.bench.peers import PEERS, site_coordinates
from tools.bench.results import Table, data_folder
from undula.arrays import Floats
from undula.points import ControlPoints
from undula.references import open_source
from undula.surfaces import fit

_SIZES = (1, 2, 3, 5, 8, 12, 20, 30)
_SITES = {"Colorado": 45, "Auvergne": 15}  # of each size
_HELD_OUT = 5
_BLUNDER = 0.3
_FEWEST_WITH_BLUNDER = 3
#: With the fewest points that each needs; below that it is a shift.
_RIVALS = {"shift": 1, "plane": 3, "inverse distance": 1, "scikit-learn Gaussian process": 2}


def _sites(sets: dict[str, ControlPoints], size: int) -> Iterator[ControlPoints]:
    """A benchmark and its nearest neighbours, shuffled: the first `size` are to be fitted."""
    random = np.random.default_rng(size)
    for name, count in _SITES.items():
        points = sets[name]
        xy = site_coordinates(points)
        for middle in random.choice(len(points), count, replace=False):
            near = np.argsort(np.hypot(*(xy - xy[middle]).T))[: size + _HELD_OUT]
            yield points.select(random.permutation(near))


def _errors(site: ControlPoints, size: int, blunder: float) -> list[Floats]:
    """At the held-out points: auto's sigma, its three errors, and each rival's."""
    known, wanted = site.select(slice(size)), site.select(slice(size, None))
    clean = trusting = spoilt = fit(known).check(wanted)
    if size >= _FEWEST_WITH_BLUNDER:
        trusting = fit(known, keep=known.names).check(wanted)
        known.geoid_height[0] += blunder
        spoilt = fit(known).check(wanted)
    xy = site_coordinates(site)
    xy -= xy[:size].mean(0)
    values = site.geoid_height - open_source("egm2008").predict(site.lat, site.lon)[0]
    rivals = [PEERS[name if size >= fewest else "shift"] for name, fewest in _RIVALS.items()]
    others = [values[size:] - rival(xy[:size], values[:size], xy[size:]) for rival in rivals]
    return [clean.sigma, clean.residual, trusting.residual, spoilt.residual, *others]


def _row(label: str, errors: Floats, with_blunder: bool) -> list[str]:
    sigma, own, trusting, spoilt, *rivals = 100 * np.sqrt(np.mean(errors**2, axis=1))
    coverage = np.mean(np.abs(errors[1]) <= 1.96 * errors[0])
    return [
        *(label, *(f"{each:.2f}" for each in (own, *rivals, trusting, sigma)), f"{coverage:.1%}"),
        f"{spoilt:.2f} ({spoilt / own:.2f} times)" if with_blunder else "",
    ]


def measure() -> list[Table]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the peers' optimisers
        sets = levelling_sets(data_folder())
        errors = {
            size: np.hstack(
                [
                    _errors(site, size, _BLUNDER * (-1) ** number)
                    for number, site in enumerate(_sites(sets, size))
                ]
            )
            for size in _SIZES
        }
    rows = [_row(str(size), each, size >= _FEWEST_WITH_BLUNDER) for size, each in errors.items()]
    rows.append(_row("All", np.hstack(list(errors.values())), False))
    drawn = " and ".join(f"{count} from {name}" for name, count in _SITES.items())
    return [
        Table(
            "Accuracy of `auto` on small sites",
            "RMS in cm. A site is a random benchmark with its nearest neighbours, of which "
            f"{_HELD_OUT} at random are held out and scored. Each size has {drawn}; they overlap. "
            "The other methods work on what EGM2008 leaves. *All kept* lets no point lose "
            f"weight. In the last column one fitted benchmark is {100 * _BLUNDER:.0f} cm wrong. "
            "These sets were consulted while `auto` was designed, so this is not a blind test.",
            [
                *("Benchmarks", "`auto`", "Shift", "Plane", "Inverse distance"),
                *(
                    "Gaussian process",
                    "`auto`, all kept",
                    "`auto`'s sigma",
                    "Within 1.96 sigma",
                    "`auto`, one blunder",
                ),
            ],
            rows,
        )
    ]
