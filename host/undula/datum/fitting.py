"""Datum transformations estimated from points known in a local datum and in WGS84.

All three methods are unweighted least-squares fits, in geocentric coordinates, of

    wgs84 = pivot + shift + (1 + scale) * R * (local - pivot)

    R = [[1, rz, -ry], [-rz, 1, rx], [ry, -rx, 1]]      (coordinate-frame rotations)

The 3-parameter form has only the shift. Bursa-Wolf turns about the centre of the Earth.
Molodensky-Badekas turns about the middle of the points: it is the same transformation, with a
shift that does not depend on the rotations.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from undula.arrays import Floats
from undula.datum.definition import ARCSECOND, Similarity, proj_definition
from undula.datum.pairs import CommonPoints
from undula.datum.tie import Tie, describe_residuals, horizontal_rms, known
from undula.errors import UndulaError, warn

METHODS = ("auto", "3-parameter", "bursa-wolf", "molodensky-badekas")
_NAMES = ("tx", "ty", "tz", "rx", "ry", "rz", "scale")
_UNITS = ("m", "m", "m", "arcsec", "arcsec", "arcsec", "ppm")
_FACTORS = np.array([1, 1, 1, ARCSECOND, ARCSECOND, ARCSECOND, 1e-6])
_LARGEST_SHIFT = 5000.0  # no datum in use is half as far from WGS84
_LARGEST_STRAIN = 2e-3  # 2 m a kilometre, as scale or as rotation


@dataclass(frozen=True)
class Parameter:
    name: str
    value: float
    standard_error: float | None
    unit: str


@dataclass(frozen=True)
class DatumFit(Tie):
    """A transformation from the local datum to WGS84. Lengths are metres.

    `residuals` are east, north and up of each WGS84 position less its transformed local one, and
    `left_out` the same from a fit without that point (NaN where the rest cannot determine one).
    `definition` is the local CRS with this transformation, for `open_crs` or any user of PROJ.
    """

    method: str
    explanation: str
    points: CommonPoints
    parameters: tuple[Parameter, ...]
    pivot: Floats | None
    residuals: Floats
    left_out: Floats
    definition: str

    @property
    def rms(self) -> float:
        """Of all three coordinates."""
        return float(np.sqrt(np.mean(self.residuals**2)))

    def describe(self) -> dict[str, Any]:
        """Everything, ready for JSON."""
        return {
            "format_version": 1,
            "method": self.method,
            "explanation": self.explanation,
            "from": self.points.crs.name,
            "to": "WGS 84",
            "rotation_convention": "coordinate_frame",
            "heights": self.points.heights,
            "parameters": {
                each.name: {
                    "value": each.value,
                    "standard_error": each.standard_error,
                    "unit": each.unit,
                }
                for each in self.parameters
            },
            "pivot": None if self.pivot is None else self.pivot.tolist(),
            "rms": self.rms,
            "horizontal_rms": self.horizontal_rms,
            "leave_one_out_rms": self.leave_one_out_rms,
            "residuals": describe_residuals(self.points.names, self.residuals, self.left_out),
            "definition": self.definition,
        }


@dataclass(frozen=True)
class _Solution:
    """About the middle of the points: shift, rotation times (1 + scale), and scale."""

    values: Floats
    covariance: Floats
    residuals: Floats
    left_out: Floats


def fit_datum(points: CommonPoints, method: str = "auto") -> DatumFit:
    """Estimate the transformation. `method` is one of `METHODS`.

    "auto" takes Bursa-Wolf where it predicts left-out points clearly better than a shift does.

    >>> from undula.bundle import bundled
    >>> from undula.datum import read_pairs
    >>> pairs = read_pairs(bundled("examples") / "nairobi" / "datum_points.csv", "EPSG:21037")
    >>> fit_datum(pairs).leave_one_out_rms < 0.01
    True
    """
    if method not in METHODS:
        raise UndulaError(f"the method must be one of {', '.join(METHODS)}; not {method!r}")
    shift = _solve(points, 3)
    distance = float(np.linalg.norm(points.wgs84 - points.local, axis=1).max())
    if distance > _LARGEST_SHIFT:
        worst = int(np.linalg.norm(points.wgs84 - points.local, axis=1).argmax())
        raise UndulaError(
            f"the two positions of {points.names[worst]!r} are {distance / 1000:,.0f} km apart, "
            "which no datum explains. Check the CRS, its zone and unit, and the column order",
            points.source or None,
        )
    explanation = "as asked"
    if method == "auto":
        method, explanation = _choose(points, shift)
    solution = shift
    if method != "3-parameter":
        obstacle = _obstacle(points.local)
        if obstacle:
            raise UndulaError(f"{obstacle}; use --method 3-parameter", points.source or None)
        solution = _solve(points, 7)
        if np.abs(solution.values[3:]).max() > _LARGEST_STRAIN:
            raise UndulaError(
                "the points need a scale or a rotation of more than 2 m a kilometre, which is a "
                "blunder or a site grid, not a datum. --method 3-parameter shows their residuals",
                points.source or None,
            )
    _warn_of_doubts(points, solution)
    middle = points.local.mean(axis=0)
    values = np.pad(solution.values, (0, 7 - len(solution.values)))
    similarity = Similarity(values[:3], values[3:6] / (1 + values[6]), float(values[6]), middle)
    return DatumFit(
        method,
        explanation,
        points,
        _parameters(solution, middle if method == "bursa-wolf" else np.zeros(3)),
        middle if method == "molodensky-badekas" else None,
        solution.residuals,
        solution.left_out,
        proj_definition(points, similarity),
    )


def _design(offsets: Floats) -> Floats:
    """For each point, the 3 x 7 derivatives of its coordinates by the parameters."""
    x, y, z = offsets.T
    o, i = np.zeros_like(x), np.ones_like(x)
    rows = [[i, o, o, o, -z, y, x], [o, i, o, z, o, -x, y], [o, o, i, -y, x, o, z]]
    return np.array(rows).transpose(2, 0, 1)


def _solve(points: CommonPoints, count: int) -> _Solution:
    design = _design(points.local - points.local.mean(axis=0))[:, :, :count]
    differences = points.wgs84 - points.local
    basis, triangle = np.linalg.qr(design.reshape(-1, count))
    inverse = np.linalg.inv(triangle)
    values = inverse @ (basis.T @ differences.ravel())
    residuals = differences - design @ values
    freedom = residuals.size - count
    variance = np.sum(residuals**2) / freedom if freedom else math.nan
    # Leaving a point out scales its residual by the inverse of (I - its block of the hat matrix).
    blocks = basis.reshape(-1, 3, count)
    redundancy = np.eye(3) - blocks @ blocks.transpose(0, 2, 1)
    checked = np.linalg.eigvalsh(redundancy)[:, 0] > 1e-6
    left_out = np.full_like(residuals, np.nan)
    left_out[checked] = np.linalg.solve(redundancy[checked], residuals[checked, :, None])[..., 0]
    return _Solution(
        values,
        variance * inverse @ inverse.T,
        points.east_north_up(residuals),
        points.east_north_up(left_out),
    )


def _obstacle(local: Floats) -> str:
    """Why these points cannot determine seven parameters, if they cannot."""
    if len(local) < 3:
        return f"seven parameters need at least 3 common points, not {len(local)}"
    along, across, _ = np.linalg.svd(local - local.mean(axis=0), compute_uv=False)
    if across < max(0.02 * along, math.sqrt(len(local))):
        return "the common points lie along one line, so the rotation about it is undetermined"
    return ""


def _choose(points: CommonPoints, shift: _Solution) -> tuple[str, str]:
    if len(points.names) < 5:
        return "3-parameter", "fewer than 5 points are too few to test seven parameters"
    if obstacle := _obstacle(points.local):
        return "3-parameter", obstacle
    full = _solve(points, 7)
    three, seven = horizontal_rms(shift.left_out), horizontal_rms(full.left_out)
    if math.isnan(seven):
        return "3-parameter", "seven parameters would hang on a single point"
    evidence = (
        f"left-out points miss by {seven:.3f} m with seven parameters, {three:.3f} m with three"
    )
    return "bursa-wolf" if seven < 0.8 * three - 1e-4 else "3-parameter", evidence


def _parameters(solution: _Solution, middle: Floats) -> tuple[Parameter, ...]:
    """In the usual units, with the pivot moved from the points' middle by minus `middle`."""
    count = len(solution.values)
    jacobian = np.eye(count)
    jacobian[:3] = _design(-middle[None])[0, :, :count]
    if count == 7:
        jacobian[3:6] /= 1 + solution.values[6]
    values = jacobian @ solution.values / _FACTORS[:count]
    errors = np.sqrt(np.diag(jacobian @ solution.covariance @ jacobian.T)) / _FACTORS[:count]
    return tuple(
        Parameter(name, float(value), known(error), unit)
        for name, value, error, unit in zip(_NAMES, values, errors, _UNITS, strict=False)
    )


def _warn_of_doubts(points: CommonPoints, solution: _Solution) -> None:
    count, doubt = len(points.names), ""
    misses = np.hypot(*solution.left_out[:, :2].T)
    if np.isnan(misses).any():
        doubt = "there are too few common points to check each other: a blunder would go unseen"
    elif count >= 5:
        worst = int(np.hypot(*solution.residuals[:, :2].T).argmax())
        rest = points.select(np.arange(count) != worst)
        if len(solution.values) == 3 or not _obstacle(rest.local):
            usual = horizontal_rms(_solve(rest, len(solution.values)).left_out)
            if misses[worst] > max(5 * usual, 0.03):
                doubt = (
                    f"{points.names[worst]!r} is {misses[worst]:.3f} m from where the other points "
                    f"put it, and they agree to {usual:.3f} m. Check it, or drop it with --exclude"
                )
    if not doubt and horizontal_rms(solution.residuals) > 5:
        doubt = "the points disagree by metres: check the CRS, its unit and the coordinates"
    if doubt:
        warn(doubt)
