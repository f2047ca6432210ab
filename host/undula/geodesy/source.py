"""What every source of geoid heights offers: fitted surfaces, global models, grids and models."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from undula.arrays import Floats
from undula.errors import UndulaError

if TYPE_CHECKING:
    from undula.grids import GeoidGrid


class Predicts(Protocol):
    """The least that a source needs."""

    def predict(self, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]: ...


class GeoidSource(ABC):
    """A source of geoid heights. A subclass gives `predict`, and whatever else it knows.

    The attributes may be overridden by values or by properties:

    - `name`, `vertical_datum`: text; empty if not stated.
    - `horizontal_frame`: the reference frame of its positions and ellipsoidal heights, as a name or
      a code; empty if not stated.
    - `region`: the `Region` where it is valid, or None for the whole Earth.
    - `provenance`, `validation`: dictionaries that a model file keeps.
    - `estimated`: true if it was fitted to benchmarks. It is then slow to ask, may be compiled
      beyond its region, and need only be followed to a tenth of its sigma.
    - `points`: None, or something with `lat` and `lon`, where N may have cusps.
    - `creases`: None, or a bilinear `GeoidGrid` that is a part of N.

    >>> class Level(GeoidSource):
    ...     def predict(self, lat, lon):
    ...         return 0 * np.add(lat, lon) + 48.0, 0 * np.add(lat, lon) + 0.02
    >>> Level().geoid_height_on_grid(np.array([47.0]), np.array([8.0, 9.0])).tolist()
    [[48.0, 48.0]]
    """

    name: Any = ""
    vertical_datum: Any = ""
    horizontal_frame: Any = ""
    region: Any = None
    provenance: Any = None
    validation: Any = None
    estimated: Any = False
    points: Any = None
    creases: Any = None

    @abstractmethod
    def predict(self, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
        """Geoid height N and its sigma in metres, at degrees; NaN where there is none."""

    def geoid_height(self, lat: ArrayLike, lon: ArrayLike) -> Floats:
        """N alone. Override it where that is quicker."""
        return self.predict(lat, lon)[0]

    def geoid_height_on_grid(self, lat: Floats, lon: Floats) -> Floats:
        """N with a row for each latitude and a column for each longitude."""
        heights = np.empty(len(lat) * len(lon))
        heights[:] = self.geoid_height(np.repeat(lat, len(lon)), np.tile(lon, len(lat)))
        return heights.reshape(len(lat), len(lon))

    def short_wave_error(self, lat: Floats, lon: Floats) -> float | None:
        """The RMS in metres of what it lacks over tens of kilometres around these places, if its
        sigma does not show that. A site calibration's sigma grows by it."""
        return None

    def bilinear_nodes(self) -> "GeoidGrid | None":
        """The grid whose bilinear reading is the whole of N, if there is one."""
        return None


class _Adopted(GeoidSource):
    """Another program's source, with as much of the contract as it has."""

    def __init__(self, given: Predicts) -> None:
        self._given = given
        for member in set(dir(given)) & set(vars(GeoidSource)):
            value = None if member.startswith("_") else getattr(given, member)
            if value is not None and callable(value) == callable(vars(GeoidSource)[member]):
                setattr(self, member, value)

    def predict(self, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
        return self._given.predict(lat, lon)


def as_source(given: Predicts) -> GeoidSource:
    """Anything that has `predict(lat, lon)`, as a `GeoidSource`."""
    if isinstance(given, GeoidSource):
        return given
    if not hasattr(given, "predict"):
        raise UndulaError(f"a {type(given).__name__} is no source of geoid heights")
    return _Adopted(given)
