import numpy as np
import pytest

import undula
from undula.globalgeoid import Egm96, egm96_harmonics, stored

# NGA's test points, with the output of its synthesis program F477.
NGA = [
    (38.6281550, 269.7791550, -31.629),
    (-14.6212170, 305.0211140, -2.966),
    (46.8743190, 102.4487290, -43.572),
    (-23.6174460, 133.8747120, 15.868),
    (38.6254730, 359.9995000, 50.065),
    (-0.4667440, 0.0023000, 17.330),
]


@pytest.mark.parametrize(("lat", "lon", "published"), NGA)
def test_nga_test_points(lat, lon, published):
    assert undula.egm96(lat, lon) == pytest.approx(published, abs=0.001)
    assert egm96_harmonics().geoid_height(lat, lon) == pytest.approx(published, abs=0.001)


def test_the_data_file_is_under_two_megabytes():
    assert stored.PATH.stat().st_size < 2_000_000


def test_the_quick_form_equals_the_harmonic_series():
    draw = np.random.default_rng(0)
    lat = np.concatenate([draw.uniform(-90, 90, 150), draw.uniform(26, 36, 100), [90, -90]])
    lon = np.concatenate([draw.uniform(-180, 180, 150), draw.uniform(75, 100, 100), [3, 4]])
    assert undula.egm96(lat, lon) == pytest.approx(
        egm96_harmonics().geoid_height(lat, lon), abs=1e-4
    )


def test_signs_at_the_lowest_and_highest_places():
    assert undula.egm96(4.75, 78.75) == pytest.approx(-106.99, abs=0.01)  # south of India
    assert undula.egm96(-8.25, 147.25) == pytest.approx(85.39, abs=0.01)  # New Guinea


@pytest.mark.parametrize(("pole", "height"), [(90, 13.606), (-90, -29.534)])
def test_a_pole_has_one_height_and_no_step(pole, height):
    lon = np.arange(-180, 360, 17.3)
    assert undula.egm96(pole, lon) == pytest.approx(height, abs=0.001)
    assert undula.egm96(pole * (1 - 1e-7), lon) == pytest.approx(undula.egm96(pole, 0), abs=1e-4)


@pytest.mark.parametrize("meridians", [(180, -180, 180 - 1e-9, 540), (0, 360, -1e-20, -1e-9, -360)])
def test_no_seam_at_the_antimeridian_or_greenwich(meridians):
    heights = undula.egm96(np.array([[-70.0], [-17.3], [52.1]]), meridians)
    assert np.ptp(heights, axis=1).max() < 1e-6


@pytest.mark.parametrize(
    ("lat", "lon"),
    [(np.nan, 0), (0, np.nan), (np.inf, 0), (0, -np.inf), (90.001, 0), (-91, 0), (10, 512345.0)],
)
@pytest.mark.filterwarnings("error")
def test_no_height_for_a_place_that_is_not_on_earth(lat, lon):
    assert np.isnan(undula.egm96(lat, lon))
    for source in (Egm96(), egm96_harmonics().truncated(20)):
        height, sigma = source.predict([lat, 10], [lon, 10])
        assert np.isnan(height).tolist() == np.isnan(sigma).tolist() == [True, False]


def test_shapes():
    assert type(undula.egm96(1, 2)) is float
    assert undula.egm96([], []).shape == (0,)
    assert undula.egm96(np.zeros((2, 1, 1)), np.zeros((3, 4))).shape == (2, 3, 4)
    assert Egm96().predict(1, 2)[1].shape == ()


@pytest.mark.parametrize("indexing", ["ij", "xy"])
def test_a_grid_gives_what_its_points_give(indexing):
    lat, lon = np.meshgrid(np.linspace(90, 60, 11), np.linspace(170, 370, 13), indexing=indexing)
    one_by_one = undula.egm96(lat.ravel(), lon.ravel()).reshape(lat.shape)
    assert undula.egm96(lat, lon) == pytest.approx(one_by_one, abs=1e-10)


def test_sigma_holds_a_datum_offset_and_grows_where_egm96_is_poor():
    germany, tibet = Egm96().predict([52, 30], [10, 85])[1]
    assert 0.65 < germany < 0.75
    assert tibet > 1.5 * germany


def test_sigma_covers_levelled_benchmarks(nairobi):
    points = undula.read_points(nairobi / "control_points.csv")
    height, sigma = Egm96().predict(points.lat, points.lon)
    standardised = (points.geoid_height - height) / sigma
    assert 0.5 < np.sqrt(np.mean(standardised**2)) < 1.5
