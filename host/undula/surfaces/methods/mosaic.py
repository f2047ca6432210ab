"""Many points as overlapping local fits, blended by a smooth partition of unity.

Time and memory then grow in step with the points, and each fit can follow its own terrain.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np

from undula.arrays import Floats
from undula.progress import track
from undula.surfaces.samples import Indices, Places, Samples

_CORE_POINTS = 100
_TILE_POINTS = 240
_OUTLOOK = 0.6  # of a core's length
_BLEND = 0.2  # of a core's width


class Local(Protocol):
    def predict(self, places: Places) -> tuple[Floats, Floats]: ...

    def value(self, places: Places) -> Floats: ...

    def leave_one_out(self) -> tuple[Floats, Floats]: ...


Fit = TypeVar("Fit", bound=Local)


@dataclass(frozen=True)
class Core:
    """A box of the local plane. Those on the outside reach to infinity."""

    low: Floats
    high: Floats
    size: Floats
    members: Indices

    def beyond(self, local: Floats) -> Floats:
        """How far each place is outside the box along each axis; negative below it."""
        return local - np.clip(local, self.low, self.high)

    def weight(self, local: Floats) -> Floats:
        """Falls smoothly to 0 across each edge. Dense cores count for more than sparse ones."""
        inside = np.minimum(local - self.low, self.high - local) / (_BLEND * self.size)
        t = np.clip((inside + 1) / 2, 0, 1)
        return np.prod(t**3 * (10 + t * (6 * t - 15)), axis=1) / np.sqrt(np.prod(self.size))


def cores(local: Floats, most: int = _CORE_POINTS) -> list[Core]:
    """Cut the points across their longer extent until each part has at most `most`."""
    bounds = local.min(0), local.max(0)

    def divide(members: Indices, low: Floats, high: Floats) -> list[Core]:
        parts = -(-len(members) // most)
        if parts == 1:
            size = np.minimum(high, bounds[1]) - np.maximum(low, bounds[0])
            return [Core(low, high, np.maximum(size, max(size.max() / 4, 1.0)), members)]
        axis = int(np.ptp(local[members], axis=0).argmax())
        members = members[np.argsort(local[members, axis], kind="stable")]
        count = len(members) * (parts // 2) // parts
        below, above = high.copy(), low.copy()
        below[axis] = above[axis] = local[members[count - 1 : count + 1], axis].mean()
        return divide(members[:count], low, below) + divide(members[count:], above, high)

    return divide(np.arange(len(local)), np.full(2, -np.inf), np.full(2, np.inf))


def surround(core: Core, local: Floats) -> Indices:
    """A core's points and the nearest others, taken from all sides so that no side lacks them."""
    others = np.delete(np.arange(len(local)), core.members)
    beyond = core.beyond(local.take(others, 0))
    distance = np.sqrt(np.einsum("ij,ij->i", beyond, beyond))
    side = (np.sign(beyond) @ [1.0, 3.0]).astype(np.int8)
    wanted, queues, turns = _TILE_POINTS - len(core.members), [], []
    for each in range(-4, 5):
        there = np.flatnonzero(side == each)
        if len(there) > wanted:
            there = there[np.argpartition(distance[there], wanted)[:wanted]]
        pace = 3.0 if abs(each) in (2, 4) else 1.0  # a corner gets a third of an edge's points
        queues.append(there[np.argsort(distance[there])])
        turns.append(pace * np.arange(len(there)))
    queue = np.concatenate(queues)
    taken = queue[np.lexsort((queue, np.concatenate(turns)))[:wanted]]
    nearest = np.r_[core.members, others[taken]]
    # A dense cluster next door would take every place, so each empty patch around gets one point.
    length = core.size.max()
    around = np.r_[nearest, others[distance < _OUTLOOK * length]]
    first = np.unique(np.floor(local[around] * (3 / length)), axis=0, return_index=True)[1]
    return np.union1d(nearest, around[first])


class Mosaic(Generic[Fit]):
    """Fits each tile with `fit`, which gets the tile's samples."""

    def __init__(self, samples: Samples, fit: Callable[[Samples], Fit]) -> None:
        self._samples = samples
        local = samples.plane(samples.xyz)
        self._cores = cores(local)
        self._members: list[Indices] = []
        self.tiles: list[Fit] = []
        with track(f"Fitting {len(samples):,} points", len(self._cores)) as advance:
            for core in self._cores:
                self._members.append(surround(core, local))
                self.tiles.append(fit(samples.select(self._members[-1])))
                advance(1)

    def predict(self, places: Places) -> tuple[Floats, Floats]:
        return self._blend(
            places, lambda tile, which: self.tiles[tile].predict(places.select(which))
        )

    def value(self, places: Places) -> Floats:
        def without_sigma(tile: int, which: Indices) -> tuple[Floats, Floats]:
            return self.tiles[tile].value(places.select(which)), np.zeros(1)

        return self._blend(places, without_sigma)[0]

    def leave_one_out(self) -> tuple[Floats, Floats]:
        samples = self._samples

        def errors(tile: int, which: Indices) -> tuple[Floats, Floats]:
            members = self._members[tile]
            row = np.minimum(np.searchsorted(members, which), len(members) - 1)
            residual, sigma = (each[row] for each in self.tiles[tile].leave_one_out())
            unused = members[row] != which
            if unused.any():
                value, sigma[unused] = self.tiles[tile].predict(samples.select(which[unused]))
                residual[unused] = samples.geoid_height[which[unused]] - value
            return residual, sigma

        return self._blend(samples, errors)

    def gather(self, per_point: Callable[[Fit], Sequence[Floats]]) -> Floats:
        """Rows of figures for all points, each point's from the tile at whose core it lies."""
        parts = [
            np.array(per_point(tile))[:, np.searchsorted(members, core.members)]
            for tile, members, core in zip(self.tiles, self._members, self._cores, strict=True)
        ]
        order = np.concatenate([core.members for core in self._cores])
        return np.hstack(parts)[:, np.argsort(order)]

    def _blend(
        self, places: Places, evaluate: Callable[[int, Indices], tuple[Floats, Floats]]
    ) -> tuple[Floats, Floats]:
        local = self._samples.plane(places.xyz)
        order = np.argsort(local[:, 0])
        east, north = local[order].T.copy()
        total, value, variance = np.zeros((3, len(places)))
        for tile, core in enumerate(self._cores):
            low, high = core.low - _BLEND * core.size, core.high + _BLEND * core.size
            strip = slice(*np.searchsorted(east, [low[0], high[0]]))
            which = order[strip][(north[strip] > low[1]) & (north[strip] < high[1])]
            if len(which):
                weight = core.weight(local[which])
                tile_value, sigma = evaluate(tile, which)
                total[which] += weight
                value[which] += weight * tile_value
                variance[which] += weight * sigma**2
        return value / total, np.sqrt(variance / total)
