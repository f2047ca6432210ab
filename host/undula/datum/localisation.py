"""A site grid that has no CRS, tied to GNSS positions by a shift, a rotation and a scale.

The result is an oblique Mercator projection centred on the marks, whose own parameters hold all
four figures, so that any user of PROJ can read it. Places are easting + northing j, in metres.
"""

import cmath
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from undula.arrays import Floats, wrap_longitude
from undula.crs import open_crs
from undula.datum.site_pairs import PROJ_UNITS, SitePoints
from undula.datum.tie import Tie, describe_residuals
from undula.errors import UndulaError, warn
from undula.geodesy.ellipsoid import MEAN_RADIUS
from undula.geodesy.units import FOOT, METRES_PER_UNIT
from undula.text.wording import say_length

Places = NDArray[np.complex128]

_AZIMUTH = 45.0  # of the projection's centre line; PROJ's formulas fail along the cardinal ones
_USUAL_SCALE = 1e-4
_LARGEST_SCALE = 0.005
_NOISE = 0.01  # of an RTK position
_LEAST_SPREAD = 0.5
_LARGEST_SPREAD = 50_000.0


@dataclass(frozen=True)
class Localisation(Tie):
    """The tie of a site grid to GNSS positions. Lengths are metres.

    `bearing` is the true bearing of grid north at the middle of the marks, in degrees. `scale_ppm`
    is by how much a distance in the grid exceeds the one on the ground. `residuals` are east and
    north in the grid, measured minus known, and `left_out` the same from a fit without that mark
    (NaN where the rest cannot determine one). `definition` is for `open_crs` or any user of PROJ.
    """

    method: str
    points: SitePoints
    bearing: float
    scale_ppm: float
    residuals: Floats
    left_out: Floats
    definition: str

    def describe(self) -> dict[str, Any]:
        """Everything, ready for JSON."""
        return {
            "format_version": 1,
            "method": self.method,
            "unit": self.points.unit,
            "bearing": self.bearing,
            "scale_ppm": self.scale_ppm,
            "horizontal_rms": self.horizontal_rms,
            "leave_one_out_rms": self.leave_one_out_rms,
            "residuals": describe_residuals(self.points.names, self.residuals, self.left_out),
            "definition": self.definition,
        }


def fit_localisation(
    points: SitePoints, method: str = "auto", *, bearing: float | None = None
) -> Localisation:
    """Tie a site grid to GNSS positions by unweighted least squares.

    "similarity" (or "auto") fits shift, rotation and scale; "rigid" holds the scale at that of the
    ground. Given the `bearing` of grid north, in degrees from true north, only the shift is
    fitted, and one mark is enough.

    >>> one = SitePoints(["A"], *np.array([[47.5], [15.0], [1000.0], [5000.0]]), height=0.0)
    >>> x, y = fit_localisation(one, bearing=90).crs.from_wgs84(47.5, 15.001)
    >>> round(float(x), 3), round(float(y), 3)
    (1000.0, 5075.344)
    """
    if method not in ("auto", "similarity", "rigid"):
        raise UndulaError(f"a site grid's method is similarity or rigid; {method!r} needs --crs")
    if bearing is not None and not abs(bearing) <= 360:
        raise UndulaError("the bearing of grid north must be within 360 degrees")
    source, unit = points.source or None, METRES_PER_UNIT[points.unit]
    centre = (
        float(points.lat.mean()),
        float(wrap_longitude(wrap_longitude(points.lon, points.lon[0]).mean())),
    )
    x, y = open_crs(_definition(centre, 1, 0, "m")).from_wgs84(points.lat, points.lon)
    ground = 1 + np.nan_to_num(points.height) / MEAN_RADIUS
    measured, grid = (x + 1j * y) * ground, (points.easting + 1j * points.northing) * unit
    if not (spread := np.abs(measured).max()) < _LARGEST_SPREAD:
        raise UndulaError(
            "its marks lie too far apart for a site grid; name their CRS with --crs", source
        )
    if bearing is None and spread < _LEAST_SPREAD:
        raise UndulaError(
            "one mark cannot say which way the site grid faces. Add a second, or give the true "
            "bearing of grid north with --bearing; for a published grid, name it with --crs",
            source,
        )
    if spread >= _LEAST_SPREAD:
        _test_shape(measured, grid, points)
    method = "shift" if bearing is not None else method.replace("auto", "similarity")
    held = cmath.rect(1, math.radians(bearing or 0))
    factor, shift = _solve(measured, grid, method, held)
    residuals, left_out = (
        factor * measured + shift - grid,
        np.full(len(grid), complex(np.nan, np.nan)),
    )
    for index in range(len(grid) if len(grid) > 1 else 0):
        rest = np.delete(measured, index), np.delete(grid, index)
        if method == "shift" or np.abs(rest[0] - rest[0][0]).max() >= _LEAST_SPREAD:
            left_out[index] = (
                np.dot(_solve(*rest, method, held), [measured[index], 1]) - grid[index]
            )
    result = Localisation(
        method,
        points,
        math.degrees(cmath.phase(factor)) % 360,
        (abs(factor) - 1) * 1e6,
        np.column_stack([np.real(residuals), np.imag(residuals)]),
        np.column_stack([np.real(left_out), np.imag(left_out)]),
        _definition(centre, factor * ground, shift, points.unit),
    )
    x, y = result.crs.from_wgs84(points.lat, points.lon)
    if not np.abs((x + 1j * y) * unit - grid - residuals).max() < 0.001:
        raise UndulaError("PROJ cannot express a site grid at this place", source)
    for doubt in _doubts(result, measured, grid):
        warn(doubt)
    return result


def _definition(centre: tuple[float, float], factor: complex, shift: complex, unit: str) -> str:
    turn = float(wrap_longitude(_AZIMUTH - math.degrees(cmath.phase(factor))))
    return (
        f"+proj=omerc +lat_0={centre[0]:.11f} +lonc={centre[1]:.11f} +alpha={_AZIMUTH:g} "
        f"+gamma={turn:.9f} +k={abs(factor):.11f} +x_0={shift.real:.5f} +y_0={shift.imag:.5f} "
        f"+datum=WGS84 +units={PROJ_UNITS[unit]} +title=Site_grid +type=crs"
    )


def _solve(
    measured: Places, grid: Places, method: str = "similarity", held: complex = 1
) -> tuple[complex, complex]:
    """The factor and the shift that take `measured` to `grid`."""
    factor = held
    if method != "shift":
        offsets = measured - measured.mean()
        factor = complex(np.vdot(offsets, grid - grid.mean()) / np.vdot(offsets, offsets))
        factor = cmath.rect(1, cmath.phase(factor)) if method == "rigid" else factor
    return factor, complex(grid.mean() - factor * measured.mean())


def _misfit(measured: Places, grid: Places) -> float:
    factor, shift = _solve(measured, grid)
    return float(np.sqrt(np.mean(np.abs(factor * measured + shift - grid) ** 2)))


def _test_shape(measured: Places, grid: Places, points: SitePoints) -> None:
    """Refuse marks that fit only in a mirror, or only in another unit."""
    source, direct, mirrored = (
        points.source or None,
        _misfit(measured, grid),
        _misfit(measured, grid.conj()),
    )
    if direct > 5 * max(mirrored, _NOISE):
        raise UndulaError(
            f"easting and northing are swapped: the marks miss by {say_length(direct)} as they "
            f"are, and by {say_length(mirrored)} the other way round. Exchange the two columns, "
            "or name them with --columns",
            source,
        )
    scale = abs(_solve(measured, grid)[0])
    if abs(scale - 1) > _LARGEST_SCALE + 5 * _NOISE / np.abs(measured).max():
        advice = "Check the marks' names and coordinates"
        if abs(scale * FOOT - 1) < _LARGEST_SCALE:
            advice = "If the grid is in feet, give --unit ft or --unit usft"
        elif abs(scale / FOOT - 1) < _LARGEST_SCALE:
            advice = "If the grid is in metres, give --unit m"
        raise UndulaError(
            f"distances in the grid are {scale:.4f} times those on the ground. {advice}", source
        )


def _doubts(result: Localisation, measured: Places, grid: Places) -> list[str]:
    names, doubts = result.points.names, []
    misses, scale = np.hypot(*result.left_out.T), result.scale_ppm / 1e6
    if len(names) < 3 or _misfit(measured, grid.conj()) < 5 * _NOISE:
        doubts.append(
            "the marks are too few, or too nearly in line, to show swapped axes"
            + (" or a blunder" if len(names) < 3 else "")
            + ". Check on another mark, off to the side, before setting out"
        )
    worst = int(np.hypot(*result.residuals.T).argmax())
    usual = (
        _misfit(np.delete(measured, worst), np.delete(grid, worst)) if len(names) > 3 else math.inf
    )
    if misses[worst] > max(10 * usual, 5 * _NOISE) and result.method == "similarity":
        doubts.append(
            f"{names[worst]!r} is {misses[worst]:.3f} m from where the other marks put it, and "
            f"they agree to {usual:.3f} m. Check it, or drop it with --exclude"
        )
    elif result.horizontal_rms > 3 * _NOISE:
        doubts.append(f"the marks disagree by {say_length(result.horizontal_rms)}: check them")
    if abs(scale) > _USUAL_SCALE:
        doubts.append(
            f"the grid's scale differs from the ground's by {result.scale_ppm:+.0f} ppm, or "
            f"{abs(scale) * 1e5:.0f} mm in 100 m. Unless it was derived from a map projection, a "
            "mark is wrong or they lie too close together; --method rigid holds the scale"
        )
    if math.isnan(result.points.height) and result.method != "similarity":
        doubts.append(
            "the marks have no heights, so the scale is sea level's: 16 ppm out for each 100 m"
        )
    return doubts
