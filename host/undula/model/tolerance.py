"""How far a model may be from its source."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from undula.arrays import Floats


@dataclass(frozen=True)
class Tolerance:
    """So many metres, or a tenth of the local sigma if that is given and larger.

    `sigma_near` is a quick lower bound for sigma, and `sigma_at` the costly truth.
    """

    metres: float
    sigma_near: Callable[[Floats, Floats], Floats] | None = None
    sigma_at: Callable[[Floats, Floats], Floats] | None = None

    def at(self, lat_nmin: Floats, lon_nmin: Floats) -> Floats:
        """A lower bound."""
        if self.sigma_near is None:
            return np.full(len(lat_nmin), self.metres)
        return np.maximum(self.sigma_near(lat_nmin, lon_nmin) / 10, self.metres)

    def in_view_of(self, errors: Floats, lat_nmin: Floats, lon_nmin: Floats) -> Floats:
        """As `at`, but exact where the bound is too low for these errors."""
        allowed = self.at(lat_nmin, lon_nmin)
        doubtful = np.abs(errors) > allowed
        if self.sigma_at and doubtful.any():
            sigmas = self.sigma_at(lat_nmin[doubtful], lon_nmin[doubtful])
            allowed[doubtful] = np.fmax(sigmas / 10, self.metres)
        return allowed
