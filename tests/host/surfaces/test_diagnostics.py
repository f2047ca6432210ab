"""Blunders, gross errors, and the figures behind the report."""

import warnings

import numpy as np
import pytest

from undula import ControlPoints, egm96, fit, read_points
from undula.crs import open_crs
from undula.errors import UndulaError, UndulaWarning
from undula.surfaces.validation import blunders
from undula.surfaces.validation.baselines import baselines

pytestmark = pytest.mark.usefixtures("without_egm2008")


@pytest.mark.parametrize("method", ["auto", "biquadratic", "collocation", "finite-elements"])
def test_a_blunder_is_named(geoid, method):
    points = geoid(waves=0.02).points(30, names=[f"BM{number}" for number in range(30)])
    points.geoid_height[7] += 0.25
    surface = fit(points, method, "egm96")
    assert [(each.name, each.index) for each in surface.flagged] == [("BM7", 7)]
    assert surface.flagged[0].residual == pytest.approx(0.25, abs=0.04)
    assert len(surface.points) == 30
    mended = fit(points, method, "egm96", exclude="BM7")
    assert (len(mended.points), mended.excluded, mended.flagged) == (29, ["BM7"], [])
    assert mended.leave_one_out.rms < surface.leave_one_out.rms / 2


def test_blunders_do_not_hide_each_other(geoid):
    points = geoid(waves=0.02).points(24)
    points.geoid_height[[2, 11, 19]] += [0.3, -0.3, 0.3]
    assert sorted(each.index for each in fit(points).flagged) == [2, 11, 19]


def test_among_many_points_a_blunder_does_not_take_its_neighbours_along(geoid, monkeypatch):
    monkeypatch.setattr(blunders, "_MOST_REFITTED", 10)
    points = geoid().points(150, noise=0.002)
    points.geoid_height[40] += 0.5
    given = {"signal_sigma": 0.1, "correlation_length": 2e4, "noise_sigma": 0.002}
    surface = fit(points, "collocation", "egm96", **given)
    assert np.sum(np.abs(surface.leave_one_out.standardised) > 4) > 3
    assert surface.flagged[0].index == 40
    assert len(surface.flagged) <= 2


def test_sound_sets_are_seldom_flagged(geoid):
    sets = [geoid(seed, waves=0.03).points(10 + seed) for seed in range(0, 24, 2)]
    assert sum(bool(fit(points, reference="egm96").flagged) for points in sets) <= 2


def test_only_known_points_can_be_excluded(geoid):
    points = geoid().points(2)
    with pytest.raises(UndulaError, match="no point named 'X9' to exclude"):
        fit(points, exclude=["1", "X9"])
    with pytest.raises(UndulaError, match="all points are excluded"):
        fit(points, exclude=["1", "2"])


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda lat, lon, h, up: (lon, lat, h, up), "latitude and longitude were swapped"),
        (lambda lat, lon, h, up: (lat, -lon, h, up), "longitudes had the wrong sign"),
        (lambda lat, lon, h, up: (lat, lon, up, h), "h and H were swapped"),
        (lambda lat, lon, h, up: (lat, lon, h / 0.3048, up / 0.3048), "the heights were in feet"),
        (lambda lat, lon, h, up: (lat, lon, h, up / 0.3048), "H were in feet and h in metres"),
        (lambda lat, lon, h, up: (lat, lon, up + 0.2, up), "altitude above sea level"),
        (lambda lat, lon, h, up: (lat, lon, h + 25, up), "likeliest cause is .* local ellipsoid"),
    ],
)
def test_a_gross_error_is_diagnosed(nairobi, spoil, cause):
    good = read_points(nairobi / "control_points.csv")
    lat, lon, h, up = spoil(good.lat, good.lon, good.ellipsoidal_height, good.orthometric_height)
    points = ControlPoints(lat, lon, h - up, ellipsoidal_height=h, orthometric_height=up)
    with pytest.warns(UndulaWarning, match=cause):
        surface = fit(points, "polynomial", "none", degree=1)
    assert "EGM96" in surface.warnings[0]
    assert surface.provenance["warning"].startswith(surface.warnings[0])


def test_swapped_map_coordinates_are_diagnosed(geoid):
    good, crs = geoid(lat=10, lon=78, waves=0).points(6), open_crs("EPSG:32644")
    y, x = crs.from_wgs84(good.lat, good.lon)
    points = ControlPoints(*crs.to_wgs84(x, y), good.geoid_height, x=x, y=y, crs=crs)
    with pytest.warns(UndulaWarning, match="easting and northing were swapped"):
        fit(points)


def test_one_point_in_the_wrong_place_is_named(nairobi):
    points = read_points(nairobi / "control_points.csv")
    points.lat[2], points.lon[2] = points.lon[2], points.lat[2]
    with pytest.warns(UndulaWarning) as caught:
        fit(points)
    assert "far from EGM96 at V/20 " in str(caught[0].message)


def test_an_ordinary_datum_offset_raises_no_alarm(nairobi, geoid):
    belgian = geoid(lat=50.5, lon=4.5, waves=0.02).points(10)
    belgian.geoid_height -= 2.6
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert (
            fit(belgian).warnings == fit(read_points(nairobi / "control_points.csv")).warnings == []
        )


def test_all_methods_are_compared_out_of_sample(geoid):
    site = geoid()
    points, check = site.points(10), site.points(5)
    surface = fit(points)
    rows = surface.compare(check)
    by_name = {(row.method, row.reference): row for row in rows}
    scored = [row.rms for row in rows if not row.note]
    assert scored == sorted(scored)
    assert [(row.rms, row.check_rms) for row in rows if row.chosen] == [
        pytest.approx((surface.leave_one_out.rms, surface.check(check).rms))
    ]
    plane = fit(points, "polynomial", "egm96", degree=1)
    assert by_name["plane", "EGM96"].rms == pytest.approx(plane.leave_one_out.rms)
    assert by_name["plane", "EGM96"].check_rms == pytest.approx(plane.check(check).rms)
    alone = np.sqrt(np.mean((points.geoid_height - egm96(points.lat, points.lon)) ** 2))
    assert by_name["EGM96 alone", "EGM96"].rms == pytest.approx(alone)
    assert "too few points" in by_name["bicubic", "none"].note
    assert "cannot determine" in by_name["cubic", "none"].note
    assert np.isfinite(by_name["minimum-curvature", "none"].rms)


def test_a_tilt_of_two_ppm_shows_at_every_baseline_length():
    along = np.arange(0, 30_000, 700.0)
    classes = baselines(0 * along, along / 111_195, 2e-6 * along).by_length()
    assert [each.longest_m for each in classes] == [1e3, 2e3, 5e3, 1e4, 2e4, 5e4]
    assert sum(each.pairs for each in classes) == 43 * 42 // 2
    assert [each.ppm for each in classes] == pytest.approx([2] * 6, rel=0.04)


def test_many_points_are_compared_in_their_middle(geoid, monkeypatch):
    monkeypatch.setattr("undula.surfaces.comparison._MOST_COMPARED", 30)
    monkeypatch.setattr("undula.surfaces.comparison._MIDDLE", 25)
    site = geoid()
    rows = fit(site.points(40), reference="none").compare(site.points(5))
    by_name = {(row.method, row.reference): row for row in rows}
    own, plane, local = (by_name[name, "none"] for name in ("auto", "plane", "finite-elements"))
    assert own.scheme == plane.scheme == "a fifth of the 25 points in the middle held out"
    assert own.rms < plane.rms
    assert np.isfinite([own.check_rms, plane.check_rms, local.rms]).all()
    assert np.isnan(local.check_rms)
