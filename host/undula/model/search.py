"""Search for the smallest polynomial or spline that follows a source within a tolerance.

The source is sampled on ever finer lattices until a spline with two samples a cell each way is good
enough. Coarser splines are then tried on those same samples, which costs the source nothing more.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from undula.arrays import Floats
from undula.errors import UndulaError
from undula.model.contents import Heights
from undula.model.frame import Frame
from undula.model.gaps import holes_layer, smoothly_filled
from undula.model.layer import LARGEST_METRES, interpolate
from undula.model.polynomial import HIGHEST_DEGREE, Polynomial, centred, design
from undula.model.sampling import Places, Source, join, lattice, mesh, scattered
from undula.model.splines import fit_spline, store_spline
from undula.progress import track

MOST_CELLS = 6_000_000
MOST_CELLS_ESTIMATED = 1_000_000  # a fitted surface is slow to sample
_POLYNOMIAL_BONUS_BYTES = 128  # a polynomial can be exported as a formula, which is worth a little
_CHUNK = 1 << 14


@dataclass(frozen=True)
class Tolerance:
    """So many metres, or a tenth of the local sigma if that is given and larger."""

    metres: float
    sigma_near: Callable[[Floats, Floats], Floats] | None = None

    def at(self, lat_nmin: Floats, lon_nmin: Floats) -> Floats:
        if self.sigma_near is None:
            return np.full(len(lat_nmin), self.metres)
        return np.maximum(self.sigma_near(lat_nmin, lon_nmin) / 10, self.metres)


class OutOfReach(Exception):
    """No grid of the permitted size is good enough."""

    def __init__(self, error_m: float) -> None:
        super().__init__(error_m)
        self.error_m = error_m
        """The largest error of the finest grid that was tried."""


def no_data() -> UndulaError:
    return UndulaError("the source has no data in this region")


class Search:
    """`best()` proposes; `learn()` takes the places where a proposal was found wanting."""

    def __init__(self, source: Source, tolerance: Tolerance, most_cells: int | None = None) -> None:
        self._source, self._region, self._tolerance = source, source.region, tolerance
        self._most_cells = most_cells or (MOST_CELLS_ESTIMATED if source.estimated else MOST_CELLS)
        self._random = np.random.default_rng(1)
        self._aim = 0.72  # the share of the tolerance left once quantising and rounding have theirs
        self._probes: Places = (np.empty(0), np.empty(0))
        self._truth = self._allowed = np.empty(0)
        self._probe(join(source.cusps, scattered(self._region, 2000, self._random)))
        height, width = self._region.extent_m
        side = max(height, width)
        self._sample(max(round(16 * height / side), 6), max(round(16 * width / side), 6))

    def learn(self, places: Places) -> None:
        self._probe(places)
        self._aim *= 0.92

    def best(self) -> Heights:
        """Raises OutOfReach."""
        polynomial = self._polynomial()
        heights = Heights(polynomial)
        if polynomial is None or polynomial.degree > 5:
            try:
                spline = self._spline()
            except OutOfReach:
                if polynomial is None:
                    raise
            else:
                if polynomial is None or spline.size + _POLYNOMIAL_BONUS_BYTES < polynomial.size:
                    heights = spline
        missing = np.isnan(self._truth)
        if missing.any() or self._lattice_has_gaps:
            rows, columns = (min(max(2 * count, 160), 4096) for count in self._cells)
            seen = self._probes[0][missing], self._probes[1][missing]
            heights = replace(heights, holes=holes_layer(self._source, rows, columns, seen))
        return heights

    def _probe(self, places: Places) -> None:
        self._probes = join(self._probes, places)
        self._truth = np.concatenate([self._truth, self._source.heights(*places)])
        self._allowed = self._tolerance.at(*self._probes)

    def _sample(self, rows: int, columns: int) -> None:
        self._cells = rows, columns
        self._axes = lat, lon = lattice(self._region, 2 * rows, 2 * columns)
        samples = self._source.heights_on(self._axes)
        self._weights = np.empty(samples.shape, np.float32)  # 1 / tolerance, or 0 if it is nothing
        self._lattice_has_gaps = False
        step = max(16 * _CHUNK // len(lon), 1)
        for start in range(0, len(lat), step):
            band = slice(start, start + step)
            places = mesh((lat[band], lon))
            inside, known = self._region.contains_nmin(*places), np.isfinite(samples[band].ravel())
            self._lattice_has_gaps |= bool((inside & ~known).any())
            weights = (inside & known) / self._tolerance.at(*places)
            self._weights[band] = weights.reshape(-1, len(lon))
        if np.isnan(samples).all():
            if np.isnan(self._truth).all() or rows * columns > 100_000:
                raise no_data()
            self._sample(4 * rows, 4 * columns)
        elif not self._weights.any() and np.isnan(self._truth).all():
            raise no_data()
        else:
            self._samples = smoothly_filled(samples)

    def _polynomial(self) -> Polynomial | None:
        known = np.flatnonzero(np.isfinite(self._truth))
        if len(known) < 200:
            return None
        frame = Frame.over(self._region)
        y, x = centred(frame, self._probes[0][known], self._probes[1][known])
        truth, allowed = self._truth[known], self._allowed[known]
        some = slice(None, None, len(known) // 3000 + 1)
        for degree in range(HIGHEST_DEGREE + 1):
            system = design(y[some], x[some], degree) / allowed[some, None]
            terms = np.linalg.lstsq(system, (truth / allowed)[some], rcond=1e-7)[0]
            polynomial = Polynomial.quantise(frame, degree, terms)
            if polynomial:
                errors = polynomial.evaluate(*self._probes)[known] - truth
                if np.max(np.abs(errors) / allowed) <= self._aim:
                    return polynomial
        return None

    def _try(self, rows: int, columns: int) -> tuple[float, float, Floats]:
        """A spline's worst error as a multiple of what may be, that error, and its nodes."""
        frame = Frame.over(self._region, rows, columns)
        nodes, errors = fit_spline(frame, self._axes, self._samples)
        errors -= self._samples
        np.abs(errors, out=errors)
        worst_m = float(np.max(errors, where=self._weights > 0, initial=0))
        errors *= self._weights
        worst = float(errors.max())
        for start in range(0, len(self._truth), _CHUNK):
            part = slice(start, start + _CHUNK)
            found = interpolate(frame, nodes, self._probes[0][part], self._probes[1][part])
            errors = np.nan_to_num(np.abs(found - self._truth[part]))
            worst_m = max(worst_m, float(errors.max()))
            worst = max(worst, float(np.max(errors / self._allowed[part])))
        return worst / self._aim, worst_m, nodes

    def _refine(self) -> Floats:
        """Sample more finely until the spline is good enough."""
        while True:
            excess, worst_m, nodes = self._try(*self._cells)
            if excess <= 1:
                return nodes
            rows, columns = self._cells
            room = math.sqrt(self._most_cells / (rows * columns))
            needed = excess**0.25  # a smooth source's error falls with the fourth power of the step
            if room < 1.05 or needed > 3 * room:
                raise OutOfReach(worst_m)
            factor = min(max(1.1 * needed, 1.4 if room > 2 else 1.15), 3, room)
            height, width = self._region.extent_m
            side = max(height / rows, width / columns) / factor
            rows = max(rows, math.ceil(height / side))
            columns = max(columns, math.ceil(width / side))
            more = min(2 * rows * columns, 100_000) - len(self._truth)
            if more > 0:
                self._probe(scattered(self._region, more, self._random))
            self._sample(rows, columns)

    def _spline(self) -> Heights:
        nodes = self._refine()
        cells = self._cells
        trials = 5 if nodes.size < 500_000 else 2
        with track("Finding the smallest grid", 3 * trials) as advance:
            for axes in ((1, 1), (1, 0), (0, 1)):
                start, bad, good = cells, (0.0 if trials == 5 else 0.6), 1.0
                for _ in range(trials):
                    share = (bad + good) / 2
                    rows, columns = (
                        math.ceil(count * share**on) for count, on in zip(start, axes, strict=True)
                    )
                    if (rows, columns) == cells:
                        good = share
                    elif (trial := self._try(rows, columns))[0] <= 1:
                        good, cells, nodes = share, (rows, columns), trial[2]
                    else:
                        bad = share
                    advance(1)
        quantum = 0.6 * self._aim * self._allowed.min()
        nodes = np.clip(nodes, -1.04 * LARGEST_METRES, 1.04 * LARGEST_METRES)
        return store_spline(Frame.over(self._region, *cells), nodes, quantum)
