"""Most grid formats cannot say what they hold. The global models know the terrain roughly."""

import math

import numpy as np

from undula.arrays import Floats
from undula.errors import UndulaError, warn
from undula.globalgeoid import Egm2008, egm96
from undula.globalgeoid.earth2008 import grid_path
from undula.globalgeoid.harmonic import topographic_correction
from undula.terrain.dem import Ground
from undula.terrain.effects import plate_potential
from undula.terrain.spectra import filtered, held

_LIKE_A_GEOID = (5.0, 1.5)  # metres from EGM96: in the mean, and about it
_BROAD_ERROR = 300.0  # metres, of the heights that EGM96 implies
_BROAD_METRES = 60e3  # a smaller DEM may hold a peak that those heights smooth away
_BROAD_FACTOR = 1.8  # the geometric mean of a metre and a foot
_BAND = (900, 1800)  # degrees in which EGM2008 is mostly terrain, and no root makes up for it
_LEAST_SHARE = 0.55  # of the relief's expected effect, that EGM2008 should show
_SMALLEST_AREA = 3  # half waves of the band's longest, along each side


def broad_heights(lat: Floats, lon: Floats) -> Floats:
    """Metres above sea level over some 50 km, from the series that turns EGM96's field into N."""
    return np.sqrt(np.maximum(-topographic_correction(lat, lon), 0) / plate_potential())


def doubt_about(lat: Floats, lon: Floats, height: Floats, allowance: float = 0.0) -> str | None:
    """Why these cannot be the ground's heights in metres, if they cannot."""
    apart = height - egm96(lat, lon)
    if abs(apart.mean()) < _LIKE_A_GEOID[0] and apart.std() < _LIKE_A_GEOID[1]:
        return "holds geoid heights; a terrain model holds the ground's heights"
    given, known = (math.sqrt(np.mean(h**2)) for h in (height.clip(0), broad_heights(lat, lon)))
    found = f"its heights are about {given:.0f}, where the ground is about {known:.0f} m high"
    if given - allowance > _BROAD_FACTOR * max(known, _BROAD_ERROR) + _BROAD_ERROR:
        return f"{found}. Are they in feet?"
    if known > _BROAD_FACTOR * given + 2 * _BROAD_ERROR:
        return f"{found}. They must be metres"
    return None


def check_ground(ground: Ground, name: str) -> None:
    """Refuse a geoid or another unit, and warn of relief that EGM2008 does not show."""
    rows, columns = np.nonzero(~ground.unknown)
    some = np.random.default_rng(0).integers(len(rows), size=2000)
    lat, lon = ground.lattice.lat[rows[some]], ground.lattice.lon[columns[some]]
    height = (ground.height - ground.depth)[rows[some], columns[some]]
    lone_peak = len(rows) * ground.lattice.cell_area < _BROAD_METRES**2
    if doubt := doubt_about(lat, lon, height, float(height.std()) if lone_peak else 0.0):
        raise UndulaError(doubt, name)
    share, sigma = _share_in_egm2008(ground, float(height.clip(0).mean()))
    if share + 2 * sigma < _LEAST_SHARE:
        warn(
            f"EGM2008 shows {max(share, 0):.0%} of the attraction that this terrain would "
            "have. If its heights are in feet, its rows in the wrong order or its ground ice, the "
            "result is worse than without it",
            name,
        )


def _share_in_egm2008(ground: Ground, level: float) -> tuple[float, float]:
    """The regression of EGM2008's short waves on the terrain's, and its standard error."""
    whole = ground.lattice
    rows, columns = (np.flatnonzero(~ground.unknown.all(axis=axis)) for axis in (1, 0))
    (west, east), (south, north) = whole.lon[columns[[0, -1]]], whole.lat[rows[[0, -1]]]
    lattice = whole.over((west, south, east, north))
    cosine = math.cos(math.radians(south + north) / 2)
    half_waves = np.array([north - south, (east - west) * cosine]) * _BAND[0] / 180
    if grid_path() is None or half_waves.min() < _SMALLEST_AREA:
        return 1.0, math.inf

    def band(k: Floats) -> Floats:
        return held(_BAND[1], k) - held(_BAND[0], k)

    window = whole.window(lattice)
    lat, lon = lattice.nodes()
    found = filtered(
        lattice, Egm2008().geoid_height(lat, lon) - egm96(lat, lon), lambda k: band(k) * k
    )
    expected = plate_potential() * filtered(
        lattice, ground.height[window], lambda k: band(k) * np.exp(-k * level)
    )
    used = ~ground.unknown[window] & (ground.height[window] > 0)
    taper = np.outer(*(np.hanning(count) for count in lattice.shape))  # the edges ring
    found, expected = (found * taper)[used], (expected * taper)[used]
    if not expected.any():
        return 1.0, math.inf
    share = float(found @ expected / (expected @ expected))
    waves = (
        math.pi / 4 * half_waves.prod() * ((_BAND[1] / _BAND[0]) ** 2 - 1) * np.mean(used * taper)
    )
    scatter = np.sum((found - share * expected) ** 2) / (expected @ expected)
    return share, math.sqrt(scatter / waves) if waves >= 10 else math.inf
