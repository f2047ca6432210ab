"""Anomalies of a known field go in; its geoid must come out."""

from functools import cache

import numpy as np
import pytest

from tools.build_gravity_example import SyntheticField
from undula import UndulaError
from undula.errors import UndulaWarning
from undula.globalgeoid import egm96_harmonics
from undula.gravity import GravityData, gravimetric_geoid
from undula.grids import GeoidGrid

EGM96 = egm96_harmonics()
ALPS = 7.5, 45.5, 8.5, 46.5

pytestmark = pytest.mark.filterwarnings("ignore:the cap leaves")


def mesh(box, north, east, step=0.05):
    lat = np.arange(box[1] - north, box[3] + north + 1e-9, step)
    return np.meshgrid(lat, np.arange(box[0] - east, box[2] + east + 1e-9, step), indexing="ij")


def places(box, count=60):
    draw = np.random.default_rng(0)
    return draw.uniform(box[1], box[3], count), draw.uniform(box[0], box[2], count)


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


@cache
def alpine_gravity():
    lat, lon = mesh(ALPS, 3.2, 4.8)
    return GravityData(lat, lon, EGM96.gravity_anomaly(lat, lon))


@pytest.mark.parametrize(
    ("limit", "settings"),
    [
        (0.01, {"cap": 3}),
        (0.01, {"cap": 3, "kernel": "wong-gore"}),
        (0.01, {"cap": 3, "modification_degree": 180}),
        (0.01, {"cap": 3, "method": "rings"}),
        (0.02, {"cap": 3, "method": "rings", "unreduced": True}),
        (0.03, {"method": "rings", "ring_weight": 0.0003}),
    ],
    ids=str,
)
def test_egm96s_high_degrees_are_recovered(limit, settings):
    lat, lon = places(ALPS)
    truth = EGM96.height_anomaly(lat, lon)
    assert rms(EGM96.truncated(180).height_anomaly(lat, lon) - truth) > 1
    solution = gravimetric_geoid(alpine_gravity(), ALPS, degree=180, **settings)
    assert rms(solution.predict(lat, lon)[0] - truth) < limit


@pytest.mark.parametrize(
    ("limit", "settings"),
    [(0.01, {}), (0.015, {"method": "rings"}), (0.015, {"method": "rings", "unreduced": True})],
    ids=str,
)
def test_the_plain_kernel_loses_just_what_the_truncation_coefficients_say(limit, settings):
    # The coefficients are a sphere's, the field an ellipsoid's: 5 mm remain on any finer grid.
    solution = gravimetric_geoid(
        alpine_gravity(), ALPS, degree=180, kernel="plain", cap=0.6, **settings
    )
    kept = np.where(np.arange(361) <= 180, 1, solution.kernel.transfer(360))
    lat, lon = places(ALPS)
    expected = EGM96.weighted(kept).height_anomaly(lat, lon) + EGM96.zero_degree
    assert rms(solution.predict(lat, lon)[0] - expected) < limit


@pytest.mark.parametrize(("method", "limit"), [("stokes", 0.01), ("rings", 0.03)])
def test_scattered_stations_across_the_antimeridian_in_the_south(method, limit):
    box = 179.5, -17.5, 180.5, -16.5
    field = SyntheticField.random(box, 12, seed=3)
    lat, lon = places((177.5, -19.5, 182.5, -14.5), 9000)
    sea_level = np.zeros_like(lat)
    data = GravityData(lat, (lon + 180) % 360 - 180, field.at(lat, lon, sea_level)[0], sea_level)
    solution = gravimetric_geoid(data, (179.5, -17.5, -179.5, -16.5), method=method)
    lat, lon = places(box)
    truth = field.at(lat, lon, np.zeros(60))[1]
    assert np.std(EGM96.height_anomaly(lat, lon) - truth) > 0.1
    assert np.std(solution.predict(lat, (lon + 180) % 360 - 180)[0] - truth) < limit


def test_gravity_on_hills_gives_the_height_anomaly_on_them():
    def ground(lat, lon):
        return 1500 + 900 * np.sin(9 * lat) * np.cos(5 * lon) + 400 * np.sin(23 * lat + 17 * lon)

    lat, lon = mesh(ALPS, 3.2, 4.8)
    height = ground(lat, lon)
    anomaly = EGM96.gravity_anomaly(lat, lon, height)
    dem = GeoidGrid(lat[0, 0], lon[0, 0], 0.05, 0.05, height)
    at = places(ALPS)

    def error(data, **more):
        solution = gravimetric_geoid(data, ALPS, degree=180, cap=3, **more)
        return rms(solution.predict(*at)[0] - EGM96.height_anomaly(*at, ground(*at)))

    assert error(GravityData(lat, lon, anomaly)) > 0.025
    assert error(GravityData(lat, lon, anomaly), dem=dem) < 0.01
    assert error(GravityData(lat, lon, anomaly, height)) < 0.01


@pytest.mark.parametrize("method", ["stokes", "rings"])
def test_a_bias_of_the_whole_survey_is_found_and_does_not_bend_the_geoid(method):
    lat, lon = mesh(ALPS, 1.0, 1.5)
    data = GravityData(lat, lon, EGM96.gravity_anomaly(lat, lon) + 14, 0.0)  # the Potsdam datum
    solution = gravimetric_geoid(data, ALPS, method=method)
    assert solution.offset == pytest.approx(14, abs=0.5)
    at = places(ALPS)
    errors = solution.predict(*at)[0] - EGM96.height_anomaly(*at)
    assert abs(errors.mean()) < 0.05  # left in, the bias would give 1.4 m
    assert errors.std() < 0.002


@pytest.mark.filterwarnings("default:the cap leaves")
def test_missing_data_are_reported_and_raise_the_sigma():
    box = 0.0, 0.0, 4.0, 1.0
    lat, lon = mesh((0, 0, 1, 1), 0.8, 0.8)
    data = GravityData(lat, lon, EGM96.gravity_anomaly(lat, lon), 0.0)
    with pytest.warns(
        UndulaWarning, match=r"leaves the gravity.*234 of a point's 234 compartments"
    ):
        solution = gravimetric_geoid(
            data, box, method="rings", kernel="plain", cap=0.6, ring_weight=0.0003
        )
    row, (inside, outside) = 13, np.searchsorted(solution.lattice.lon, [0.5, 3.8])
    assert solution.empty_compartments[row, [inside, outside]].tolist() == [0, 234]
    assert solution.coverage[row, [inside, outside]] == pytest.approx([1, 0], abs=1e-6)
    height, sigma = solution.predict(0.5, [0.5, 3.8, 4.01])
    assert height[:2] == pytest.approx(EGM96.height_anomaly(0.5, [0.5, 3.8]), abs=0.001)
    assert sigma[1] > sigma[0] + 0.08
    assert np.isnan([height[2], sigma[2]]).all()


@pytest.mark.filterwarnings("error")
def test_full_caps_give_no_warning_and_no_geoid_without_heights():
    solution = gravimetric_geoid(alpine_gravity(), ALPS, cap=1, implied_terrain=False)
    assert solution.predict(46, 8)[0] == pytest.approx(EGM96.height_anomaly(46, 8), abs=1e-4)
    with pytest.raises(UndulaError, match="a geoid needs heights"):
        solution.converted("geoid")
