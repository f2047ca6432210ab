"""All methods side by side, each scored on the same left-out points."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from undula.arrays import Floats
from undula.errors import UndulaError
from undula.progress import track
from undula.region import Region
from undula.surfaces.choice import estimator_for
from undula.surfaces.field import NO_REFERENCE, Errors, Estimator, Field
from undula.surfaces.options import GEOGRAPHIC, Options
from undula.surfaces.samples import Indices, Samples, nearest
from undula.surfaces.validation.residuals import (
    MOST_SINGLE_FOLDS,
    cross_validate,
    folds,
    rms,
)

_Score = tuple[float, float, str, str]  # RMS, RMS at check points, scheme, and why it was refused
_Split = tuple[Samples, Samples]  # the points to fit, and those held out

_MOST_FOLDED = 200
_MOST_COMPARED = 600
_MIDDLE = 400
_UNDETERMINED = "the points that remain cannot determine it"
_LOCAL = ("auto", "collocation", "minimum-curvature", "finite-elements")
_RIVALS = {
    "constant": Options("polynomial", 0),
    "plane": Options("polynomial", 1),
    "quadratic": Options("polynomial", 2),
    "cubic": Options("polynomial", 3),
    "bilinear": Options("bilinear"),
    "biquadratic": Options("biquadratic"),
    "bicubic": Options("bicubic"),
    "complex, degree 2": Options("complex", 2),
    "corrector4": Options("corrector4"),
    "corrector5": Options("corrector5"),
    "collocation, exponential": Options("collocation", covariance="exponential"),
    "collocation, Matern 3/2": Options("collocation", covariance="matern32"),
    "collocation, Gaussian": Options("collocation", covariance="gaussian"),
    "minimum-curvature": Options("minimum-curvature"),
    "finite-elements": Options("finite-elements"),
}


@dataclass(frozen=True)
class Comparison:
    """One method's RMS errors in metres. They are NaN where it was refused; `note` says why.

    `chosen` marks the surface's own row. `options` fit that method; they are None for a reference
    model alone.
    """

    method: str
    reference: str
    rms: float
    check_rms: float
    scheme: str
    note: str = ""
    chosen: bool = False
    options: Options | None = None


@dataclass(frozen=True)
class Entry:
    """A procedure to be scored, with its fit and errors if they are already known."""

    method: str
    reference: str
    options: Options
    estimator: Estimator
    field: Field | None = None
    errors: Errors | None = None


def compare(
    own: Entry,
    samples: Samples,
    check: Samples | None,
    region: Region,
    reference: str,
) -> list[Comparison]:
    """`own` against the usual methods, plain and on `reference`, and each reference alone."""
    candidates = [NO_REFERENCE, *samples.references]
    entries = [own]
    if own.options.method != "auto":
        entries.append(
            Entry("auto", "auto", Options(), estimator_for(Options(), candidates, region))
        )
    entries += [
        Entry(title, each, rival, estimator_for(rival, [each], region))
        for title, rival in _RIVALS.items()
        for each in dict.fromkeys([NO_REFERENCE, reference])
        if (rival, each) != (own.options, own.reference)
        and (samples.references or rival.method not in GEOGRAPHIC)
    ]
    many = len(samples) > _MOST_COMPARED
    score = _part_scorer(samples, check) if many else partial(_score, samples=samples, check=check)
    rows = []
    with track("Comparing the methods", len(entries)) as advance:
        for entry in entries:
            error, at_checks, scheme, note = score(entry)
            figures = error, at_checks, scheme, note or (_UNDETERMINED if np.isnan(error) else "")
            rows.append(
                Comparison(entry.method, entry.reference, *figures, entry is own, entry.options)
            )
            advance(1)
    for name, heights in samples.references.items():
        at_checks = np.nan if check is None else _complete_rms(check.less(name).geoid_height)
        misfit = rms(samples.geoid_height - heights)
        rows.append(Comparison(f"{name} alone", name, misfit, at_checks, "nothing fitted"))
    return sorted(rows, key=lambda row: np.inf if np.isnan(row.rms) else row.rms)


def _complete_rms(residual: Floats) -> float:
    return float(np.sqrt(np.mean(residual**2)))


def _split(samples: Samples, held_out: Indices) -> _Split:
    return samples.select(np.delete(np.arange(len(samples)), held_out)), samples.select(held_out)


def _held_out_rms(estimator: Estimator, splits: Iterable[_Split]) -> float:
    """Fit afresh to each split; NaN if that is refused. No sigma is asked for: it is slow."""
    try:
        residuals = [out.geoid_height - estimator(used).value(out) for used, out in splits]
    except UndulaError:
        return np.nan
    return _complete_rms(np.concatenate(residuals))


def _part_scorer(samples: Samples, check: Samples | None) -> Callable[[Entry], _Score]:
    """Among many points, all methods predict a fifth of those in the middle of the set.

    A polynomial is fitted to all the others. The rest follow nearby points only, and get those of
    the middle; so they are not scored on check points.
    """
    middle = samples.xyz[nearest(samples.xyz, samples.xyz.mean(0)[None])[1][0]]
    near = nearest(samples.xyz, middle, _MIDDLE)[1][0]
    part = samples.select(near)
    held_out = np.concatenate(folds(part, 0)[0][:2])
    of_all, of_middle = _split(samples, near[held_out]), _split(part, held_out)

    def score(entry: Entry) -> _Score:
        field, whole = entry.field, entry.options.method not in _LOCAL
        error = _held_out_rms(entry.estimator, [of_all if whole else of_middle])
        at_checks = np.nan
        if check is not None and (field or (whole and np.isfinite(error))):
            field = field or entry.estimator(samples)
            at_checks = _complete_rms(check.geoid_height - field.value(check))
        return error, at_checks, f"a fifth of the {_MIDDLE} points in the middle held out", ""

    return score


def _score(entry: Entry, samples: Samples, check: Samples | None) -> _Score:
    groups, scheme = folds(samples)
    if len(samples) > _MOST_FOLDED:
        groups, scheme = [np.concatenate(groups[:2])], "a fifth of the points held out"
    single = samples.station_count <= MOST_SINGLE_FOLDS
    try:
        field = entry.field
        if field is None and (check is not None or len(samples) <= _MOST_FOLDED):
            field = entry.estimator(samples)
    except UndulaError as refusal:
        return np.nan, np.nan, scheme, str(refusal).split(". ")[0]
    if single and field is not None and len(samples) <= _MOST_FOLDED:
        errors = entry.errors or cross_validate(entry.estimator, samples, field)
        error = _complete_rms(errors.residual)
    else:
        error = _held_out_rms(entry.estimator, (_split(samples, group) for group in groups))
    at_checks = np.nan
    if check is not None and field is not None:
        at_checks = _complete_rms(check.geoid_height - field.value(check))
    return error, at_checks, scheme, ""
