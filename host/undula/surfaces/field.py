"""The interface that every fitting method's result has."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from undula.arrays import Floats
from undula.surfaces.samples import Places, Samples

NO_REFERENCE = "none"


class Errors(NamedTuple):
    """Observed minus predicted N at points the prediction did not use, and the sigma claimed."""

    residual: Floats
    sigma: Floats
    scheme: str = "leave-one-out"


class Doubts(NamedTuple):
    """A robust method's verdict on each point.

    `likely` is 1 for a likely blunder, and `weight` runs from 0 (set aside) to 1. `residual` and
    `sigma` are as the sound points see it. `pull` is how far its full weight moves N there.
    `backed` is 1 where other points show that a departure is real.
    """

    likely: Floats
    weight: Floats
    residual: Floats
    sigma: Floats
    pull: Floats
    backed: Floats


@dataclass(frozen=True)
class Coefficient:
    """One term of a polynomial; value and standard error are in metres."""

    term: str
    value: float
    standard_error: float


@dataclass(frozen=True)
class VarianceTest:
    """Whether the residuals agree with the stated sigmas: two-sided chi-square test at 5%."""

    factor: float
    freedom: int
    lower: float
    upper: float

    @property
    def passed(self) -> bool:
        return self.lower <= self.factor <= self.upper

    def __str__(self) -> str:
        verdict = "passed: the residuals agree with the stated sigmas"
        if not self.passed:
            size = "larger" if self.factor > self.upper else "smaller"
            verdict = f"failed: the residuals are {size} than the stated sigmas allow"
        return (
            f"factor {self.factor:.2f} on {self.freedom} degrees of freedom (95% range "
            f"{self.lower:.2f} to {self.upper:.2f}); {verdict}"
        )


class Field(ABC):
    """A fitted function of position."""

    #: It took choices from the data that `leave_one_out` does not take again for each point.
    tuned = False
    #: `leave_one_out` leaves out all visits to a station together.
    groups_stations = False
    needs_height = False
    coefficients: tuple[Coefficient, ...] = ()
    variance_test: VarianceTest | None = None

    @abstractmethod
    def predict(self, places: Places) -> tuple[Floats, Floats]:
        """N, and the sigma of its difference from a new benchmark, in metres."""

    def value(self, places: Places) -> Floats:
        """N alone, where that is quicker."""
        return self.predict(places)[0]

    @abstractmethod
    def leave_one_out(self) -> Errors:
        """The errors at the fitted points, by a shortcut that needs no refit; NaN where none."""

    @abstractmethod
    def explain(self) -> str:
        """What was fitted, in plain sentences."""

    @abstractmethod
    def parameters(self) -> dict[str, Any]:
        """The fitted parameters, for JSON."""

    def doubts(self) -> Doubts | None:
        """None, unless the method itself sets likely blunders aside."""
        return None

    def references(self) -> dict[str, float]:
        """The reference models that `predict` needs, each with its share of the result."""
        return {}

    def covariance(self, distance: Floats) -> Floats | None:
        """The signal covariance in square metres, if the method has one."""
        return None

    def trend_degree(self) -> int | None:
        """Degree of the trend that the covariance leaves out; None for no trend."""
        return 1


Estimator = Callable[[Samples], Field]


def batches(count: int, width: int) -> Iterator[slice]:
    """Slices of `count` rows, such that an array of `width` columns stays in the cache."""
    step = max(64, 200_000 // max(width, 1))
    return (slice(start, start + step) for start in range(0, count, step))
