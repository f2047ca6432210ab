"""From a method's name to its fit. A new method is one Field, one case here and its options."""

from collections.abc import Callable
from functools import partial

from undula.errors import UndulaError
from undula.region import Region
from undula.surfaces.auto.method import Auto
from undula.surfaces.field import Estimator, Field
from undula.surfaces.methods.bases import Axes, Basis, ComplexPowers, DatumCorrector, Monomials
from undula.surfaces.methods.polynomial import Polynomial, choose_degree
from undula.surfaces.methods.restoring import BestReference, Restored
from undula.surfaces.options import HEIGHT_DEPENDENT, NO_TREND, Options
from undula.surfaces.samples import Samples

_TENSOR_DEGREES = {"bilinear": 1, "biquadratic": 2, "bicubic": 3}
_AXES = {
    "polynomial": "own",
    "polynomial-3d": "own+h",
    "geocentric-xy": "XY",
    "geocentric-xyz": "XYZ",
}


def estimator_for(options: Options, references: list[str], region: Region) -> Estimator:
    """The whole procedure, the choice among `references` included."""
    if options.method == "auto":
        return partial(Auto, references=references)
    plain = partial(_fit_plain, options=options, region=region)
    if len(references) == 1:
        return partial(Restored, estimator=plain, reference=references[0])
    return partial(BestReference, estimator=plain, references=references)


def _fit_plain(samples: Samples, options: Options, region: Region) -> Field:
    # These load scipy, which `auto` does without.
    from undula.surfaces.methods.collocation import Collocation, Covariance
    from undula.surfaces.methods.splines import FiniteElements, MinimumCurvature

    method = options.method
    if method in HEIGHT_DEPENDENT and samples.ellipsoidal_height is None:
        raise UndulaError(f"the method '{method}' needs the ellipsoidal height h of every point")
    if method in _TENSOR_DEGREES:
        return Polynomial(samples, Monomials(Axes(samples), _TENSOR_DEGREES[method], tensor=True))
    if method in _AXES:
        return _of_degree(samples, partial(Monomials, Axes(samples, _AXES[method])), options.degree)
    match method:
        case "complex":
            return _of_degree(samples, partial(ComplexPowers, samples), options.degree)
        case "corrector4" | "corrector5":
            return Polynomial(samples, DatumCorrector(int(method[-1])))
        case "collocation":
            given = Covariance(
                options.covariance or "matern32",
                options.signal_sigma,
                options.correlation_length,
                options.noise_sigma,
            )
            degree = {None: 1, NO_TREND: None}.get(options.degree, options.degree)
            return Collocation(samples, given, degree, options.estimate or "likelihood")
        case "minimum-curvature":
            tension, smoothing = options.tension or 0.0, options.smoothing or 0.0
            return MinimumCurvature(samples, region, options.spacing, tension, smoothing)
        case _:
            return FiniteElements(samples, region, options.spacing, options.smoothing)


def _of_degree(samples: Samples, basis_of: Callable[[int], Basis], degree: int | None) -> Field:
    if degree is None:
        return choose_degree(samples, basis_of)
    return Polynomial(samples, basis_of(degree))
