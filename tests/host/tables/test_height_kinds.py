"""Which column is h and which H, in makers' exports and others. All advice is followed."""

import numpy as np
import pytest

from undula.errors import UndulaError, UndulaWarning
from undula.points import read_points
from undula.tables import Field, Schema, read_table

pytestmark = [
    pytest.mark.filterwarnings("error:.*points.csv"),
    pytest.mark.filterwarnings("ignore:.*works out H from a geoid model"),
]
H = "orthometric_height"
# In Switzerland, where EGM96 is 47.7 m.
SWISS = "47.31,8.12,{},{}\n47.32,8.13,{},{}\n"
h_THEN_H, H_THEN_h = SWISS.format(498, 450, 508, 460), SWISS.format(450, 498, 460, 508)
BAD_ELF = "LATITUDE,LONGITUDE,ELEVATION_MSL,RECEIVER_GEOID_M,ELLIPSOIDAL_M,FIXTYPE,QUALITY,H_RMS,"
BAD_ELF += "V_RMS,ORTHO_GEOID_M,ANTENNA_HEIGHT_M,FINAL_ORTHO_HEIGHT_M,FINAL_ELLIPSOIDAL_M\n"


def test_emlid_in_feet(point_cases, point_file, heights_of, levels_of):
    path = point_cases / "emlid-feet.csv"
    oak = heights_of(path)[0]
    assert (oak["ellipsoidal_height"], oak["receiver_sigma"]) == ("266.0016", "0.0122")
    assert levels_of(path)[0] == 301.2
    with pytest.warns(UndulaWarning, match="Emlid Flow works out H from a geoid model"):
        assert read_points(path).geoid_height[0] == pytest.approx(-35.1984, abs=1e-4)
    header, row = path.read_text().splitlines()[:2]
    for name in (row, row.partition(" + ")[0]):
        alone = point_file(f"{header}\n{name.replace('988.187', '')}\n")
        assert heights_of(alone, "ellipsoidal_height") == ["266.0016"]


def test_emlid_at_odds_with_itself(point_cases, point_file, heights_of, advice):
    header, row = (point_cases / "emlid-feet.csv").read_text().splitlines()[:2]
    path = point_file(f"{header}\n{row.replace(',ft,', ',m,')}\n")
    assert len(advice(heights_of, path, "'Antenna height units' says 'm'")) == 2


def test_emlid_without_a_geoid(point_cases, heights_of, levels_of, advice):
    path = point_cases / "emlid-no-geoid.csv"
    (choice,) = advice(levels_of, path, "'Elevation' equals the ellipsoidal height on every row")
    assert levels_of(path, columns=choice) is None
    assert advice(read_points, path, "equals the ellipsoidal height") == []
    assert heights_of(path, H)[0] == "452.0000"
    assert levels_of(path, columns="H=Elevation")[0] == 500


def test_one_row_without_a_geoid(point_file, levels_of, advice):
    path = point_file("lat,lon,h,Z\n" + h_THEN_H + "47.33,8.13,500.0,500.000\n")
    assert advice(levels_of, path, "equals the ellipsoidal height on line 4") == ["skip=Z"]
    path = point_file("lat,lon,h,Z\n1.5,2.5,10,10\n1.6,2.5,10.2,10\n")
    assert levels_of(path) == [10, 10]


def test_sw_maps(point_cases, point_file, heights_of, levels_of, advice):
    path = point_cases / "sw-maps.csv"
    points = read_points(path)
    assert (points.ellipsoidal_height[0], points.orthometric_height[0]) == (498, 450)
    assert (heights_of(path, H), levels_of(path)) == (["450.0000"] * 3, [450] * 3)
    zeros = point_file(path.read_text().replace("450.000", "0.000"))
    assert advice(levels_of, zeros, "zero on every row") == ["skip=8"]
    older = point_file("Latitude,Longitude,Elevation,Instrument Ht,Fix ID\n47.3,8.1,498,2,4\n")
    assert advice(heights_of, older, "unknown kind") == ["h=Elevation"]


def test_bad_elf(point_cases, point_file, heights_of, levels_of, advice):
    path = point_cases / "antenna-column.csv"
    with pytest.warns(UndulaWarning, match="'ANTENNA_HEIGHT_M' is not applied.*--pole$"):
        assert heights_of(path, H) == ["609.1200"]
    assert (heights_of(path, H, pole=2), levels_of(path)) == (["607.1200"], [607.1])
    assert advice(read_points, path, "h is the antenna's") == []
    newer = point_file(BAD_ELF + "47.5,15,610,47.12,657.12,3,5,0.2,0.4,48.02,2,607.1,655.12\n")
    (row,) = heights_of(newer)
    assert (row[H], row["fix"], row["receiver_sigma"]) == ("607.1200", "float", "0.4000")
    path = point_file(BAD_ELF + "47.5,15,610,47.12,657.12,3,4,0.01,0.02,48.02,2,607.1,655.12\n")
    assert read_points(path).geoid_height.tolist() == [48.02]
    path = point_file(BAD_ELF + "47.5,15,610,47.12,657.12,3,4,0.01,0.02,,,,\n")
    assert heights_of(path, H) == ["609.1200"]


@pytest.mark.parametrize(
    "header",
    [
        "Latitude (Global),Longitude (Global),Ellipsoid Height (Global),Elevation",
        "Global Latitude,Global Longitude,Height (Global),Elevation",
        "Latitude,Longitude,EllipsoidHeight,Elevation",
        "Latitude,Longitude,Elevation,Orthometric height",
        "Latitude,Longitude,Elev,MSL height",
    ],
)
def test_h_beside_an_elevation(header, point_file, heights_of, levels_of):
    path = point_file(f"{header}\n{h_THEN_H}")
    assert (heights_of(path, H), levels_of(path)) == (["450.0000", "460.0000"], [450, 460])


def test_trimble(point_cases, point_file, heights_of, advice):
    assert heights_of(point_cases / "global-header.csv", "ellipsoidal_height") == ["655.1200"]
    header = "Latitude (Local),Longitude (Local),Ellipsoid Height (Local),"
    path = point_file(f"{header}{header.replace('Local', 'Global')}\n1.5,2.5,3.5,47.5,15,655.12,\n")
    assert [*heights_of(path)[0].values()][1:4] == ["47.500000000", "15.000000000", "655.1200"]
    path = point_file("lat,lon,Ellipsoid Height (Site),Elevation\n" + h_THEN_H)
    assert advice(heights_of, path, "may be the ellipsoidal height") == ["h=3"]


def test_two_levels_are_not_taken_for_h_and_h(point_file, levels_of, heights_of, advice):
    path = point_file("lat,lon,Elevation,Ortho height\n" + SWISS.format(451, 450, 461, 460))
    assert advice(levels_of, path, "could both be") == ["H=4"]
    path = point_file("lat,lon,Altitude,Elevation\n" + SWISS.format(451, 450, 461, 460))
    assert advice(heights_of, path, "already above a geoid") == []


@pytest.mark.parametrize("header", ["Orthometric height", "MSL height", "Elev NAVD88", "RL"])
def test_a_level_is_never_offered_as_h(header, point_file, heights_of, advice):
    path = point_file(f"lat,lon,{header}\n47.3,8.1,450\n")
    assert advice(heights_of, path, "already above a geoid") == []


@pytest.mark.parametrize(
    "content",
    [
        "Levels to NAVD88\nlat,lon,Elevation\n47.3,8.1,450",
        "Ellipsoid: GRS80\nHeights above mean sea level\nlat,lon,Height\n47.3,8.1,450",
        "lat,lon,Z,Vertical datum\n47.3,8.1,450,EGM96",
        "lat,lon,Altitude,altitude_type\n47.3,8.1,450,orthometric",
        "lat,lon,Elevation,CS name,Origin\n47.3,8.1,450,ETRS89 / UTM zone 32N + LN02 height,x",
    ],
)
def test_a_file_that_says_its_height_is_a_level(content, point_file, heights_of, levels_of, advice):
    assert advice(heights_of, point_file(content), "already above a geoid") == []
    assert levels_of(point_file(content)) == [450]


@pytest.mark.parametrize(
    "content",
    [
        "Heights are ellipsoidal\nlat,lon,Elevation\n47.3,8.1,498",
        "lat,lon,Height,Height type\n47.3,8.1,498,HAE",
        "lat,lon,Elevation,Vertical datum\n47.3,8.1,498,WGS84 ellipsoid",
        "lat,lon,Elevation,CRS\n47.3,8.1,498,UTM 32N + Ellipsoidal height",
        "lat,lon,Elevation,CS name,Origin\n47.3,8.1,498,ETRS89 / UTM zone 32N,Global",
    ],
)
def test_a_file_that_says_its_height_is_h(content, point_file, heights_of, levels_of, advice):
    path = point_file(content)
    assert heights_of(path, H) == ["450.0000"]
    assert advice(levels_of, path, "reads as the ellipsoidal height")[0].startswith("skip=")
    assert levels_of(path, columns="H=3") == [498]


def test_titles_do_not_outweigh_a_clear_header(point_file, heights_of, levels_of, advice):
    path = point_file("For NAVD88\nlat,lon,h\n47.3,8.1,498")
    assert heights_of(path, H) == ["450.0000"]
    assert levels_of(point_file("From ellipsoidal heights\nlat,lon,RL\n47.3,8.1,450")) == [450]
    path = point_file("Ellipsoidal\nor orthometric?\nlat,lon,Height\n47.3,8.1,498")
    assert advice(heights_of, path, "unknown kind") == ["h=Height"]


def test_positions_whose_two_heights_are_equal(point_file, heights_of):
    with pytest.warns(UndulaWarning, match="column 'h' equals column 'H'"):
        heights_of(point_file("lat,lon,h,H\n" + SWISS.format(450, 450, 460, 460)))


def test_h_is_never_offered_as_a_level(point_file, levels_of, advice):
    path = point_file("lat,lon,Ellipsoidal height\n47.3,8.1,498\n")
    (choice,) = advice(levels_of, path, "reads as the ellipsoidal height")
    assert levels_of(path, columns=choice) is None


@pytest.mark.parametrize(
    ("header", "options"), [("h,H", {}), ("A,B", {"columns": "lat,lon,h,H"}), ("Height,Z", None)]
)
def test_swapped_heights(header, options, point_file, advice):
    path = point_file(f"lat,lon,{header}\n{H_THEN_h}")
    options = {"columns": advice(read_points, path, "unknown")[0]} if options is None else options
    (choice,) = advice(read_points, path, "seem to be swapped", **options)
    assert read_points(path, columns=choice).geoid_height.tolist() == [48, 48]


def test_swapped_heights_in_feet(point_file, advice):
    path = point_file("Heights in feet\nlat,lon,h,H\n" + SWISS.format(1000, 1157.48, 0, 157.48))
    (choice,) = advice(read_points, path, "seem to be swapped")
    assert read_points(path, columns=choice).geoid_height == pytest.approx([48, 48], abs=1e-3)
    assert read_points(path, columns="h:m=h,H:m=H").geoid_height[0] == -157.48


def test_n_of_the_other_sign(point_file, advice):
    path = point_file("lat,lon,h,H,N\n" + h_THEN_H.replace("\n", ",-48\n"))
    (choice,) = advice(read_points, path, "is H - h on every row")
    assert read_points(path, columns=choice).geoid_height.tolist() == [48, 48]
    assert advice(read_points, point_file("lat,lon,h,H,N\n1.5,2.5,10,8,-2\n"), "its sign") == []


def test_n_that_differs_by_the_pole(point_file, advice):
    path = point_file("lat,lon,h,H,N,Pole height\n47.3,8.1,500.00,450.00,48.00,2.00\n")
    with pytest.warns(UndulaWarning, match="'Pole height' is not applied"):
        (choice,) = advice(read_points, path, "by the antenna height")
    assert read_points(path, columns=choice).geoid_height.tolist() == [48]


@pytest.mark.parametrize("name", ["ellipsoidal.pos", "with-velocity.pos", "reach.LLH"])
@pytest.mark.parametrize("columns", [None, "h=5", "skip,skip,lat,lon,h"])
def test_rtklib(name, columns, point_cases, heights_of, recwarn):
    rows = heights_of(point_cases / name, columns=columns)
    assert [(row[H], row["sigma"], row["fix"]) for row in rows] == [
        ("452.0000", "0.0233", "fixed"),
        ("452.6200", "0.4504", "float"),
        ("456.8000", "6.2000", "single"),
    ]
    assert rows[2]["point"] == ("3" if columns and "skip" in columns else "2026/05/14 10:15:02.000")
    assert len(recwarn) == (name == "reach.LLH")


@pytest.mark.parametrize("columns", [None, "h=5", "skip,skip,lat,lon,h"])
def test_rtklib_above_the_geoid(columns, point_cases, heights_of, levels_of, advice):
    path = point_cases / "geodetic.pos"
    assert advice(heights_of, path, "already above a geoid.*Ellipsoidal", columns=columns) == []
    assert levels_of(path)[0] == 452


LEGEND = "% (lat/lon/height=WGS84/ellipsoidal,Q=1:fix,2:float)\n"
DEVIATIONS = " Q ns sdn(m) sde(m) sdu(m)\n"


@pytest.mark.parametrize(
    ("content", "name", "sigma"),
    [
        (
            f"{LEGEND}% GPST latitude(deg) longitude(deg) height(m){DEVIATIONS}"
            "2320 116400.000 47.5 15.0 650.0 6 9 0.1 0.1 0.25\n",
            "2320 116400.000",
            "0.2500",
        ),
        (
            f"{LEGEND}% UTC ,latitude(deg),longitude(deg),height(m),Q,ns,sdn(m),sde(m),sdu(m)\n"
            "2026/05/14 10:15:00.0, 47.5, 15.0, 650.0, 1, 9, 0.1, 0.1, 0.25\n",
            "2026/05/14 10:15:00.0",
            "0.2500",
        ),
        (
            f"{LEGEND}% GPST latitude(d'\") longitude(d'\") height(m){DEVIATIONS}"
            "2026/05/14 10:15:00.0 47 30 00.00000 15 00 00.00000 650.0 1 9 0.1 0.1 0.25\n",
            "2026/05/14 10:15:00.0",
            "0.2500",
        ),
        (
            "% GPST x-ecef(m) y-ecef(m) z-ecef(m) Q ns sdx(m) sdy(m) sdz(m)\n"
            "2026/05/14 10:15:00.0 4170198.8670 1117401.4186 4679976.9762 5 9 3.0 2.0 0.1\n",
            "2026/05/14 10:15:00.0",
            "5.0000",
        ),
    ],
    ids=["weeks", "commas", "dms", "ecef"],
)
def test_rtklib_in_its_other_forms(content, name, sigma, point_file, heights_of):
    (row,) = heights_of(point_file(content))
    assert (row["point"], row["receiver_sigma"]) == (name, sigma)
    assert [float(row[c]) for c in ("lat", "lon", H)] == pytest.approx([47.5, 15, 602], abs=3e-4)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [("WGS84", "Tokyo", "Tokyo datum"), ("latitude(deg)", "e-baseline(m)", "baselines")],
)
def test_rtklib_refusals(old, new, cause, point_cases, point_file, heights_of):
    with pytest.raises(UndulaError, match=cause):
        heights_of(point_file((point_cases / "ellipsoidal.pos").read_text().replace(old, new)))


def test_a_real_rtklib_solution(data, heights_of):
    rows = heights_of(data / "solutions/rover_rtk.pos")
    first = [rows[0][name] for name in ("point", "ellipsoidal_height", "fix", "receiver_sigma")]
    assert (len(rows), first) == (301, ["2024/06/24 08:20:00.000", "104.8619", "fixed", "0.0069"])


def test_an_elevation_in_feet_beside_a_level(point_file, heights_of):
    path = point_file("lat,lon,Elev (ft),Ortho (ft)\n" + SWISS.format(1157.48, 1000, 2157.48, 2000))
    assert heights_of(path, H) == ["304.7999", "609.5999"]


@pytest.mark.parametrize(
    "rows",
    [
        SWISS.format(420, 450, 430, 460),  # far from the level, if on the wrong side
        "26.2,115.3,100,100\n26.21,115.3,110,110\n",  # the geoid is only 4.8 m down
    ],
)
def test_a_height_that_may_be_h_is_offered(rows, point_file, heights_of, advice):
    path = point_file("lat,lon,Height,Elevation\n" + rows)
    assert advice(heights_of, path, "unknown kind") == ["h=Height"]


def test_only_a_datum_column_tells_the_kind(point_file, levels_of):
    assert levels_of(point_file("lat,lon,Z,Note\n47.3,8.1,450,ellipsoidal\n")) == [450]
    path = point_file("lat,lon,Z,Height type\n47.3,8.1,450,ellipsoidal\n")
    assert levels_of(path, columns="skip=4") == [450]


def test_h_and_h_in_different_units_are_not_called_swapped(point_file):
    path = point_file("lat,lon,h (m),H (ft)\n" + SWISS.format(21, 69, 20.9, 68.9))
    assert read_points(path).geoid_height.round(1).tolist() == [0.0, -0.1]


@pytest.mark.parametrize("columns", ["h:m=h", "H:m=H"])
def test_one_stated_unit_does_not_overrule_a_swap(columns, point_file, advice):
    path = point_file(f"lat,lon,h (m),H (m)\n{H_THEN_h}")
    assert len(advice(read_points, path, "seem to be swapped", columns=columns)) == 1
    assert read_points(path, columns="h:m=h,H:m=H").geoid_height.tolist() == [-48, -48]


def test_metres_are_not_tried_as_swapped_feet(point_file):
    path = point_file("lat,lon,h (m),H (m)\n" + SWISS.format(1000, 1157.48, 0, 157.48))
    assert read_points(path).geoid_height[0] == -157.48


@pytest.mark.parametrize(
    ("rows", "columns"),
    [
        (SWISS.format(450, 450, 460, 460), "h=h"),
        (SWISS.format(450, 450, 460, 460.001), None),
        (SWISS.format(450, "", 460, ""), None),
    ],
)
def test_heights_that_are_chosen_or_differ_draw_no_warning(rows, columns, point_file, heights_of):
    path = point_file("lat,lon,h,H\n" + rows)
    assert heights_of(path, H, columns=columns) == ["402.0000", "412.0000"]


def test_one_row_without_a_geoid_among_many_like_it(point_file, levels_of, advice):
    rows = "47.33,8.13,500.0,500.000\n" * 3 + "47.34,8.13,500,\n47.31,8.12,498,450\n"
    advice(levels_of, point_file("lat,lon,h,Z\n" + rows), "on line 2, so it is no height above")


def test_levels_of_zero_are_read_unless_an_app_without_a_geoid_wrote_them(point_file, levels_of):
    assert levels_of(point_file("lat,lon,h,H\n" + SWISS.format(48, 0, 48.1, 0))) == [0, 0]


def test_an_apps_blank_levels_are_not_zeros(point_cases, point_file, levels_of):
    path = point_file((point_cases / "sw-maps.csv").read_text().replace("450.000", ""))
    assert np.isnan(levels_of(path) or np.nan).all()


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("Ortho height,MSL", h_THEN_H),
        ("h,Elevation,Ortho height", SWISS.format("498,498", 450, "508,508", 460)),
    ],
)
def test_rival_levels_stay_a_question(header, rows, point_file, levels_of, advice):
    assert advice(levels_of, point_file(f"lat,lon,{header}\n{rows}"), "could both be")


def test_a_title_does_not_settle_two_heights_that_lost_their_case(point_file, advice):
    rows = SWISS.format("498,450", 450, "508,460", 460)
    path = point_file("Ellipsoidal heights\nLAT,LON,H,H,Z\n" + rows)
    assert advice(read_points, path, "lost the case")


def test_a_schema_keeps_its_own_plain_height_whatever_the_title(point_file):
    schema = Schema("stations", (Field("height", "length"),), plain_height="height")
    table = read_table(point_file("Heights above sea level\nlat,lon,Z\n47.3,8.1,450\n"), schema)
    assert table["height"].tolist() == [450]
