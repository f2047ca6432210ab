"""A round mountain with a root, whose attraction and potential are integrated directly."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from undula.geodesy.ellipsoid import METRES_PER_DEGREE
from undula.geodesy.lattice import Lattice
from undula.globalgeoid import egm96_harmonics
from undula.gravity import GravityData, gravimetric_geoid, implied_terrain, reductions
from undula.grids import GeoidGrid
from undula.terrain.effects import indirect_effect, terrain_correction

G_RHO, GRAVITY, ROOT = 6.6743e-11 * 2670, 9.78, 15e3
NO_FIELD = replace(egm96_harmonics().weighted(np.zeros(361)), name="nothing")
BOX = -0.2, -0.2, 0.2, 0.2

pytestmark = pytest.mark.filterwarnings("ignore:the cap leaves")


def mountain(distance):
    return 2500 * np.exp(-0.5 * (distance / 7e3) ** 2)


@cache
def exact():
    """Each quantity against the distance from the summit, from columns of rock in polar rings."""
    edges = np.concatenate([[0], np.geomspace(1, 250e3, 900)])[:, None]
    reach = (edges[1:] + edges[:-1]) / 2
    angle = np.pi * (np.arange(120) + 0.5) / 120
    area = G_RHO * reach * np.diff(edges, axis=0) * 2 * np.pi / len(angle)
    distances, rows = np.concatenate([np.arange(0, 30e3, 1.5e3), np.arange(30e3, 131e3, 10e3)]), []
    for distance in distances:
        top = mountain(np.hypot(distance + reach * np.cos(angle), reach * np.sin(angle)))
        own = mountain(distance)

        def potential(z, top=top):
            rock = np.arcsinh((top - z) / reach) + np.arcsinh(z / reach)
            return (area * (rock - top / np.hypot(reach, ROOT + z))).sum()

        slant = 1 / np.hypot(reach, own - top)
        root = top * (ROOT + own) / np.hypot(reach, ROOT + own) ** 3
        attraction = (area * (slant - 1 / np.hypot(reach, own) - root)).sum()
        rows.append(
            {
                "anomaly": (attraction - 2 * potential(own) / 6371e3) * 1e5,
                "correction": (area * (1 / reach - slant)).sum() * 1e5,
                "quasigeoid": potential(own) / GRAVITY,
                "geoid": potential(0) / GRAVITY,
                "indirect": (area * (np.arcsinh(top / reach) - top / reach)).sum() / GRAVITY,
            }
        )
    return {key: CubicSpline(distances, [row[key] for row in rows]) for key in rows[0]}


def from_summit(lat, lon):
    return np.hypot(lat, lon) * METRES_PER_DEGREE


FINE = Lattice(-0.8, -0.8, 0.005, 0.005, 321, 321)
DISTANCE = from_summit(*FINE.nodes())
DEM = GeoidGrid(-0.8, -0.8, 0.005, 0.005, mountain(DISTANCE))
PROFILE = np.zeros(9), np.linspace(0, 0.2, 9)


def test_terrain_correction():
    expected = exact()["correction"](DISTANCE)
    assert expected.max() > 15
    assert np.abs(terrain_correction(FINE, DEM.values) - expected).max() < 0.06 * expected.max()


def test_indirect_effect():
    expected = exact()["indirect"](DISTANCE)
    assert expected.min() < -0.25
    assert np.abs(indirect_effect(FINE, DEM.values) - expected).max() < 0.01


def errors(solution):
    """Along a radius, against its outer end."""
    misses = solution.predict(*PROFILE)[0] - exact()[solution.surface](from_summit(*PROFILE))
    return np.abs(misses - misses[-1]).max()


@pytest.mark.parametrize(("method", "limit"), [("stokes", 0.02), ("rings", 0.03)])
def test_geoid_and_quasigeoid_of_the_mountain(method, limit):
    lat, lon = (axis[::2, ::2] for axis in FINE.nodes())
    data = GravityData(lat, lon, exact()["anomaly"](from_summit(lat, lon)))
    solution = gravimetric_geoid(
        data, BOX, reference=NO_FIELD, dem=DEM, kernel="plain", cap=1, method=method
    )
    assert exact()["geoid"](0) - exact()["quasigeoid"](0) < -0.04
    assert errors(solution) < limit
    assert errors(solution.converted("geoid")) < limit


def test_bouguer_anomalies_bridge_a_summit_without_stations():
    lat, lon = np.random.default_rng(0).uniform(-0.8, 0.8, (2, 1500))
    lat, lon = (axis[from_summit(lat, lon) > 10e3] for axis in (lat, lon))
    distance = from_summit(lat, lon)
    data = GravityData(lat, lon, exact()["anomaly"](distance), mountain(distance))
    options = {"reference": NO_FIELD, "dem": DEM, "kernel": "plain", "cap": 1}
    bouguer = errors(gravimetric_geoid(data, BOX, **options))
    assert bouguer < errors(gravimetric_geoid(data, BOX, interpolate="free-air", **options)) / 3


def test_implied_heights_find_mountains_and_leave_the_sea_flat():
    def usual_height(lat, lon):
        lattice = Lattice(lat, lon, 0.05, 0.05, 20, 20)
        residual = np.random.default_rng(0).normal(0, 20, lattice.shape)
        return np.median(implied_terrain.implied_heights(lattice, residual, egm96_harmonics()))

    assert usual_height(33, 88) == pytest.approx(5000, rel=0.15)  # Tibet
    assert usual_height(-30, -120) < 30  # the Pacific


def test_reductions():
    assert reductions.free_air_anomaly(980_321.4, 45, 1000) == pytest.approx(10.0, abs=0.05)
    assert reductions.bouguer_anomaly(10, 1000) == pytest.approx(-101.97, abs=0.01)
    assert reductions.geoid_minus_quasigeoid(-200, 45, 2000) == pytest.approx(-0.408, abs=0.001)
