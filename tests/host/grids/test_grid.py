import numpy as np
import pytest
from numpy.testing import assert_allclose

from undula.errors import UndulaError
from undula.grids import GeoidGrid


def sampled(function, south, west, step, rows, columns, **options):
    lat, lon = np.ogrid[:rows, :columns]
    values = function(south + lat * step, west + lon * step)
    return GeoidGrid(south, west, step, step, values, **options)


def test_bilinear_reproduces_a_bilinear_function_and_states_no_sigma():
    def saddle(lat, lon):
        return 3 + lat - 2 * lon + 0.5 * lat * lon

    lat, lon = np.random.default_rng(1).uniform(0, 2, (2, 7, 9))
    n, sigma = sampled(saddle, 0, 0, 0.5, 5, 5).predict(lat, lon)
    assert_allclose(n, saddle(lat, lon), atol=1e-12)
    assert sigma.shape == (7, 9)
    assert np.isnan(sigma).all()


def test_smooth_reproduces_a_quadratic_up_to_the_edges():
    def bowl(lat, lon):
        return lat**2 - 2 * lon**2 + lat * lon

    grid = sampled(bowl, 0, 0, 0.5, 5, 5, interpolation="smooth")
    lat, lon = np.random.default_rng(2).uniform(0, 2, (2, 500))
    assert_allclose(grid.predict(lat, lon)[0], bowl(lat, lon), atol=1e-12)
    assert grid.bilinear_nodes() is None


@pytest.mark.parametrize("interpolation", ["bilinear", "smooth"])
def test_edges_belong_and_nothing_beyond_them(interpolation):
    grid = sampled(np.add, 0.1, 0.1, 0.1, 3, 3, interpolation=interpolation)
    assert_allclose(grid.predict([0.1, 0.3], [0.1, 0.3])[0], [0.2, 0.6])
    lat = [0.1 - 1e-7, 0.3 + 1e-7, 0.2, 0.2, np.nan, 0.2, 1e300]
    lon = [0.2, 0.2, 0.1 - 1e-7, 0.3 + 1e-7, 0.2, np.inf, 0.2]
    assert np.isnan(grid.predict(lat, lon)[0]).all()


@pytest.mark.parametrize("interpolation", ["bilinear", "smooth"])
def test_a_gap_withholds_its_four_cells_and_no_more(interpolation):
    grid = sampled(np.add, 0, 0, 1, 7, 7, interpolation=interpolation)
    grid.values[3, 3] = np.nan
    lat, lon = np.mgrid[0.5:6, 0.5:6]
    expected = np.where((abs(lat - 3) < 1) & (abs(lon - 3) < 1), np.nan, lat + lon)
    assert_allclose(grid.predict(lat, lon)[0], expected)
    assert grid.predict(2, 3)[0] == 5


def test_the_antimeridian_in_either_numbering():
    for west in (179, -181):
        grid = GeoidGrid(0, west, 1, 1, [[0, 1, 2], [0, 1, 2]])
        assert_allclose(
            grid.predict(0.5, [179.5, 180, -180, -179.5, 180.5])[0], [0.5, 1, 1, 1.5, 1.5]
        )
        assert grid.region.bbox == (179, 0, 181, 1)


@pytest.mark.parametrize("columns", [72, 73])
@pytest.mark.parametrize(("interpolation", "tolerance"), [("bilinear", 2e-3), ("smooth", 2e-5)])
def test_a_global_grid_closes_on_itself(columns, interpolation, tolerance):
    def wave(lat, lon):
        return np.sin(np.radians(lon + 30)) + 0 * lat

    grid = sampled(wave, -90, 0, 5, 37, columns, interpolation=interpolation)
    lon = np.linspace(-12, 12, 49)
    assert_allclose(grid.predict(90, lon)[0], wave(0, lon), atol=tolerance)
    assert grid.region.bbox == (-180, -90, 180, 90)


@pytest.mark.parametrize(
    "arguments",
    [
        (0, 0, 0, 1, np.ones((2, 2))),
        (0, 0, 1, np.nan, np.ones((2, 2))),
        (5e6, 5e5, 1, 1, np.ones((2, 2))),
        (0, 0, 1, 1, np.ones((1, 5))),
        (0, 0, 1, 1, np.ones(4)),
        (0, 0, 1, 1, np.ones((2, 2)), "", "cubic"),
    ],
)
def test_impossible_grids_are_refused(arguments):
    with pytest.raises(UndulaError):
        GeoidGrid(*arguments)


def test_smooth_has_no_step_beside_a_gap():
    values = np.random.default_rng(3).uniform(0, 1, (9, 9))
    values[4, 4:6] = values[:2, :2] = np.nan
    grid = GeoidGrid(0, 0, 1, 1, values, interpolation="smooth")
    line, along = np.meshgrid(np.arange(1, 8), np.arange(0.3, 8))
    for before, after in (
        (grid.predict(line - 1e-7, along), grid.predict(line + 1e-7, along)),
        (grid.predict(along, line - 1e-7), grid.predict(along, line + 1e-7)),
    ):
        assert np.nanmax(np.abs(after[0] - before[0])) < 1e-5
