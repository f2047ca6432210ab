import numpy as np
import pytest
from scipy.integrate import quad

from undula import ControlPoints, egm96, fit
from undula.references import egm2008_installed, open_source
from undula.surfaces.auto.averaging import Average
from undula.surfaces.auto.evidence import integrate_scale
from undula.surfaces.methods import mosaic
from undula.surfaces.samples import Samples

needs_egm2008 = pytest.mark.skipif(not egm2008_installed(), reason="needs the egm2008 extra")


@pytest.mark.parametrize(("squares", "freedom"), [(0.002, 2), (0.5, 12), (1e-4, 200)])
def test_the_integral_over_the_scale(squares, freedom):
    found = integrate_scale(np.array(squares), freedom, np.log(np.array(0.02)), 0.6)
    floored = squares + freedom * 1e-8

    def density(t, power):
        log = -freedom * t - floored / 2 * np.exp(-2 * t) - (t - np.log(0.02)) ** 2 / 0.72
        return np.exp(log + power * t - found.log_integral) / np.sqrt(2 * np.pi)

    peak = [np.log(found.mean_square) / 2]
    assert quad(density, -12, 3, args=0, points=peak)[0] == pytest.approx(1, rel=0.03)
    second = quad(density, -12, 3, args=2, points=peak)[0]
    assert second == pytest.approx(found.mean_square, rel=0.2)


def test_one_point_shifts_the_reference_over_a_usable_site(without_egm2008):
    surface = fit(ControlPoints([46.0], [3.0], [egm96(46, 3) + 0.4]))
    lat = np.array([46, 46.01, 46.025, 46.2])
    value, sigma = surface.predict(lat, 3)
    assert value == pytest.approx(egm96(lat, 3) + 0.4, abs=1e-9)
    assert (np.diff(sigma) > 0).all()
    assert 0.01 < sigma[0] < sigma[2] < 0.12
    assert np.isfinite(surface.compile().predict(lat, 3)[0]).tolist() == [True, True, True, False]
    assert "EGM96 shifted" in surface.explanation
    assert "'egm2008' extra" in surface.explanation
    assert surface.leave_one_out.count == 0


@pytest.mark.parametrize("count", [2, 3, 4, 5])
def test_a_handful_of_points(geoid, without_egm2008, count):
    site = geoid(side_km=10, waves=0.02)
    surface = fit(site.points(count))
    errors = surface.check(site.points(100))
    assert errors.rms < 0.05
    assert errors.coverage > 0.85
    assert surface.leave_one_out.count == count


@needs_egm2008
@pytest.mark.parametrize("truth", ["none", "EGM96", "EGM2008"])
def test_the_evidence_finds_the_reference(geoid, truth):
    site = geoid(lat=45.5, lon=6.5, side_km=150, waves=0.03, on_egm96=False)
    points = site.points(40)
    if truth != "none":
        heights = open_source(truth).predict(points.lat, points.lon)[0]
        points.geoid_height += heights - heights.mean()
    surface = fit(points)
    assert surface.reference == truth
    assert surface.parameters["reference_evidence"][truth] > 0.99
    assert (
        f"on top of {truth}" if truth != "none" else "without a reference"
    ) in surface.explanation


def test_sigma_and_the_reported_accuracy_are_honest(geoid, without_egm2008):
    coverage, reported, actual = [], [], []
    for seed in range(0, 30, 2):
        side, waves, noise = np.random.default_rng(seed).lognormal(np.log([30, 0.06, 0.015]), 0.7)
        site = geoid(seed, side_km=side, waves=waves)
        surface = fit(site.points(8 + seed, noise))
        errors = surface.check(site.points(100, noise))
        coverage.append(errors.coverage)
        reported.append(surface.leave_one_out.rms)
        actual.append(errors.rms)
    assert 0.92 < np.mean(coverage) < 0.98
    assert np.exp(np.mean(np.log(reported) - np.log(actual))) == pytest.approx(1, abs=0.12)


def test_leave_one_out_takes_every_choice_again(geoid, without_egm2008):
    points = geoid(3).points(14)
    points.geoid_height[5] += 0.3  # with it, quite other candidates win
    errors = fit(points).leave_one_out
    for index in (0, 5, 9):
        others = fit(points.select(np.arange(14) != index)).check(points.select([index]))
        assert errors.residual[index] == pytest.approx(
            others.residual[0], abs=0.15 * others.sigma[0]
        )
        assert errors.sigma[index] == pytest.approx(others.sigma[0], rel=0.25)


@pytest.mark.parametrize("bend", [0.0, 3.0])
def test_exact_data_is_followed_exactly(geoid, bend):
    def truth(lat, lon):
        return 50 + (lat - 46) - 0.5 * (lon - 3) + bend * (lat - 46) ** 2

    known, wanted = geoid().places(30), geoid(1, side_km=30).places(50)
    value, sigma = fit(ControlPoints(*known, truth(*known))).predict(*wanted)
    assert value == pytest.approx(truth(*wanted), abs=0.0003)
    assert sigma.max() < 0.001


def test_noise_is_smoothed_but_stays_in_sigma(geoid, without_egm2008):
    site = geoid(waves=0.05)
    wanted = site.places(200)
    value, sigma = fit(site.points(150, noise=0.03)).predict(*wanted)
    assert np.std(value - site(*wanted)) < 0.013
    assert np.median(sigma) == pytest.approx(0.032, rel=0.15)


def test_a_stated_sigma_takes_a_poor_point_out_of_play(geoid, without_egm2008):
    site = geoid()
    points = site.points(30, sigma=np.r_[1.0, np.full(29, 0.01)])
    points.geoid_height[0] += 0.8
    surface = fit(points)
    place = points.lat[0], points.lon[0]
    assert surface.predict(*place) == pytest.approx(
        fit(points, exclude="1").predict(*place), abs=0.005
    )
    assert not surface.flagged


def test_copies_do_not_flatter_the_accuracy(geoid, without_egm2008):
    points = geoid().points(15)
    once, twice = fit(points), fit(points.select([*range(15), *range(15)]))
    assert twice.leave_one_out.rms == pytest.approx(once.leave_one_out.rms)
    assert twice.predict(46, 3) == pytest.approx(once.predict(46, 3))
    assert "15 stations" in twice.explanation


def test_repeats_of_one_mark_are_averaged():
    value, sigma = fit(ControlPoints([46] * 3, [3] * 3, [50.0, 50.3, 50.6])).predict(46, 3)
    assert value == pytest.approx(50.3)
    assert sigma > 0.24


def test_along_a_road_sigma_grows_to_the_side(geoid, without_egm2008):
    site = geoid(waves=0.03)
    lat = np.linspace(45.9, 46.1, 15)
    lon = np.full(15, 3.0)
    surface = fit(
        ControlPoints(lat, lon, site(lat, lon) + site.random.normal(0, 0.005, 15)), "auto"
    )
    lat, lon = np.full(2, 46.007), np.array([3, 3.03])
    value, sigma = surface.predict(lat, lon)
    assert sigma[0] < 0.012
    assert sigma[1] > 2 * sigma[0]
    assert (np.abs(value - site(lat, lon)) < 2 * sigma).all()


def test_many_points_are_tiled_without_seams(geoid, without_egm2008):
    site = geoid(side_km=100)
    points = site.points(450)
    surface = fit(points)
    assert surface.parameters["tiles"] == 5
    errors = surface.check(site.points(500))
    assert errors.rms < 0.0125
    assert 0.92 < errors.coverage < 0.99
    assert np.median(np.abs(surface.leave_one_out.residual)) == pytest.approx(0.0072, rel=0.15)
    lat, lon = np.linspace(45.5, 46.5, 5001), np.linspace(2.3, 3.6, 5001)
    value = surface.predict(lat, lon)[0]
    assert np.abs(np.diff(value - egm96(lat, lon), 2)).max() < 1e-5
    assert surface.geoid_height(lat, lon) == pytest.approx(value, abs=2e-5)


def test_a_column_of_zero_sigmas_is_no_claim_of_perfection(geoid, without_egm2008):
    stated, bare = (fit(geoid().points(12, **more)) for more in ({"sigma": 0}, {}))
    assert stated.predict(46, 3) == pytest.approx(bare.predict(46, 3))


def test_a_dense_cluster_does_not_hide_the_points_around_it():
    random = np.random.default_rng(0)
    local = np.vstack([random.uniform(0, 200, (900, 2)), random.uniform(-5e4, 5e4, (30, 2))])
    for core in mosaic.cores(local):
        sparse_and_near = 900 + np.flatnonzero(
            np.hypot(*core.beyond(local[900:]).T) < core.size.max() / 2
        )
        taken = np.isin(sparse_and_near, mosaic.surround(core, local))
        assert taken.sum() >= len(taken) // 2


def test_n_alone_is_read_from_a_table_without_loss(geoid, without_egm2008):
    site = geoid()
    surface, wanted = fit(site.points(40)), site.places(1000)
    assert surface.geoid_height(*wanted) == pytest.approx(surface.predict(*wanted)[0], abs=2e-5)


def test_a_small_site_s_slope_is_not_carried_far(without_egm2008):
    lat = np.array([46, 46.01])
    surface = fit(ControlPoints(lat, [3, 3], egm96(lat, 3) + np.array([0, 0.02])))
    value, sigma = surface.predict(46.5, 3)  # the slope would make it a metre
    assert abs(value - egm96(46.5, 3)) < 0.15
    assert sigma < 0.6


def test_a_reference_with_the_right_slope_and_false_waves_loses_half_its_weight():
    """It earns the evidence by its slope, which twenty benchmarks can find for themselves."""
    random = np.random.default_rng(0)
    east, north = random.uniform(-30, 30, (2, 20))
    false = 0.03 * np.sin(east / 3) * np.cos(north / 4)
    values = 0.06 * east + random.normal(0, 0.012, 20)
    samples = Samples(north / 111, east / 111, {"given": 0.06 * east + false}, geoid_height=values)
    alone = [Average(samples, [name]).log_evidence for name in ("none", "given")]
    assert alone[1] > alone[0] + 3
    assert 0.3 < Average(samples, ["none", "given"]).evidence["none"] < 0.55
