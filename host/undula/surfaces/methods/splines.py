"""Minimum curvature and finite elements: the two methods that bend a sheet on a mesh."""

from functools import cached_property
from typing import Any

import numpy as np

from undula.arrays import Floats
from undula.errors import UndulaError
from undula.geodesy.ellipsoid import WGS84
from undula.progress import track
from undula.region import Region
from undula.surfaces import priors
from undula.surfaces.field import Errors, Field
from undula.surfaces.methods.polynomial import require_area
from undula.surfaces.methods.sheet import B_SPLINE, THROUGH_NODES, Mesh, Sheet
from undula.surfaces.samples import SMALLEST_SIGMA, Indices, Places, Samples, nearest
from undula.surfaces.validation.residuals import folds, rms
from undula.text.wording import say_length

_MOST_VALUES = 160_000
_MOST_LEFT_OUT_SINGLY = 200
_SLACKEST = 1e-3  # stiffness that meets the points, yet averages two that all but coincide


class SheetField(Field):
    """These methods have no error model of their own, so sigma comes from cross-validation.

    It grows with the distance d to the nearest point as s sqrt(1 + (d / spacing)^2), with s set so
    that the left-out points' errors bear it out.
    """

    def __init__(
        self, samples: Samples, mesh: Mesh, tension: float, smoothing: float | None
    ) -> None:
        self._samples, self._mesh, self._tension = samples, mesh, tension
        self._local = samples.plane(samples.xyz)
        self._bending = mesh.bending(tension)
        self.tuned = smoothing is None
        self._smoothing = self._best_smoothing() if smoothing is None else smoothing
        self._sheet = self._bend(self._smoothing, np.arange(len(samples)))

    def _bend(self, smoothing: float, used: Indices) -> Sheet:
        samples, mesh = self._samples, self._mesh
        points_a_cell = len(samples) * (mesh.step / samples.diameter) ** 2 * 2
        stiffness = np.clip((smoothing / mesh.step) ** 4 * points_a_cell, _SLACKEST, 1e9)
        return Sheet(
            mesh,
            stiffness * self._bending,
            self._local[used],
            samples.geoid_height[used],
            samples.relative_sigma[used],
        )

    @property
    def _singly(self) -> bool:
        return len(self._samples) == self._samples.station_count <= _MOST_LEFT_OUT_SINGLY

    def _left_out(self, smoothing: float, groups: list[Indices]) -> Floats:
        residual = np.full(len(self._samples), np.nan)
        with track("Cross-validating", len(groups)) as advance:
            for group in groups:
                used = np.delete(np.arange(len(residual)), group)
                if self._samples.select(used).station_count >= 3:
                    predicted = self._bend(smoothing, used)(self._local[group])
                    residual[group] = self._samples.geoid_height[group] - predicted
                advance(1)
        return residual

    def _best_smoothing(self) -> float:
        samples = self._samples
        lengths = np.geomspace(self._mesh.step / 8, samples.diameter, 9)[::-1].tolist()
        groups = folds(samples, 10)[0][: max(1, 2000 // max(len(samples) // 10, 200))]
        scores = []
        with track("Choosing the smoothing", len(lengths)) as advance:
            for length in lengths:
                if self._singly:
                    residual = self._bend(length, np.arange(len(samples))).leave_one_out()
                else:
                    residual = self._left_out(length, groups)
                scores.append(rms(residual / samples.relative_sigma))
                advance(1)
        return lengths[int(np.argmin(np.nan_to_num(scores, nan=np.inf)))]

    def _growth(self, distance: Floats) -> Floats:
        return np.sqrt(1 + (distance / self._samples.spacing) ** 2)

    @cached_property
    def _errors(self) -> tuple[Errors, float]:
        """The cross-validation errors, and s."""
        samples = self._samples
        if self._singly:
            residual, scheme = self._sheet.leave_one_out(), "leave-one-out"
        else:
            groups, scheme = folds(samples)
            residual = self._left_out(self._smoothing, groups)
        expected = self._growth(samples.gaps) * np.maximum(samples.relative_sigma, 1)
        squares = (residual / expected) ** 2
        freedom = min(int(np.isfinite(squares).sum()), 2 * (samples.station_count - 3))
        total = freedom * np.nanmean(squares) if freedom else 0.0
        unchecked = priors.unchecked_sigma(samples)
        least = max(samples.stated_sigma or 0.0, SMALLEST_SIGMA) ** 2
        variance = max(priors.predictive_variance(total, freedom, unchecked), least)
        others = total - squares * freedom / len(samples)
        without = np.maximum(priors.predictive_variance(others, freedom - 1, unchecked), least)
        return Errors(residual, np.sqrt(without) * expected, scheme), float(np.sqrt(variance))

    def value(self, places: Places) -> Floats:
        return self._sheet(self._samples.plane(places.xyz))

    def predict(self, places: Places) -> tuple[Floats, Floats]:
        gaps = nearest(self._samples.xyz, places.xyz)[0][:, 0]
        return self.value(places), self._errors[1] * self._growth(gaps)

    def leave_one_out(self) -> Errors:
        return self._errors[0]

    def parameters(self) -> dict[str, Any]:
        return {
            "spacing": self._mesh.step,
            "cells": list(self._mesh.cells),
            "smoothing": self._smoothing,
            "tension": self._tension,
        }

    def _size(self) -> str:
        across, along = self._mesh.cells
        return f"{across} x {along} cells of {say_length(self._mesh.step)}"


def _mesh(
    samples: Samples, region: Region, spacing: float | None, cells: float, spline: Floats
) -> Mesh:
    """Over the points and the region, up to half the points' own extent beyond them."""
    local = samples.plane(samples.xyz)
    reach = samples.diameter / 2
    outline = samples.plane(WGS84.geocentric(*region.outline()))
    local = np.vstack([local, np.clip(outline, local.min(0) - reach, local.max(0) + reach)])
    extent = np.ptp(local, axis=0)
    if spacing is None:
        spacing = float(f"{np.sqrt(np.prod(extent)) / cells:.2g}")
    if np.prod(extent / spacing + 4) > _MOST_VALUES:
        finest = 1.1 * np.sqrt(np.prod(extent) / _MOST_VALUES)
        raise UndulaError(
            f"a spacing of {spacing:g} m needs more than {_MOST_VALUES:,} nodes here; "
            f"use about {finest:.0f} m or more"
        )
    if spacing > 10 * extent.max():
        raise UndulaError(
            f"a spacing of {spacing:g} m is far wider than the site ({say_length(extent.max())})"
        )
    return Mesh.covering(local, spacing, spline)


class MinimumCurvature(SheetField):
    """The least bent surface through the points, on a fine grid."""

    def __init__(
        self,
        samples: Samples,
        region: Region,
        spacing: float | None,
        tension: float,
        smoothing: float,
    ) -> None:
        require_area(samples, "a minimum-curvature surface")
        cells = float(np.clip(8 * np.sqrt(len(samples)), 60, 160))
        mesh = _mesh(samples, region, spacing, cells, THROUGH_NODES)
        super().__init__(samples, mesh, tension, smoothing)

    def explain(self) -> str:
        named = {0.0: "The biharmonic surface", 1.0: "The Laplace surface (full tension)"}
        kind = named.get(self._tension, f"A surface with tension {self._tension:g}")
        course = (
            f"is smoothed over {say_length(self._smoothing)}"
            if self._smoothing
            else "passes through the points, errors and all"
        )
        return f"Minimum curvature on {self._size()}. {kind} {course}."


class FiniteElements(SheetField):
    """Bicubic patches that join in height, slope and curvature."""

    def __init__(
        self, samples: Samples, region: Region, spacing: float | None, smoothing: float | None
    ) -> None:
        require_area(samples, "finite-element patches")
        cells = float(np.clip(1.5 * np.sqrt(len(samples)), 3, 100))
        mesh = _mesh(samples, region, spacing, cells, B_SPLINE)
        super().__init__(samples, mesh, 0.0, smoothing)

    def explain(self) -> str:
        origin = "chosen by cross-validation" if self.tuned else "as given"
        return (
            f"Finite elements: {self._size()}, each a bicubic patch that joins its neighbours in "
            f"height, slope and curvature. The smoothing length is {say_length(self._smoothing)}, "
            f"{origin}."
        )
