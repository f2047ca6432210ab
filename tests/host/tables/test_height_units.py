"""A file's heights have one unit, read from all the evidence or else refused."""

import io

import numpy as np
import pytest

from undula.datum_pairs import read_pairs
from undula.errors import UndulaError, UndulaWarning
from undula.heights import write_heights
from undula.points import read_points
from undula.tables import Schema, fields, read_table
from undula.tables.decoding import text

pytestmark = [
    pytest.mark.filterwarnings("error:.*points.csv"),
    pytest.mark.filterwarnings("ignore:.*tied to"),
]
FEET, US_FEET, METRES = [1609.374], [1609.378], [5280.1]
# In Wisconsin, where EGM96 is -36.3 m: h and H in metres, in feet, and one in each.
WISCONSIN = "44.201,-89.601,{},{}\n44.215,-89.582,{},{}\n"
IN_METRES = WISCONSIN.format(266.0, 301.2, 270.5, 305.7)
IN_FEET = WISCONSIN.format(872.70, 988.19, 887.47, 1002.95)
MIXED = WISCONSIN.format(266.0, 988.19, 270.5, 1002.95)
BOTH_HEIGHTS = Schema("points", (fields.ELLIPSOIDAL_HEIGHT, fields.ORTHOMETRIC_HEIGHT))


def one_point(title="", header="Elev", more="", cells=""):
    return f"{title}\npoint,lat,lon,{header}{more}\nA,39.7,-105,5280.10{cells}\n"


def separations(path, **options):
    return read_points(path, **options).geoid_height.round(2).tolist()


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (one_point(more=",Units", cells=",ft"), FEET),
        (one_point(more=",Unit", cells=",US survey foot"), US_FEET),
        (one_point(more=",Elevation units", cells=",Feet"), FEET),
        (one_point(more=",Z_UNIT", cells=",Foot_US"), US_FEET),
        (one_point(more=",VertUnits", cells=",sft"), US_FEET),
        (one_point(more=",Units", cells=",Imperial"), FEET),
        (one_point(more=",Units", cells=",Feet (international)"), FEET),
        (one_point(more=",Units", cells=",m"), METRES),
        (one_point(more=",Units", cells=",cm"), [52.801]),
        (one_point(more=",XY units,Z units", cells=",ft,m"), METRES),
        (one_point(more=",CRS", cells=",NAD83 / UTM zone 13N + NAVD88 height (ftUS)"), US_FEET),
        (one_point(more=",CRS", cells=",NAD83 / Colorado Central (ftUS) + NAVD88 height"), METRES),
        (one_point(more=",EPSG", cells=",EPSG:26913+6360"), US_FEET),
        (one_point(more=",Vertical datum", cells=",NAVD88 (ft)"), FEET),
        (one_point(more=",Job", cells=",NAVD88 height (ftUS)"), US_FEET),
        (one_point(more=",Zone,Code", cells=",1234,FT"), METRES),
        (one_point("Elevations in US survey feet"), US_FEET),
        (one_point("# Units: feet"), FEET),
        (one_point("Units,Foot,,"), FEET),
        (one_point("Vertical datum NAVD 88 ft"), FEET),
        (one_point("Grid in feet; heights in metres"), METRES),
        (one_point("NAD83 / Colorado Central (ftUS) + NAVD88 height (ftUS)"), US_FEET),
        (one_point() + "# All heights are in feet\n", FEET),
        (one_point("Ft. Collins, at the foot of the hill, 12 ft north of the gate"), METRES),
        (one_point("Height residuals in mm"), METRES),
        (one_point(header="Elev (in)"), [134.115]),
        (one_point(header="ELEVFT"), FEET),
        (one_point(header="RL (mAHD)"), METRES),
        ("lat,lon,Elev\ndeg,deg,US survey feet\n39.7,-105,5280.1", US_FEET),
        (one_point(more=",Note", cells=",post 3 (ft) high"), METRES),
        (one_point(header="Elev_in"), [134.115]),
        (one_point(header="Elevation in feet"), FEET),
        (one_point(header="Elev (ft) NAD83(2011)").replace("Elev", "Ortho height"), FEET),
        (one_point(cells=" US ft"), US_FEET),
        (one_point(cells=" ft.", header="Elev (usft)"), US_FEET),
        (one_point("Heights in feet", cells=" ft") + "B,39.8,-105,1000\n", [*FEET, 304.8]),
        (one_point(cells=" m") + "B,39.8,-105,1000\n", [*METRES, 1000]),
        (one_point(cells=" m") + "B,39.8,-105,1000 ft\n", [*METRES, 304.8]),
    ],
)
def test_what_a_file_states_is_read(content, expected, point_file, levels_of):
    assert levels_of(point_file(content)) == expected


@pytest.mark.parametrize(
    "content",
    [
        one_point("Control survey (feet)"),
        one_point("Colorado Central zone, US feet"),
        one_point("Site elevation 5280 ft"),
        one_point(more=",Rod (ft)", cells=",6.56"),
        one_point(more=",Offset [ft]", cells=",6.56"),
        one_point(more=",Antenna height units", cells=",ft"),
        one_point(more=",CRS", cells=",NAD83 / Colorado Central (ftUS)"),
        one_point(more=",SRID", cells=",2232"),
        one_point(more=",Easting", cells=",1217000 usft"),
        one_point(more=",u", cells=",ft"),
        one_point("Heights in metres", more=",Pole units", cells=",ft"),
        one_point("Heights in feet", more=",Units", cells=",m"),
        one_point(header="Elev (m)", more=",Units", cells=",ft"),
        one_point("Elevations in metres", header="Elev (ft)"),
    ],
)
def test_hints_and_conflicts_are_asked(content, point_file, levels_of, advice):
    path = point_file(content)
    answers = [levels_of(path, columns=choice)[0] for choice in advice(levels_of, path, None)]
    assert sorted(answers) == pytest.approx([1609.376, 5280.1], abs=0.003)


def test_a_skipped_column_is_no_evidence(point_file, levels_of):
    path = point_file(one_point(more=",Units,Offset (ft)", cells=",ft,3"))
    assert levels_of(path, columns="skip=Units,skip=6") == METRES


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (one_point(more=",Units", cells=",ft") + "B,39.8,-105,1609,m\n", "one unit: split it"),
        (one_point(more=",Units", cells=",yards"), "a unit that is not read"),
        (one_point(header="Elev (m)", cells=" ft"), "not in the unit of its column"),
    ],
)
def test_what_no_option_would_mend(content, cause, point_file, levels_of, advice):
    assert advice(levels_of, point_file(content), cause) == []


def test_a_unit_on_one_row(point_cases, levels_of, advice):
    path = point_cases / "unit-on-one-row.csv"
    (choice,) = advice(levels_of, path, "some cells of column 'H' say ft")
    assert levels_of(path, columns=choice) == [1609.374, 1609.71]


def test_a_height_that_is_passed_over_is_named(point_file, levels_of):
    with pytest.warns(UndulaWarning, match=r"'Elev \(yd\)' is not read as a height"):
        assert levels_of(point_file(one_point(header="Elev (yd)"))) is None


def test_the_vertical_axis_of_the_crs(point_cases, point_file, levels_of, heights_of, advice):
    path = point_cases / "compound-crs.csv"
    assert levels_of(path, "EPSG:26913+6360") == [1700.0]
    assert levels_of(path, "EPSG:26913+8228") == [1699.997]
    assert levels_of(path, "EPSG:26913+5703") == [5577.417]
    assert advice(heights_of, path, "already above a geoid", crs="EPSG:26913+6360") == []
    assert advice(levels_of, path, "depths", crs="EPSG:26913+6357") == []
    path = point_file("Northing,Easting,Z\n1700000,3140000,1609.5\n")
    assert levels_of(path, "EPSG:2232+5703") == [1609.5]
    assert advice(levels_of, path, "grid is in feet", crs="EPSG:2232") == ["H:usft=Z", "H:m=Z"]
    path = point_file("Northing,Easting,h\n3885000,371000,1700\n")
    assert len(advice(heights_of, path, "states no unit", crs="EPSG:26913+6360")) == 2


@pytest.mark.parametrize(
    "content",
    [
        "Survey in feet\nlat,lon,h,H\n" + IN_FEET,
        "Survey in feet\nlat,lon,h,H\n" + IN_METRES,
        "lat,lon,h,H (ft)\n" + IN_FEET,
        "lat,lon,h,H (ft)\n" + MIXED,
        "Elevations in feet\nlat,lon,h,H\n" + MIXED,
        "Heights in feet\nlat,lon,h (m),H (ft)\n" + MIXED,
        "lat,lon,h,H\n" + IN_METRES,
        "Survey in feet\nlat,lon,N\n44.201,-89.601,-115.5\n44.215,-89.582,-115.5\n",
    ],
)
def test_the_geoid_settles_a_hint(content, point_file):
    assert separations(point_file(content)) == [-35.2, -35.2]


@pytest.mark.parametrize("rows", [IN_FEET, MIXED])
def test_the_geoid_alone_shows_feet_in_the_usa(rows, point_file):
    with pytest.warns(UndulaWarning, match="fits the geoid only if .* feet, and is read so"):
        assert separations(point_file("lat,lon,h,H\n" + rows)) == [-35.2, -35.2]


def test_n_and_sigma_go_with_heights_that_the_geoid_settled(point_file):
    rows = IN_FEET.replace("\n", ",-115.49,0.1\n")
    points = read_points(point_file("Survey in feet\nlat,lon,h,H,N,sigma\n" + rows))
    assert points.sigma.tolist() == pytest.approx([0.03048] * 2)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("lat,lon,h (m),H (m)\n" + IN_FEET, -35.2),
        ("Heights in feet\nlat,lon,h,H\n" + IN_METRES, -35.2),
        ("lat,lon,h,H\n47.3,8.11,1640.42,1482.94\n47.32,8.11,1650.42,1492.94\n", 48.0),
    ],
)
def test_the_geoid_contradicts(content, expected, point_file, advice):
    path = point_file(content)
    (choice,) = advice(read_points, path, "fits the geoid only if")
    assert separations(path, columns=choice) == [expected] * 2


@pytest.mark.parametrize("offset", [0, 7, -19, 400])
def test_an_assumed_datum_is_not_feet(offset, point_file):
    """In Denver EGM96 is -16.9 m."""
    rows = f"39.7,-105,1600,{1617.5 + offset}\n39.71,-105,1610,{1627.5 + offset}\n"
    assert separations(point_file("lat,lon,h,H\n" + rows)) == [-17.5 - offset] * 2


def test_a_small_geoid_height_tells_nothing(point_file, advice):
    """Here EGM96 is -4.8 m, and a datum may be off by the 3.3 m between feet and metres."""
    rows = "26.2,115.3,100,104.8\n26.21,115.3,110,114.8\n"
    assert len(advice(read_points, point_file("In feet\nlat,lon,h,H\n" + rows), "no unit")) == 2
    rows = "26.2,115.3,100,115.7\n26.21,115.3,110,125.7\n"
    assert separations(point_file("lat,lon,h,H\n" + rows)) == [-15.7, -15.7]


def test_a_stated_unit_is_final(point_file):
    path = point_file("Heights in feet\nlat,lon,h,H\n" + IN_FEET)
    assert separations(path, columns="h:m=h,H:m=H") == [-115.49, -115.48]


def test_positions_use_the_level_beside_them(point_file, heights_of):
    path = point_file("lat,lon,h,Elev (ft)\n" + IN_FEET)
    assert heights_of(path, "ellipsoidal_height") == ["265.9990", "270.5009"]


def test_datum_pairs(point_file):
    rows = "A,39.7,-105,5280.10,39.7,-104.9995,ft\n"
    pairs = read_pairs(point_file("point,lat,lon,h,local_lat,local_lon,units\n" + rows), 4267)
    metric = point_file(
        "point,lat,lon,h,local_lat,local_lon\nA,39.7,-105,1609.37448,39.7,-104.9995"
    )
    assert pairs.wgs84[0] == pytest.approx(read_pairs(metric, 4267).wgs84[0], abs=1e-4)


@pytest.mark.parametrize(
    ("last", "cause"),
    [("1000 ft,", "some cells"), ("1000,ft", "only on line"), ("1000,\n# In feet", "no unit")],
)
def test_a_late_unit_lets_no_row_out(last, cause, point_file, level_model, heights_of, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK_BYTES", 1 << 14)
    path = point_file("lat,lon,h,units\n" + "47.3,8.1,1000,\n" * 3000 + f"47.3,8.1,{last}\n")
    out = io.StringIO()
    with pytest.raises(UndulaError, match=cause) as refusal:
        write_heights(level_model, path, out)
    assert out.getvalue() == ""
    choice = refusal.value.candidates[0].columns
    assert set(heights_of(path, "orthometric_height", columns=choice)) == {"256.8000"}


@pytest.mark.parametrize(
    ("content", "crs", "metres"),
    [
        ("Station,lat,lon,Z\n1+200.00,47.5,15,600\nK1+220,47.6,15,600", None, [1200, 1220]),
        ("Chainage,lat,lon\n-0+020.5,47.5,15\n35,47.6,15", None, [-20.5, 35]),
        ("Sta (ft),lat,lon,Z (m)\n12+34.00,47.5,15,600", None, [376.123]),
        ("Sta,lat,lon,Z (ft)\n12+34.00,47.5,15,600", None, [376.123]),
        ("Sta,N,E,Z (m)\n12+34.00,1700000,3140000,600", "EPSG:2232", [376.124]),
    ],
)
def test_stations(content, crs, metres, point_file):
    level = fields.ORTHOMETRIC_HEIGHT
    schema = Schema("line points", (level, fields.STATION), plain_height=level.name)
    assert read_table(point_file(content), schema, crs)["station"].round(3).tolist() == metres


def test_advice_on_a_conflict_names_only_the_columns_in_doubt(point_file, advice):
    path = point_file("Heights in feet\nlat,lon,h,H,N (m),Units\n1.5,2.5,10,8,2,m\n")
    assert sorted(advice(read_points, path, ", but ")) == ["h:ft=h,H:ft=H", "h:m=h,H:m=H"]


def test_n_alone_in_feet(point_file, advice):
    path = point_file("lat,lon,N\n47.3,8.11,157.48\n47.32,8.11,157.48\n")
    assert advice(read_points, path, ": N fits the geoid only if") == ["N:ft=N"]


def test_a_grid_in_international_feet(point_file, levels_of, advice):
    path = point_file("Northing,Easting,Z\n900000,700000,1100\n")
    assert advice(levels_of, path, "grid is in feet", crs="EPSG:2223") == ["H:ft=Z", "H:m=Z"]


def test_a_conflict_over_an_unused_column_stops_nothing(point_file, heights_of):
    path = point_file("Elevations in feet\nlat,lon,h (m),H (m)\n47.3,8.1,498,450\n")
    assert heights_of(path, "orthometric_height") == ["450.0000"]


@pytest.mark.parametrize(
    ("header", "cells", "sigma"),
    [("sigma (ft)", "0.1", 0.03048), ("sigma (m)", "0.1", 0.1), ("sigma (mm)", "20", 0.02)],
)
def test_a_sigma_has_its_own_unit(header, cells, sigma, point_file):
    path = point_file(f"lat,lon,h (ft),H (ft),{header}\n" + IN_FEET.replace("\n", f",{cells}\n"))
    assert read_points(path).sigma.tolist() == pytest.approx([sigma] * 2)


def test_feet_in_the_cells_of_h_put_a_bare_level_in_doubt(point_file, advice):
    path = point_file("lat,lon,h,H\n44.201,-89.601,872.70 ft,988.19\n")
    assert len(advice(read_points, path, "states no unit")) == 2


def test_an_international_foot_stays_one_beside_survey_feet(point_file, levels_of):
    path = point_file(one_point(header="Elev (ft)", more=",Offset (usft)", cells=",3"))
    assert levels_of(path) == FEET


@pytest.mark.parametrize(
    ("header", "cell", "metres"), [("sd_h (mm)", "12", 0.012), ("sd_h", "0.04", 0.012192)]
)
def test_a_sigma_has_its_own_unit_or_else_that_of_the_heights(header, cell, metres, point_file):
    rows = IN_FEET.replace("\n", f",{cell}\n")
    points = read_points(point_file(f"lat,lon,h (ft),H (ft),{header}\n{rows}"))
    assert points.sigma.tolist() == pytest.approx([metres] * 2)


def test_a_unit_stated_for_one_column_holds_while_the_geoid_settles_the_other(point_file):
    path = point_file("Survey in feet\nlat,lon,h,H\n" + MIXED)
    assert separations(path, columns="H:ft=H") == [-35.2, -35.2]


def test_rows_in_different_units_are_each_read_in_their_own(point_file):
    rows = "44.201,-89.601,266.0 m,301.2 m\n44.215,-89.582,887.47 ft,1002.95 ft\n"
    assert separations(point_file("lat,lon,h,H\n" + rows)) == [-35.2, -35.2]


def test_an_empty_column_needs_no_unit(point_file, levels_of):
    path = point_file("lat,lon,Elev,Rod (ft)\n39.7,-105,,6.56\n")
    assert np.isnan(levels_of(path) or np.nan).all()


def test_two_titles_at_odds_are_asked_about_the_column_in_use(point_file, levels_of, advice):
    path = point_file("Heights in feet\nHeights in metres\nlat,lon,h,H\n1.5,2.5,10,8\n")
    assert sorted(advice(levels_of, path, ", but ")) == ["H:ft=H", "H:m=H"]


def test_n_has_its_own_unit_whatever_the_heights_have(point_file):
    path = point_file("Heights in feet\nlat,lon,h,H,N (m)\n" + IN_FEET.replace("\n", ",-35.2\n"))
    assert separations(path) == [-35.2, -35.2]


@pytest.mark.parametrize(
    "content",
    [
        "Heights in feet\nlat,lon,H (m),N (ft)\n1.5,2.5,8,6.56\n",
        "Elevations in feet\nlat,lon,H (m),h (ft)\n1.5,2.5,8,32.8\n",
    ],
)
def test_another_column_does_not_bear_out_a_title(content, point_file, levels_of, advice):
    assert len(advice(levels_of, point_file(content), "is in m")) == 2


def test_mixed_cells_of_an_unused_column_stop_nothing(point_file, levels_of):
    path = point_file("lat,lon,H (m),h\n1.5,2.5,8,32.8 ft\n1.6,2.5,9,11\n")
    assert levels_of(path) == [8, 9]


def test_the_geoid_never_changes_a_unit_that_the_user_stated(point_file):
    path = point_file("lat,lon,h,H\n" + MIXED)
    with pytest.raises(UndulaError, match=r"h - H is -722\.190 m"):
        read_points(path, columns="H:m=H")


def test_a_title_that_the_geoid_contradicts_is_not_overruled_in_silence(point_file, advice):
    path = point_file("Heights in metres\nlat,lon,h,H,Rod (ft)\n" + IN_FEET.replace("\n", ",6\n"))
    assert advice(read_points, path, "fits the geoid only if") == ["h:ft=h,H:ft=H"]


def test_a_wrong_header_is_found_where_the_geoid_is_low_too(point_file, advice):
    """EGM96 is -17 m there, so the misfit would pass for a datum's if the unit were assumed."""
    path = point_file("lat,lon,h (ft),H (ft)\n39.7,-105,1600,1617\n39.71,-105,1610,1627\n")
    assert len(advice(read_points, path, "is in metres")) == 1


def test_n_does_not_follow_one_height_that_the_geoid_settled(point_file, advice):
    path = point_file("lat,lon,h (ft),H,N\n" + IN_FEET.replace("\n", ",-35.2\n"))
    assert advice(read_points, path, "'N' states no unit") == ["N:ft=N", "N:m=N"]


def test_rows_in_different_units_are_not_weighed_as_one(point_file):
    rows = "44.201,-89.601,266.0 m,301.2 m\n" * 9 + "44.215,-89.582,887.47 ft,1002.95 ft\n"
    table = read_table(point_file("lat,lon,h,H\n" + rows), BOTH_HEIGHTS)
    assert table["orthometric_height"][[0, -1]].round(1).tolist() == [301.2, 305.7]
