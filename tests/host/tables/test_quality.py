"""A row's own sigma, fix type and antenna height."""

import pytest

from undula.errors import UndulaError, UndulaWarning
from undula.points import read_points

pytestmark = pytest.mark.filterwarnings("error:.*points.csv")
H = "orthometric_height"
DOWNLOAD = "point,lat,lon,ellipsoidal_height,orthometric_height,sigma,levelled_height,purpose,"
DOWNLOAD += "raw_ellipsoidal_height,antenna_height,fix,receiver_sigma,model_id,grid_unit,target\n"


def stored(name="P1", h=498.0, pole=2.0, level="", purpose="point", sigma=0.015, fix="fixed"):
    cells = f"{name},47.3,8.1,{h},{h - 48},0.9,{level},{purpose},{h + pole},{pole},{fix},{sigma}"
    return cells + ",ab,US survey foot,BM\n"


def test_own_sigma_and_fix(point_cases, point_file, heights_of):
    rows = heights_of(point_cases / "fix-quality.csv")
    assert [(row["sigma"], row["fix"]) for row in rows] == [
        ("0.0233", "fixed"),
        ("2.4001", "single"),
    ]
    again = point_file([list(rows[0]), *(row.values() for row in rows)])
    assert heights_of(again) == rows


@pytest.mark.parametrize(
    "header",
    ["VRMS", "Vertical Accuracy", "Vert Prec", "sd_h", "sigma", "RMS", "Elevation SD", "sdu(m)"],
)
def test_spellings_of_sigma(header, point_file, heights_of):
    path = point_file(f"lat,lon,h,HRMS,{header}\n47.3,8.1,498,9,0.015\n")
    assert heights_of(path, "sigma") == ["0.0250"]


@pytest.mark.parametrize(
    ("header", "cell", "fix", "sigma"),
    [
        ("Solution status", "FIX", "fixed", "0.0300"),
        ("Fix type", "RTK Float", "float", "0.5000"),
        ("Status", "Autonomous", "single", "5.0000"),
        ("fix", "3D fix", "single", "5.0000"),
        ("Solution", "SBAS", "dgps", "1.5000"),
        ("Solution type", "RTX", "ppp", "0.5000"),
        ("Fix ID", "1", "single", "5.0000"),
        ("GPS quality", "4.0", "fixed", "0.0300"),
        ("Fix quality", "5", "float", "0.5000"),
    ],
)
def test_a_fix_type_stands_in_for_a_sigma(header, cell, fix, sigma, point_file, heights_of):
    for own in ("", "0", "-1", "n.a."):
        (row,) = heights_of(point_file(f"lat,lon,h,{header},VRMS\n47.3,8.1,498,{cell},{own}\n"))
        assert (row["fix"], row["receiver_sigma"], row["status"]) == (fix, sigma, "ok")


def test_no_fix_no_height(point_file, heights_of):
    cells = ["No fix", "2D", "6", "7", "8", "0"]
    path = point_file("lat,lon,h,Fix ID\n" + "".join(f"47.3,8.1,498,{cell}\n" for cell in cells))
    statuses = ["no_fix", "no_fix", "dead_reckoning", "manual", "simulated", "no_fix"]
    assert (heights_of(path, "status"), set(heights_of(path, H))) == (statuses, {""})


def test_a_row_without_its_sigma_does_not_get_the_models(point_file, heights_of):
    path = point_file("lat,lon,h,VRMS\n47.3,8.1,498,0.015\n47.3,8.1,498,\n")
    assert heights_of(path, "sigma") == ["0.0250", ""]


@pytest.mark.parametrize(
    "cells", ["VRMS\n{},", "Status\n{},none", "Quality\n{},1", "N,sigma\n{},48,0.5"]
)
def test_columns_that_say_nothing_of_the_fix(cells, point_file, heights_of):
    (row,) = heights_of(point_file("lat,lon,h," + cells.format("47.3,8.1,498")))
    assert (row["sigma"], row["status"], "fix" in row) == ("0.0200", "ok", False)


def test_codes_of_unknown_meaning(point_file, heights_of):
    with pytest.warns(UndulaWarning, match="the codes in column 'Fix type' are not known"):
        assert "fix" not in heights_of(point_file("lat,lon,h,Fix type\n47.3,8.1,498,1\n"))[0]


@pytest.mark.parametrize(
    ("header", "first", "second", "sigmas"),
    [
        ("Elevation RMS,Solution", "0.012,FIX", "2.4,SINGLE", [0.012, 2.4]),
        ("Elevation RMS,Solution", "0.012,FIX", ",FLOAT", [0.012, 0.5]),
        ("Solution,Note", "FIX,", "SINGLE,", [0.03, 5]),
        ("Solution,sd_H", "FIX,0.04", "FLOAT,1.2", [0.05, 1.3]),
        ("Solution,sigma", "FIX,0.01", "FLOAT,0.01", [0.01, 0.5]),
    ],
)
def test_rough_benchmarks(header, first, second, sigmas, point_file):
    path = point_file(f"lat,lon,h,H,{header}\n47.3,8.1,498,450,{first}\n47.4,8.1,499,450,{second}")
    with pytest.warns(UndulaWarning, match="not RTK fixed on line 3"):
        assert read_points(path).sigma == pytest.approx(sigmas)


def test_fixed_benchmarks_and_ones_without_a_fix(point_file):
    assert read_points(point_file("lat,lon,h,H,fix\n47.3,8.1,498,450,fixed\n")).sigma is None
    with pytest.raises(UndulaError, match="line 2: column 'fix' says that no height was measured"):
        read_points(point_file("lat,lon,h,H,fix\n47.3,8.1,498,450,none\n"))


@pytest.mark.parametrize(
    ("pole", "note", "level"),
    [
        (None, "not applied. For the height of the ground .* unless the app", "452.0000"),
        (1.5, "not applied. It differs from --pole", "450.5000"),
        (2.5, "not applied. It differs from --pole", "449.5000"),
        (2, "check that the app has not taken", "450.0000"),
    ],
)
def test_an_antenna_column_is_never_applied(pole, note, level, point_file, heights_of):
    path = point_file("lat,lon,h,Rod height\n47.3,8.1,500,2\n")
    with pytest.warns(UndulaWarning, match=note):
        assert heights_of(path, H, pole=pole) == [level]


def test_an_antenna_height_of_zero_needs_no_note(point_file, heights_of):
    assert heights_of(point_file("lat,lon,h,Rod height\n47.3,8.1,500,0\n"), H) == ["452.0000"]


def test_the_pole_comes_off_a_download_once(point_file, heights_of):
    path = point_file(DOWNLOAD + stored() + stored("P2", h=500.0, pole=0.0))
    assert heights_of(path, H) == heights_of(path, H, pole=0) == ["450.0000", "452.0000"]
    assert heights_of(path, "sigma") == ["0.0250"] * 2
    with pytest.warns(UndulaWarning, match="has taken the pole off h already"):
        assert heights_of(path, H, pole=2) == ["450.0000", "450.0000"]
    with pytest.raises(UndulaError, match=r"line 2: .* a pole of 2\.000 m off h already"):
        heights_of(path, pole=1.99)
    with pytest.raises(UndulaError, match="Leave out --pole"):
        heights_of(point_file("lat,lon,ellipsoidal_height,model_id\n47.3,8.1,498,ab\n"), pole=2)


def test_nor_twice_off_an_apps_heights(point_cases, heights_of):
    with pytest.raises(UndulaError, match=r"Emlid Flow has taken a pole of 2\.134 m off"):
        heights_of(point_cases / "emlid-no-geoid.csv", pole=2)


def test_a_failed_recheck_is_no_benchmark(point_file):
    failed = stored("P2", h=500.0, level=450, purpose="failed_check")
    with pytest.warns(UndulaWarning, match="the site checks on line 3 failed"):
        points = read_points(point_file(DOWNLOAD + stored(level=450, purpose="check") + failed))
    assert (points.geoid_height.tolist(), points.sigma.tolist()) == ([48], pytest.approx([0.015]))
    with pytest.warns(UndulaWarning), pytest.raises(UndulaError, match="no benchmark left"):
        read_points(point_file(DOWNLOAD + failed))


def test_visits_that_disagree_are_not_averaged(point_file):
    path = point_file(DOWNLOAD + stored(level=450) + stored("P2", h=498.15, level=450))
    with pytest.raises(UndulaError, match=r"line 3: 'BM' is also on line 2, 0\.150 m apart"):
        read_points(path)


def test_visits_are_weighed(point_file):
    rough = stored("P2", h=498.505, level=450, sigma=0.15, fix="float")
    points = read_points(point_file(DOWNLOAD + stored(level=450) + rough))
    assert (points.geoid_height[0], points.sigma[0]) == pytest.approx((48.005, 0.015))


def test_points_outside_the_model_are_counted(point_file, heights_of):
    with pytest.warns(UndulaWarning, match=r"for 1 of 2 points, which lie outside the model$"):
        heights_of(point_file("lat,lon,h\n47.3,8.1,498\n8.1,47.3,498\n"))


def test_a_failed_check_is_not_counted_as_unlevelled_too(point_file):
    failed = stored("P2", h=500.0, purpose="failed_check")
    with pytest.warns(UndulaWarning) as caught:
        read_points(point_file(DOWNLOAD + stored(level=450) + failed))
    assert ["failed" in str(each.message) for each in caught] == [True]


def test_visits_count_alike_if_one_has_no_sigma(point_file):
    unknown = stored("P2", h=498.02, level=450, sigma="", fix="")
    points = read_points(point_file(DOWNLOAD + stored(level=450) + unknown))
    assert (points.geoid_height[0], points.sigma) == (pytest.approx(48.01), None)


def test_a_download_without_h_is_no_benchmark(point_file):
    content = "point,lat,lon,levelled_height,model_id\nP1,47.3,8.1,450,ab\n"
    with pytest.raises(UndulaError, match="beside ellipsoidal_height"):
        read_points(point_file(content))


def test_a_zero_is_as_unknown_as_any_other_code(point_file, heights_of):
    with pytest.warns(UndulaWarning, match="the codes in column 'fix' are not known"):
        assert heights_of(point_file("lat,lon,h,fix\n47.3,8.1,498,0\n"), H) == ["450.0000"]
