"""Positions and observations as the fitting methods see them, and their geometry.

Small sets need no scipy, whose import would take longer than their fit.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from undula.arrays import Floats
from undula.geodesy.ellipsoid import WGS84

if TYPE_CHECKING:
    from undula.crs import CoordinateSystem
    from undula.surfaces.site_plane import SitePlane

Indices = NDArray[np.intp]

SAME_STATION_M = 1.0
SMALLEST_SIGMA = 1e-4
_MOST_PAIRS_COMPARED = 400**2


def chords(first: Floats, second: Floats) -> Floats:
    """The straight distances from each row of `first` to each row of `second`."""
    squares = np.zeros((len(first), len(second)))
    for mine, theirs in zip(first.T, second.T.copy(), strict=True):
        apart = mine[:, None] - theirs
        squares += np.square(apart, out=apart)
    return np.sqrt(squares, out=squares)


def nearest(points: Floats, places: Floats, count: int = 1) -> tuple[Floats, Indices]:
    """The distances and numbers of the `count` points nearest to each place, or of all if fewer."""
    count = min(count, len(points))
    if len(points) * len(places) > _MOST_PAIRS_COMPARED:
        from scipy.spatial import KDTree

        distance, index = KDTree(points).query(places, count)
        return np.reshape(distance, (-1, count)), np.reshape(index, (-1, count))
    distances, rows = chords(places, points), np.arange(len(places))
    distance, index = np.empty((len(places), count)), np.empty((len(places), count), np.intp)
    for rank in range(count):
        index[:, rank] = found = distances.argmin(1)
        distance[:, rank], distances[rows, found] = distances[rows, found], np.inf
    return distance, index


@dataclass(frozen=True)
class Places:
    """Where N is wanted, with each reference model's N there."""

    lat: Floats
    lon: Floats
    references: Mapping[str, Floats]
    ellipsoidal_height: Floats | None = None

    def __len__(self) -> int:
        return len(self.lat)

    @cached_property
    def xyz(self) -> Floats:
        """On the ellipsoid. Chords between these serve as distances anywhere on Earth."""
        return WGS84.geocentric(self.lat, self.lon)

    def select(self, which: Any) -> Self:
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        picked: dict[str, Any] = {
            name: values[which] for name, values in given.items() if isinstance(values, np.ndarray)
        }
        references = {name: values[which] for name, values in self.references.items()}
        return replace(self, references=references, **picked)


@dataclass(frozen=True, kw_only=True)
class Samples(Places):
    """Places with an observed N and, where stated, its sigma and map coordinates."""

    geoid_height: Floats
    sigma: Floats | None = None
    x: Floats | None = None
    y: Floats | None = None
    crs: "CoordinateSystem | SitePlane | None" = None
    #: The points that count in full even if they look like blunders.
    keep: NDArray[np.bool_] | None = None
    #: How much the geoid bends around the points, as a multiple of what is usual.
    roughness: float = 1.0
    #: Whether EGM2008 rests on dense gravity surveys there.
    dense_gravity: bool = True

    def less(self, reference: str) -> "Samples":
        """What remains once a reference model is removed."""
        reduced = replace(self, geoid_height=self.geoid_height - self.references[reference])
        known = {"xyz", "neighbours", "stations"} & vars(self).keys()  # costly, and unchanged
        vars(reduced).update({name: vars(self)[name] for name in known})
        return reduced

    @cached_property
    def stated_sigma(self) -> float | None:
        """The stated sigma of a typical benchmark."""
        return None if self.sigma is None else float(np.median(self.sigma))

    @cached_property
    def relative_sigma(self) -> Floats:
        """Each benchmark's sigma as a multiple of the typical one."""
        return np.ones(len(self)) if self.sigma is None else self.sigma / np.median(self.sigma)

    @cached_property
    def plane(self) -> "LocalPlane":
        return LocalPlane(self.xyz)

    @cached_property
    def diameter(self) -> float:
        """About the longest distance between two of the points, in metres."""
        far = self.xyz[np.linalg.norm(self.xyz - self.xyz.mean(0), axis=1).argmax()]
        return float(np.linalg.norm(self.xyz - far, axis=1).max())

    @cached_property
    def neighbours(self) -> tuple[Floats, Indices]:
        """The distances and numbers of each point itself and the two nearest to it."""
        return nearest(self.xyz, self.xyz, 3)

    @cached_property
    def stations(self) -> Indices:
        """A number for each point, counted from 0 and shared by repeated visits to one mark."""
        if len(self) == 1 or self.neighbours[0][:, 1].min() > 2 * SAME_STATION_M:
            return np.arange(len(self))
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components
        from scipy.spatial import KDTree

        cells, cell_of = np.unique(
            np.round(self.xyz * (4 / SAME_STATION_M)), axis=0, return_inverse=True
        )
        first, second = KDTree(cells).query_pairs(4.0, output_type="ndarray").T
        links = coo_array((np.ones(len(first)), (first, second)), shape=(len(cells),) * 2)
        count, labels = connected_components(links, directed=False)
        labels = labels[cell_of.ravel()].astype(np.intp)
        # A dense trace chains up into one long group, which is no mark.
        spread = self.xyz - self.xyz[np.unique(labels, return_index=True)[1]][labels]
        chained = np.zeros(count, bool)
        chained[labels[np.linalg.norm(spread, axis=1) > 3 * SAME_STATION_M]] = True
        labels = np.where(chained[labels], count + cell_of.ravel(), labels)
        _, first_visit, labels = np.unique(labels, return_index=True, return_inverse=True)
        return np.argsort(np.argsort(first_visit))[labels]

    @property
    def station_count(self) -> int:
        return int(self.stations.max()) + 1

    @cached_property
    def gaps(self) -> Floats:
        """Distance from each point to the nearest other station; inf if there is none."""
        if self.station_count == 1:
            return np.full(len(self), np.inf)
        if self.station_count == len(self):
            return self.neighbours[0][:, 1]
        marks = self.xyz[np.unique(self.stations, return_index=True)[1]]
        return nearest(marks, marks, 2)[0][self.stations, 1]

    @property
    def spacing(self) -> float:
        """The usual distance between neighbouring stations; 0 for a single one."""
        return float(np.median(self.gaps)) if self.station_count > 1 else 0.0


class LocalPlane:
    """Metres east and north of the middle of some points, by stereographic projection."""

    def __init__(self, xyz: Floats) -> None:
        middle = xyz.mean(0)
        if np.linalg.norm(middle) < 1e3:  # points spread evenly over the globe
            middle = xyz[0]
        up = middle / np.linalg.norm(middle)
        lon = np.arctan2(up[1], up[0])
        east = np.array([-np.sin(lon), np.cos(lon), 0.0])
        self._axes = np.column_stack([east, np.cross(up, east), up])

    def __call__(self, xyz: Floats) -> Floats:
        local = xyz @ self._axes
        cosine = local[:, 2] / np.linalg.norm(xyz, axis=1)
        return local[:, :2] * (2 / np.maximum(1 + cosine, 1e-3))[:, None]
