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
# The best leave-one-out RMS, in metres, that the same tools gave when the target was set. Where it
# is lower than the one measured here, it is the one to beat.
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
    from pykrige.ok import OrdinaryKriging

    return np.asarray(OrdinaryKriging(*known.T, values).execute("points", *wanted.T)[0])  # pyright: ignore


def _gaussian_process(known: Floats, values: Floats, wanted: Floats) -> Floats:
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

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


def measure() -> list[Table]:
    rows, ratios, within = [], [], []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Hebron's ellipsoid, and the peers' optimisers
        for name, points in levelling_sets(data_folder()).items():
            folds = _folds(len(points))
            error, sigma = _auto_errors(points, folds)
            own = float(np.sqrt(np.mean(error**2)))
            peer, title = _best_peer(points, folds)
            bar = min(peer, _RECORDED.get(name, np.inf))
            ratios.append(own / bar)
            within.append(np.abs(error) <= 1.96 * sigma)
            reported = fit(points).leave_one_out.rms
            figures = [f"{100 * each:.2f}" for each in (own, reported, peer, bar)]
            share = f"{within[-1].mean():.0%}"
            rows.append([name, f"{len(points)}", *figures, f"{ratios[-1]:.3f}", share, title])
    mean, coverage = float(np.exp(np.mean(np.log(ratios)))), float(np.concatenate(within).mean())
    return [
        Table(
            "Accuracy of `auto` on real levelling",
            "RMS error in cm at left-out points, with everything refitted in each fold: "
            "leave-one-out, but ten folds for Colorado. No outlier is removed. *Reported* is the "
            "leave-one-out figure that `undula fit` prints for the set. *Best peer* is chosen "
            f"with hindsight, on the same folds, among {len(_PEERS)} tools on three references. "
            "*To beat* is that, or the figure recorded when the target was set if that is lower.",
            [
                *("Set", "Points", "`auto`", "Reported", "Best peer", "To beat", "Ratio"),
                *("Within 1.96 sigma", "Which peer"),
            ],
            rows,
        ),
        Table(
            "Accuracy targets of `auto`",
            "From the table above.",
            ["Figure", "Measured", "Target", ""],
            [
                ["Geometric mean of the ratios", f"{mean:.3f}", "1.0 or less", verdict(mean <= 1)],
                ["Worst ratio", f"{max(ratios):.3f}", "1.15 or less", verdict(max(ratios) <= 1.15)],
                [
                    "All errors within 1.96 sigma",
                    f"{coverage:.1%}",
                    "92% to 98%",
                    verdict(0.92 <= coverage <= 0.98),
                ],
            ],
        ),
    ]
