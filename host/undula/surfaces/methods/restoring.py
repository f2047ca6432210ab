"""Remove a reference model, fit what is left, and restore the model."""

from typing import Any

import numpy as np

from undula.arrays import Floats
from undula.surfaces.field import NO_REFERENCE, Errors, Estimator, Field
from undula.surfaces.samples import Places, Samples
from undula.surfaces.validation.residuals import clearly_better, cross_validate, rms
from undula.text.wording import say_length, say_list


class Restored(Field):
    """Any method on top of one reference, which may be NO_REFERENCE."""

    def __init__(self, samples: Samples, estimator: Estimator, reference: str) -> None:
        self._reduced = samples if reference == NO_REFERENCE else samples.less(reference)
        self._adopt(estimator(self._reduced), reference)

    def _adopt(self, field: Field, reference: str) -> None:
        self._field, self._reference = field, reference
        self.tuned, self.needs_height = field.tuned, field.needs_height
        self.coefficients, self.variance_test = field.coefficients, field.variance_test

    def _restore(self, places: Places, value: Floats) -> Floats:
        if self._reference == NO_REFERENCE:
            return value
        return value + places.references[self._reference]

    def value(self, places: Places) -> Floats:
        return self._restore(places, self._field.value(places))

    def predict(self, places: Places) -> tuple[Floats, Floats]:
        value, sigma = self._field.predict(places)
        return self._restore(places, value), sigma

    def leave_one_out(self) -> Errors:
        return self._field.leave_one_out()

    def references(self) -> dict[str, float]:
        return {} if self._reference == NO_REFERENCE else {self._reference: 1.0}

    def covariance(self, distance: Floats) -> Floats | None:
        return self._field.covariance(distance)

    def trend_degree(self) -> int | None:
        return self._field.trend_degree()

    def parameters(self) -> dict[str, Any]:
        return self._field.parameters()

    def explain(self) -> str:
        if self._reference == NO_REFERENCE:
            return self._field.explain()
        return f"{self._reference} was removed first and is added back. {self._field.explain()}"


class BestReference(Restored):
    """The method as it is, unless a reference clearly lowers its leave-one-out error.

    `references` starts with NO_REFERENCE.
    """

    groups_stations = True

    def __init__(self, samples: Samples, estimator: Estimator, references: list[str]) -> None:
        self._estimator = estimator
        self._fits = [Restored(samples, estimator, name) for name in references]
        self._squares = np.array([fit.leave_one_out().residual for fit in self._fits]) ** 2
        self._scores = {
            name: rms(np.sqrt(squares))
            for name, squares in zip(references, self._squares, strict=True)
        }
        chosen = self._fits[int(self._choice(np.nansum(self._squares, axis=1)[:, None])[0])]
        self._adopt(chosen._field, chosen._reference)
        self.tuned = False

    def _choice(self, totals: Floats) -> Any:
        """For each column of sums of squares, the row to use."""
        count = max(int(np.isfinite(self._squares[0]).sum()), 1)
        spare = count - len(self._fits[0].coefficients)
        errors = np.sqrt(np.maximum(totals, 0) / count)
        clear = clearly_better(errors.min(0), errors[0], spare) & (spare >= 3)
        return np.where(clear, errors.argmin(0), 0)

    def leave_one_out(self) -> Errors:
        """Each point is predicted on the reference that the other points' errors choose."""
        squares = np.nan_to_num(self._squares)
        choice = self._choice(squares.sum(1, keepdims=True) - squares)
        (residual, sigma), scheme = np.empty((2, len(choice))), ""
        for each in np.unique(choice):
            fit, there = self._fits[each], choice == each
            errors = cross_validate(self._estimator, fit._reduced, fit._field)
            residual[there], sigma[there] = errors.residual[there], errors.sigma[there]
            scheme = errors.scheme
        return Errors(residual, sigma, scheme)

    def explain(self) -> str:
        if np.isnan(self._scores[NO_REFERENCE]):
            return f"{super().explain()} No reference model is used: none could be tested."
        scores = say_list([f"{name} {say_length(score)}" for name, score in self._scores.items()])
        verdict = (
            "No reference model is used, as none clearly lowers"
            if self._reference == NO_REFERENCE
            else "That reference was chosen because it clearly lowers"
        )
        return f"{super().explain()} {verdict} the error at left-out points ({scores})."
