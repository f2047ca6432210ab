"""Designs from point files, and the limits of a job."""

import numpy as np
import pytest
from pyproj import Geod, Transformer

from undula.errors import UndulaError, UndulaWarning
from undula.globalgeoid import egm96
from undula.grids import GeoidGrid
from undula.model import compile_model
from undula.targets import Line, Plane, Points, Surface, TargetReader, compile_job

pytestmark = pytest.mark.filterwarnings("ignore:Arc 1960")
GEOD = Geod(ellps="WGS84")


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "design.csv").write_text(text, encoding="utf-8")
        return tmp_path / "design.csv"

    return write


def test_a_datum_shift_is_undone_at_the_height_of_the_point(file):
    lat, lon, height = -1.25, 36.86, 4000
    to_grid = Transformer.from_crs(4326, 21037, always_xy=True)
    x, y, _ = to_grid.transform(lon, lat, height + egm96(lat, lon))

    def error(points):
        return GEOD.inv(lon, lat, points.lon[0], points.lat[0])[2]

    assert error(TargetReader(21037).points(file(f"E,N,H\n{x},{y},{height}\n"))) < 1e-4
    flat = file(f"easting,northing\n{x},{y}\n")
    assert error(TargetReader(21037, site_height=height).points(flat)) < 1e-4
    with pytest.warns(UndulaWarning, match="as if at sea level.*--site-height"):
        assert error(TargetReader(21037).points(flat)) > 0.05
    x, y, _ = Transformer.from_crs(4326, 4210, always_xy=True).transform(lon, lat, 3984)
    assert error(TargetReader(4210).points(file(f"lat,lon,H\n{y},{x},{height}\n"))) < 1e-4


def test_a_headerless_file_in_feet(file):
    reader = TargetReader("EPSG:2232 via no-shift", columns="PNEZD:usft")
    points = reader.points(file("0012,1700000.0,3140000.0,5280.0,nail\n"))
    lon, lat = Transformer.from_crs(2232, 4269, always_xy=True).transform(3140000, 1700000)
    assert points.names == ["0012"]
    assert (points.lat[0], points.lon[0]) == pytest.approx((lat, lon), abs=1e-10)
    assert points.height[0] == pytest.approx(1609.3472, abs=1e-4)


def test_points_outside_the_model_get_a_warning(file):
    model = compile_model(GeoidGrid(-1.5, 36.5, 0.5, 0.5, np.zeros((2, 2))))
    with pytest.warns(UndulaWarning, match="1 of its 1 points lie outside the geoid model"):
        TargetReader(model=model).points(file("lat,lon\n36.86,-1.27\n"))


def test_a_repeated_row_counts_once_but_a_repeated_name_is_refused(file):
    row = "A,1.789,2.987,5\n"
    assert TargetReader().points(file("point,lat,lon,H\n" + row * 2)).names == ["A"]
    with pytest.raises(UndulaError, match="line 3: 'A' is also on line 2"):
        TargetReader().points(file("point,lat,lon,H\n" + row + "A,1.789,2.987,6\n"))
    with pytest.raises(UndulaError, match=r"line 2: the name .* longer than 64 bytes"):
        TargetReader().points(file("point,lat,lon,H\n" + "é" * 32 + row))


def test_a_long_grid_line_is_straight_in_the_grid(file, float32_field):
    """Far from the central meridian its geodesic passes 0.3 m aside, and is 6 m shorter."""
    path = file("easting,northing,H\n800000,100000,10\n800000,120000,30\n")
    lon, lat = Transformer.from_crs(32637, 4326, always_xy=True).transform(800000, 110100)
    reader = TargetReader(32637)
    line = reader.line(path)
    ground = GEOD.inv(line.lon[0], line.lat[0], lon, lat)[2]
    line.name = "ground"
    job = compile_job(line, reader.line(path, grid_chainage=True))
    results = float32_field.visit(job, [0, 1], lat, lon)
    assert ground < 10_094
    for result, chainage in zip(results, (ground, 10_100), strict=True):
        assert result["chainage_mm"] == pytest.approx(chainage * 1000, abs=1)
        assert (result["offset_mm"], result["design_tmm"]) == (0, 201_000)


def test_planes_from_one_two_and_four_points(file):
    def plane(*places, **options):
        rows = ""
        for east, north, height in places:
            lon, lat, _ = GEOD.fwd(
                8.789, 47.987, np.degrees(np.arctan2(east, north)), np.hypot(east, north)
            )
            rows += f"{lat},{lon},{height}\n"
        found = TargetReader(columns="lat:deg,lon:deg,H").plane(file(rows), **options)
        return pytest.approx((found.height, found.grade, found.direction), abs=1e-5)

    assert plane((0, 0, 5)) == (5, 0, 0)
    assert plane((0, 0, 5), grade=0.02, direction=30) == (5, 0.02, 30)
    assert plane((0, 0, 5), (-30, -30, 5 + 0.3 * 2**0.5)) == (5, 0.01, -135)
    assert plane((0, 0, 5), (10, 0, 5.3), (10, 10, 5.7), (0, 10, 5.4)) == (5, 0.05, 36.869898)
    with pytest.raises(UndulaError, match="too nearly in one line"):
        plane((0, 0, 5), (10, 0.01, 5.3), (20, 0, 5.7))
    with pytest.raises(UndulaError, match="too nearly in one place"):
        plane((0, 0, 5), (0, 0, 6))


ZIGZAG = np.arange(200) % 2 * 0.01
SQUARE = [0, 0, 1e-4, 1e-4], [0, 1e-4, 0, 1e-4]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Points(["a"], [91], [0]), "not a latitude and longitude"),
        (lambda: Points(["a"], [np.nan], [0]), "not a latitude and longitude"),
        (lambda: Points(["a"], [0], [0], [np.inf]), "beyond 10,000 m"),
        (lambda: Points(["a\n"], [0], [0]), "control character"),
        (lambda: Points(["a"], [0, 1], [0, 1]), "1 names for 2 points"),
        (lambda: Points([], np.zeros(50_001), np.zeros(50_001)), "1 to 50,000 points"),
        (lambda: Line("a", [0], [0]), "needs 2 to 10,000 points"),
        (lambda: Line("a", [1, 1], [2, 2]), "at one place"),
        (lambda: Line("a", [0, 0, 1e-4], [0, 0, 0], [1, 2, 2]), "steeper than 200% at chainage 0"),
        (lambda: Line("a", [0, 0.4], [0, 0]), "22.1 km from its middle"),
        (lambda: Line("a", ZIGZAG, ZIGZAG), "longer than 100 km"),
        (lambda: Line("a", [0, 1e-3], [0, 0], lengths=[362]), "differs from its length"),
        (lambda: Line("a", [89.9, 89.9], [0, 180]), "near the pole"),
        (lambda: Plane("a", 1, grade=0.1), "needs the position"),
        (lambda: Plane("a", 1, lat=0, lon=0, grade=np.nan), "grade must be within 200%"),
        (lambda: Surface("a", [0, 0, 0], [0, 1e-4, 2e-4], [1, 2, 3]), "on one line"),
        (lambda: Surface("a", [0, 0, 0, 1e-4], [0, 0, 1e-4, 0], [1, 2, 3, 4]), "two heights at"),
        (lambda: Surface("a", *SQUARE, [1, 2, 3, 9], triangles=[(0, 1, 2), (0, 1, 3)]), "overlap"),
        (lambda: Surface("a", *SQUARE, [1, 2, 3, 4], triangles=[(0, 1, 4)]), "is not there"),
    ],
)
def test_designs_that_cannot_be_staked_are_refused(make, cause):
    with pytest.raises(UndulaError, match=cause):
        compile_job(make())
