"""How well `auto` predicts six real levelling sets, beside other tools on the same folds."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.interpolate import RBFInterpolator

from tools.bench.levelling_sets import levelling_sets
from tools.bench.results import Table, data_folder, verdict
from undula.arrays import Floats
from undula.points import ControlPoints
from undula.references import open_source
from undula.surfaces import fit

_MOST_SINGLE_FOLDS = 100
# The best leave-one-out RMS, in metres, that these tools gave when the target was set.
_RECORDED = {
    "Hebron": 0.052,
    "Nairobi": 0.075,
    "Egypt": 0.481,
    "New Mexico": 0.038,
    "Auvergne": 0.028,
}

Peer = Callable[[Floats, Floats, Floats], Floats]


def _polynomial(known: Floats, values: Floats, wanted: Floats, degree: int) -> Floats:
    def design(xy: Floats) -> Floats:
        powers = [(i, j) for i in range(degree + 1) for j in range(degree + 1 - i)]
        return np.column_stack([xy[:, 0] ** i * xy[:, 1] ** j for i, j in powers])

    return design(wanted) @ np.linalg.lstsq(design(known), values)[0]


def _thin_plate(known: Floats, values: Floats, wanted: Floats) -> Floats:
    return RBFInterpolator(known, values, smoothing=1e-9)(wanted)


def _kriging(known: Floats, values: Floats, wanted: Floats) -> Floats:
    from pykrige.ok import OrdinaryKriging  # pyright: ignore[reportMissingImports]

    return np.asarray(OrdinaryKriging(*known.T, values).execute("points", *wanted.T)[0])  # pyright: ignore


def _gaussian_process(known: Floats, values: Floats, wanted: Floats) -> Floats:
    from sklearn.gaussian_process import GaussianProcessRegressor  # pyright: ignore[reportMissingImports]
    from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel  # pyright: ignore[reportMissingImports]

    kernel = ConstantKernel() * Matern(0.5, nu=1.5) + WhiteKernel(0.1)
    return np.asarray(
        GaussianProcessRegressor(kernel, normalize_y=True).fit(known, values).predict(wanted)
    )


_PEERS: dict[str, Peer] = {
    **{
        name: partial(_polynomial, degree=degree)
        for degree, name in enumerate(["constant", "plane", "quadratic", "cubic"])
    },
    "scipy thin-plate spline": _thin_plate,
    "pykrige ordinary kriging": _kriging,
    "scikit-learn Gaussian process": _gaussian_process,
}


def _folds(count: int) -> list[np.ndarray]:
    number = np.arange(count)
    if count > _MOST_SINGLE_FOLDS:
        number = np.random.default_rng(0).permutation(count) % 10
    return [number == each for each in range(number.max() + 1)]


def _best_peer(points: ControlPoints, folds: list[np.ndarray]) -> tuple[float, str]:
    xy = np.column_stack([points.lon * np.cos(np.radians(points.lat.mean())), points.lat])
    xy = (xy - xy.mean(0)) / np.ptp(xy, axis=0).max() * 2
    best = (np.inf, "")
    for reference in ("EGM2008", "EGM96", "no reference"):
        values = points.geoid_height.copy()
        if reference != "no reference":
            values -= open_source(reference).predict(points.lat, points.lon)[0]
        for name, peer in _PEERS.items():
            squares = 0.0
            for out in folds:
                squares += np.sum((values[out] - peer(xy[~out], values[~out], xy[out])) ** 2)
                if squares > best[0] ** 2 * len(points):
                    break  # it can no longer be the best
            best = min(best, (float(np.sqrt(squares / len(points))), f"{name}, {reference}"))
    return best


def _auto_errors(points: ControlPoints, folds: list[np.ndarray]) -> tuple[Floats, Floats]:
    error, sigma = np.empty((2, len(points)))
    for out in folds:
        value, sigma[out] = fit(points.select(~out)).predict(points.lat[out], points.lon[out])
        error[out] = points.geoid_height[out] - value
    return error, sigma


def _targets(ratios: list[float], against: str) -> list[list[str]]:
    mean, worst = float(np.exp(np.mean(np.log(ratios)))), max(ratios)
    return [
        [f"Geometric mean ratio to {against}", f"{mean:.3f}", "1.0 or less", verdict(mean <= 1)],
        [f"Worst ratio to {against}", f"{worst:.3f}", "1.15 or less", verdict(worst <= 1.15)],
    ]


def measure() -> list[Table]:
    rows, to_recorded, to_measured, within = [], [], [], []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Hebron's ellipsoid, and the peers' optimisers
        for name, points in levelling_sets(data_folder()).items():
            folds = _folds(len(points))
            error, sigma = _auto_errors(points, folds)
            own = float(np.sqrt(np.mean(error**2)))
            peer, title = _best_peer(points, folds)
            recorded = _RECORDED.get(name, peer)
            to_recorded.append(own / recorded)
            to_measured.append(own / peer)
            within.append(np.abs(error) <= 1.96 * sigma)
            reported = fit(points).leave_one_out.rms
            figures = [f"{100 * each:.2f}" for each in (own, reported, recorded, peer)]
            rows.append([name, f"{len(points)}", f"{within[-1].mean():.0%}", *figures, title])
    coverage = float(np.concatenate(within).mean())
    return [
        Table(
            "Accuracy of `auto` on real levelling",
            "RMS error in cm at left-out points, with everything refitted in each fold: "
            "leave-one-out, but ten folds for Colorado. No outlier is removed. *Reported* is the "
            "leave-one-out figure that `undula fit` prints for the set. The best peer is chosen "
            f"with hindsight among {len(_PEERS)} tools on three references. *Recorded* is its "
            "figure when the target was set (for Colorado, this run's). *This run* has the peers "
            "on the same folds and on coordinates scaled to the site, where the Gaussian process "
            "does better in New Mexico than recorded.",
            [
                *("Set", "Points", "Within 1.96 sigma", "`auto`", "Reported"),
                *("Best peer, recorded", "Best peer, this run", "Which peer"),
            ],
            rows,
        ),
        Table(
            "Accuracy targets of `auto`",
            "From the table above.",
            ["Figure", "Measured", "Target", ""],
            [
                *_targets(to_recorded, "the recorded best"),
                *_targets(to_measured, "this run's best"),
                [
                    "All errors within 1.96 sigma",
                    f"{coverage:.1%}",
                    "92% to 98%",
                    verdict(0.92 <= coverage <= 0.98),
                ],
            ],
        ),
    ]
