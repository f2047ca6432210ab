"""`auto` sets likely blunders aside, and leaves real features alone."""

import numpy as np
import pytest

from undula import ControlPoints, UndulaError, fit

pytestmark = pytest.mark.usefixtures("without_egm2008")

FIVE = """point,lat,lon,N
A,46.000,3.000,49.612
B,46.020,3.002,49.598
C,46.002,3.030,49.605
D,46.021,3.028,49.891
E,46.011,3.014,49.600
"""


def with_a_hill(site, count):
    """The first two points stand 300 m apart, on a bump of 25 cm."""
    points = site.points(count)
    points.lat[:2], points.lon[:2] = [46.0, 46.0027], 3.0
    points.geoid_height[:2] = site(points.lat[:2], points.lon[:2]) + 0.25
    return points


def refitted(points, index):
    others = fit(points.select(np.arange(len(points)) != index))
    return others.check(points.select([index]))


def test_a_blunder_among_five_is_named_set_aside_and_can_be_kept(cli, tmp_path):
    path = tmp_path / "five.csv"
    path.write_text(FIVE)
    out = " ".join(cli("fit", path, "--reference", "none").out.split())
    assert "1 likely blunder, set aside" in out
    assert "--keep NAME" in out
    assert "RMS without the 1 set aside" in out
    name, residual, _, weight, pull = out.partition("there by (m) ")[2].split()[:5]
    assert (name, weight) == ("D", "0%")
    assert float(residual) == pytest.approx(0.3, abs=0.015)
    assert 0.15 < float(pull) < 0.3

    kept = " ".join(cli("fit", path, "--reference", "none", "--keep", "D").out.split())
    assert "1 likely blunder, still in the fit" in kept
    assert f"100% {pull}" in kept


@pytest.mark.parametrize("count", [6, 12, 13, 40])
def test_the_surface_is_that_of_the_sound_points(geoid, count):
    site = geoid(side_km=5, waves=0.01)
    points, wanted = site.points(count), site.places(20)
    points.geoid_height[2] -= 0.4
    surface, kept = fit(points), fit(points, keep="3")
    assert surface.predict(*wanted) == pytest.approx(
        np.array(fit(points, exclude="3").predict(*wanted)), abs=0.001
    )
    (blunder,) = surface.flagged
    assert (blunder.name, blunder.weight) == ("3", 0)
    place = points.lat[2], points.lon[2]
    assert blunder.pull == pytest.approx(kept.geoid_height(*place) - surface.geoid_height(*place))
    assert [(each.name, each.weight) for each in kept.flagged] == [("3", 1)]
    assert surface.leave_one_out.largest == pytest.approx(0.4, abs=0.04)
    assert surface.sound_rms < 0.025


def test_sound_sites_lose_no_point(geoid):
    for seed in range(12):
        surface = fit(geoid(seed, side_km=10, waves=0.02).points(4 + 2 * seed))
        assert not any(each.set_aside for each in surface.flagged)


def test_of_two_that_disagree_neither_is_blamed():
    surface = fit(ControlPoints([46, 46.001], [3, 3], [50.0, 50.3]), reference="none")
    value, sigma = surface.predict(46.0005, 3)
    assert (surface.flagged, value) == ([], pytest.approx(50.15, abs=0.001))
    assert sigma > 0.08


@pytest.mark.parametrize("count", [10, 30])
def test_a_feature_that_a_neighbour_backs_survives(geoid, count):
    site = geoid(side_km=20, waves=0.02)
    points = with_a_hill(site, count)
    surface = fit(points)
    assert all(each.backed and each.weight == 1 for each in surface.flagged)
    assert surface.geoid_height(46.0013, 3) - site(46.0013, 3.0) > 0.2


@pytest.mark.parametrize("count", [8, 30])
def test_a_left_out_point_backs_nobody(geoid, count):
    points = with_a_hill(geoid(side_km=10, waves=0.01), count)
    reported = fit(points).leave_one_out.residual
    for index in (0, 1, 5):
        assert reported[index] == pytest.approx(refitted(points, index).residual[0], abs=0.03)
    assert reported[:2].min() > 0.2  # alone, each is taken for a blunder and predicts nothing


def test_blunders_are_set_aside_in_tiles_too(geoid):
    site = geoid(side_km=100)
    points = site.points(410)
    points.geoid_height[[7, 200, 333]] += [0.3, -0.2, 2.0]
    surface = fit(points)
    assert [each.index for each in surface.flagged if each.set_aside] == [333, 7, 200]
    there = points.lat[333], points.lon[333]
    assert surface.geoid_height(*there) == pytest.approx(site(*there), abs=0.015)


def test_only_known_points_can_be_kept(geoid):
    with pytest.raises(UndulaError, match="no point named 'X9' to keep"):
        fit(geoid().points(3), keep="X9")
    with pytest.raises(UndulaError, match="2 cannot be both kept and excluded"):
        fit(geoid().points(3), keep="2", exclude="2")


def test_two_suspects_side_by_side_back_each_other():
    """They are not each other's nearest, but blunders would hardly agree so well."""
    north, east = np.mgrid[0:5, 0:5].reshape(2, -1) * [[0.02], [0.035]]
    values = 50 + np.random.default_rng(1).normal(0, 0.01, 25)

    def set_aside(errors):
        wrong = values.copy()
        wrong[list(errors)] += list(errors.values())
        surface = fit(ControlPoints(46 + north, 3 + east, wrong), reference="none")
        return sorted(each.index for each in surface.flagged if each.set_aside)

    assert set_aside({11: 0.25, 12: 0.25}) == []
    assert set_aside({11: 0.25, 12: -0.25}) == [11, 12]
    assert set_aside({6: 0.25, 18: 0.25}) == [6, 18]
