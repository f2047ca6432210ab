"""Surfaces on a square mesh that trade misfit against bending: one sparse linear system.

With u the mesh values in grid units, they minimise

    sum(w misfit^2) + stiffness ((1 - T) sum(uxx^2 + 2 uxy^2 + uyy^2) + T sum(ux^2 + uy^2))

so that between the points (1 - T) del^4 u - T del^2 u = 0, with free edges (Smith and Wessel 1990).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from undula.arrays import Floats
from undula.surfaces.field import batches
from undula.surfaces.samples import Indices

# Weights of four neighbouring values, as polynomials in the place t within the middle cell.
#: Cubic convolution, which passes through the values and has a continuous slope.
THROUGH_NODES = np.array([[0, 2, 0, 0], [-1, 0, 1, 0], [2, -5, 4, -1], [-1, 3, -3, 1]]) / 2
#: Cubic B-spline, whose curvature is continuous too.
B_SPLINE = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6


@dataclass(frozen=True)
class Mesh:
    """Bicubic cells from `corner`, with one more row of values all round."""

    corner: Floats
    step: float
    cells: tuple[int, int]
    spline: Floats

    @classmethod
    def covering(cls, local: Floats, step: float, spline: Floats) -> "Mesh":
        low, high = local.min(0), local.max(0)
        cells = np.maximum(np.ceil((high - low) / step - 1e-9), 1)
        return cls((low + high - cells * step) / 2, step, (int(cells[0]), int(cells[1])), spline)

    @property
    def shape(self) -> tuple[int, int]:
        return self.cells[0] + 3, self.cells[1] + 3

    def stencil(self, local: Floats) -> tuple[Indices, Floats]:
        """The 16 values that each place depends on, and their weights."""
        (column, across), (row, along) = (self._along(local, axis) for axis in (0, 1))
        index = column[:, :, None] * self.shape[1] + row[:, None, :]
        return index.reshape(-1, 16), (across[:, :, None] * along[:, None, :]).reshape(-1, 16)

    def _along(self, local: Floats, axis: int) -> tuple[Indices, Floats]:
        """Beyond the mesh the surface runs straight on."""
        position = (local[:, axis] - self.corner[axis]) / self.step
        cell = np.clip(np.floor(position), 0, self.cells[axis] - 1)
        t = np.clip(position - cell, 0, 1)
        beyond = position - cell - t
        powers = [np.ones(len(t)), t + beyond, t * (t + 2 * beyond), t * t * (t + 3 * beyond)]
        return cell.astype(np.intp)[:, None] + np.arange(4), np.column_stack(powers) @ self.spline

    def evaluate(self, values: Floats, local: Floats) -> Floats:
        result = np.empty(len(local))
        for part in batches(len(local), 16):
            index, weight = self.stencil(local[part])
            result[part] = np.einsum("ij,ij->i", values[index], weight)
        return result

    def design(self, local: Floats) -> Any:
        index, weight = self.stencil(local)
        starts = 16 * np.arange(len(local) + 1)
        shape = (len(local), self.shape[0] * self.shape[1])
        return sparse.csr_array((weight.ravel(), index.ravel(), starts), shape=shape)

    def bending(self, tension: float) -> Any:
        across, along = (_difference_products(count) for count in self.shape)

        def energy(in_x: int, in_y: int) -> Any:
            return sparse.kron(across[in_x], along[in_y])

        curvature = energy(2, 0) + 2 * energy(1, 1) + energy(0, 2)
        return (1 - tension) * curvature + tension * (energy(1, 0) + energy(0, 1))


def _difference_products(count: int) -> list[Any]:
    """D'D for differences of order 0, 1 and 2. Order 0 halves the ends: the trapezoid rule."""
    difference: Any = sparse.csr_array(sparse.eye_array(count))
    products: list[Any] = [sparse.diags_array(np.r_[0.5, np.ones(count - 2), 0.5])]
    for _ in range(2):
        difference = difference[1:] - difference[:-1]
        products.append(difference.T @ difference)
    return products


class Sheet:
    """The solution for some points. Tension acts on what their best plane leaves."""

    def __init__(
        self, mesh: Mesh, bending: Any, local: Floats, values: Floats, sigma: Floats
    ) -> None:
        self._mesh, self._sigma = mesh, sigma
        self._design = sparse.diags_array(1 / sigma) @ mesh.design(local)
        self._plane_columns, triangle = np.linalg.qr(self._plane_terms(local) / sigma[:, None])
        along_plane = self._plane_columns.T @ (values / sigma)
        self._plane = np.linalg.lstsq(triangle, along_plane)[0]
        self._remainder = values / sigma - self._plane_columns @ along_plane
        self._system = sparse.csc_array(self._design.T @ self._design + bending)
        self._values = self._solve(self._design.T @ self._remainder)

    def _plane_terms(self, local: Floats) -> Floats:
        mesh = self._mesh
        return np.column_stack([np.ones(len(local)), (local - mesh.corner) / mesh.step])

    @cached_property
    def _solve(self) -> Any:
        return splu(
            self._system,
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.0,
            options={"SymmetricMode": True},
        ).solve

    def __call__(self, local: Floats) -> Floats:
        return self._plane_terms(local) @ self._plane + self._mesh.evaluate(self._values, local)

    def leave_one_out(self) -> Floats:
        """Exact, the plane included; it costs one more solution a point."""
        count = len(self._sigma)
        spare = np.eye(count) - self._design @ self._solve(self._design.T.toarray())
        plane = self._plane_columns
        outside_plane = 1 - np.sum(plane**2, axis=1)
        outside_plane[outside_plane < 1e-10] = np.nan
        # Row i holds the remainders from the plane that the other points give.
        remainders = self._remainder + (self._remainder / outside_plane)[:, None] * (
            plane @ plane.T
        )
        return np.sum(spare * remainders, axis=1) / np.diag(spare) * self._sigma
