"""What is known about geoids and benchmarks before any are measured.

Each figure is the median of a log-normal distribution that is wide enough for a dozen benchmarks to
overrule it. With fewer, these figures carry the sigma.

The geoid's figures follow the differences of seven national geoid models from EGM2008 and EGM96.
What EGM2008 lacks there grows as the 3/4 power of its own curvature: see `roughness`.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from undula.arrays import Floats
from undula.geodesy.ellipsoid import METRES_PER_DEGREE
from undula.geodesy.source import GeoidSource
from undula.globalgeoid.accuracy import EGM2008_SPARSE_WAVES
from undula.surfaces.field import NO_REFERENCE
from undula.surfaces.samples import Samples

EGM96, EGM2008 = "EGM96", "EGM2008"
RESERVED_NAMES = (NO_REFERENCE, EGM96, EGM2008)

# Standard deviations of the natural logarithms.
_NOISE_SPREAD = math.log(1.8)
_FEW, _MANY, _WIDEST = 5, 15, 1.55
_NOISE = 0.018

#: Metres within which what a global model lacks has stopped growing with distance.
REACH = 60e3
_SHORTEST_USUAL_LENGTH = 8e3
_DATUM_TILT = 0.35e-6  # levelling networks lean by a few decimetres in 1,000 km

_LEFT_BY_TERRAIN = 0.7  # of a model's errors; the terrain's density and the gravity data's remain

_BEND_SPAN, _USUAL_BEND = 6000.0, 0.008  # metres; the span is about EGM2008's resolution
_MOST_BEND_PLACES = 8

# Few, since on simulated small sites doubting a sound point costs far less than missing a blunder.
_SOUND_A_BLUNDER = 6
_BLUNDER, _BLUNDER_SPREAD = 0.3, math.log(3.0)  # from a misread antenna height to the wrong mark


@dataclass(frozen=True)
class Unmodelled:
    """The part of the geoid that a reference model lacks.

    Its undulations steepen to `slope` over short distances and level off at `saturation`.
    `spread` is that of all these sizes, and `odds` those of this case.
    """

    saturation: float
    slope: float
    local_tilt: float
    spread: float = math.log(2.4)
    odds: float = 1.0

    def times(self, scale: float) -> "Unmodelled":
        sizes = (self.saturation * scale, self.slope * scale, self.local_tilt * scale)
        return Unmodelled(*sizes, self.spread, self.odds)

    def signal(self, length: float) -> float:
        """RMS in metres of the undulations that have this correlation length."""
        level = math.hypot(self.saturation, _DATUM_TILT * length)
        return 1 / math.hypot(1 / (self.slope * length), 1 / level)

    def tilt(self, diameter: float) -> float:
        """RMS of the mean slope, in one direction, across a site and the land around it.

        A slope that holds only on a small site is an undulation's, and must not be carried beyond.
        """
        slope = 1 / math.hypot(1 / self.local_tilt, max(diameter, REACH) / self.saturation)
        return math.hypot(slope, _DATUM_TILT)


_NOTHING = Unmodelled(saturation=5.0, slope=5e-6, local_tilt=22e-6)
_COARSE = Unmodelled(saturation=0.24, slope=5e-6, local_tilt=6e-6)
_SPARSE = Unmodelled(saturation=EGM2008_SPARSE_WAVES, slope=4e-6, local_tilt=4e-6)
_DENSE = Unmodelled(saturation=0.025, slope=2e-6, local_tilt=1.7e-6, spread=math.log(2.0))

#: Against no model and EGM96, which stand for the case that EGM2008's short waves are false: the
#: odds that it is as good as dense gravity makes it, and that it is no better than sparse does.
_ODDS_WHERE_DENSE, _ODDS_ELSEWHERE = (95.0, 3.0), (1.0, 1.5)


def cases(reference: str, samples: Samples) -> list[Unmodelled]:
    """What this reference may lack. One that the user supplies is taken to be a detailed one."""
    model, terrain, _ = reference.partition(" + terrain")
    if model == NO_REFERENCE:
        return [_NOTHING]
    scale = _LEFT_BY_TERRAIN if terrain else 1
    if model == EGM96:
        return [_COARSE.times(scale)]
    trusted = model != EGM2008 or samples.dense_gravity
    good, poor = _ODDS_WHERE_DENSE if trusted else _ODDS_ELSEWHERE
    scale *= samples.roughness if model == EGM2008 else 1
    return [replace(_DENSE.times(scale), odds=good), replace(_SPARSE, odds=poor)]


def length_odds(length: float) -> float:
    """Of a correlation length. The geoid is smooth, so short ones are the exception."""
    return min(length / _SHORTEST_USUAL_LENGTH, 1.0)


def most_detailed(references: list[str]) -> list[str]:
    """The last of them, with those that add a terrain model to the same global model."""
    model = references[-1].partition(" + terrain")[0]
    return [name for name in references if name.partition(" + terrain")[0] == model]


def roughness(egm2008: GeoidSource, lat: Floats, lon: Floats) -> float:
    """What EGM2008 lacks around these places, as a multiple of what is usual."""
    some = np.argsort(lat)[len(lat) // (2 * _MOST_BEND_PLACES) :: -(-len(lat) // _MOST_BEND_PLACES)]
    step = np.arange(-2, 3) * _BEND_SPAN / METRES_PER_DEGREE
    lat, lon = np.clip(lat[some], -89, 89)[:, None, None], lon[some, None, None]
    n = egm2008.geoid_height(lat + step[:, None], lon + step / np.cos(np.radians(lat)))
    around = (n[:, 2:, 1:-1] + n[:, :-2, 1:-1] + n[:, 1:-1, 2:] + n[:, 1:-1, :-2]) / 4
    bend = np.sqrt((n[:, 1:-1, 1:-1] - around).var((1, 2)).mean())
    return float(np.clip(bend / _USUAL_BEND, 0.3, 5.0) ** 0.75)


def log_blunder_odds(known: int, count: int) -> float:
    """That one more of `count` benchmarks is a blunder. The rate is learnt from the set itself."""
    return math.log((known + 1) / (count - known - 1 + _SOUND_A_BLUNDER))


def log_blunder_density(size: Floats) -> Floats:
    """Of a blunder's size in metres, of either sign."""
    size = np.maximum(np.abs(size), 1e-6)
    spreads = np.log(size / _BLUNDER) / _BLUNDER_SPREAD
    return -(spreads**2) / 2 - np.log(2 * size * _BLUNDER_SPREAD * math.sqrt(2 * math.pi))


def log_student(residual: Floats, sigma: Floats, freedom: int) -> Floats:
    """The density of a sound benchmark's residual, where its sigma is itself an estimate."""
    width = sigma**2 * (freedom - 2)
    peak = math.lgamma((freedom + 1) / 2) - math.lgamma(freedom / 2)
    return peak - np.log(math.pi * width) / 2 - (freedom + 1) / 2 * np.log1p(residual**2 / width)


def _widening(count: int) -> float:
    """Some networks are ten times worse than usual, which a log-normal tail all but forbids.

    A few points need the narrow core, to keep sigma useful. More points need the tail instead.
    """
    return float(np.interp(count, [_FEW, _MANY], [1.0, _WIDEST]))


def noise(samples: Samples) -> tuple[float, float]:
    """Median and spread of a typical benchmark's sigma. Errors grow with a network's size."""
    usual, stated = _NOISE * math.sqrt(1 + samples.diameter / 200e3), samples.stated_sigma
    spread = _NOISE_SPREAD * _widening(len(samples))
    if stated is None:
        return usual, spread
    if stated < usual / 2:  # such figures tend to be a GNSS program's, which knows no levelling
        return stated ** (2 / 3) * (usual / 2) ** (1 / 3), spread
    return stated, _NOISE_SPREAD


def unchecked_sigma(samples: Samples) -> float:
    """The misfit to assume where the redundancy is too small to measure it."""
    median, spread = noise(samples)
    signal = _NOTHING.signal(max(samples.diameter / 4, 1.0))
    return math.hypot(median * math.exp(spread**2), signal)


def predictive_variance(squares: Any, freedom: int, unchecked: float) -> Any:
    """Variance of a new residual, from a sum of squares: that of Student's t.

    It exists from three degrees of freedom; those that are lacking are made up from `unchecked`.
    """
    return (squares + max(3 - freedom, 0) * unchecked**2 / 3) / max(freedom - 2, 1)
