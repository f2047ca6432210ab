import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod

from undula.errors import UndulaError, UndulaWarning
from undula.region import Region

NANOMINUTE = 1 / 60e9


def test_a_box_holds_its_edges_and_nothing_beyond():
    box = Region.parse("8, 48, 10.1, 50")
    assert box.bbox == (8, 48, 10.1, 50)
    assert box.contains([48, 50, 49, 49], [9, 9, 8, 10.1]).all()
    lat, lon = [48 - NANOMINUTE, 50 + NANOMINUTE, 49, 49], [9, 9, 8 - NANOMINUTE, 10.1 + NANOMINUTE]
    assert not box.contains(lat, lon).any()


@pytest.mark.parametrize("text", ["179,-18,-179,-16", "179,-18,181,-16", "-181,-18,-179,-16"])
def test_a_box_crosses_the_antimeridian(text):
    box = Region.parse(text)
    assert box.bbox == (179, -18, 181, -16)
    assert box.contains(-17, [179.5, 180, -180, -179.5, 180.5]).all()
    assert not box.contains(-17, [0, 178.9, -178.9]).any()


@pytest.mark.filterwarnings("error")
def test_the_whole_world_holds_every_place_and_no_nonsense():
    world = Region.parse("-180,-90,180,90")
    assert world.contains([90, -90, 0, 0], [0, 180, -180, 359]).all()
    assert not world.contains([91, np.nan, 0, 0, 0], [0, 0, np.inf, 250_000, 1e300]).any()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("8,48,10", "four numbers"),
        ("8;48;10;50", "four numbers"),
        ("8,50,10,48", "south edge below"),
        ("8,48,8,50", "no width"),
        ("8,48,10,91", "latitudes"),
        ("8,nan,10,50", "latitudes"),
        ("250000,48,260000,50", "longitudes"),
        ("inf,48,10,50", "longitudes"),
        ("-180,0,190,1", "more than 360"),
    ],
)
def test_an_impossible_box_is_refused(text, cause):
    with pytest.raises(UndulaError, match=cause):
        Region.parse(text)


def test_swapped_west_and_east_are_queried():
    with pytest.warns(UndulaWarning, match="swapped"):
        Region.parse("10,48,8,50")


@given(
    st.floats(-90, 90),
    st.floats(-180, 180),
    st.floats(-4, 1),
    st.sampled_from([0, 10, 1000, 50_000]),
    st.sampled_from([1, 2, 3, 200]),
    st.booleans(),
)
def test_a_hull_holds_its_points_and_their_margin(lat, lon, size, margin, count, in_line):
    north, east = np.random.default_rng(count).normal(0, 10**size, (2, count))
    lat, lon = np.clip(lat + north, -90, 90), lon + (north if in_line else east)
    region = Region.around(lat, lon, margin)
    assert region.contains(lat, lon).all()
    for azimuth in range(0, 360, 25):
        out = Geod(ellps="WGS84").fwd(lon, lat, 0 * lat + azimuth, 0 * lat + margin)
        assert region.contains(out[1], out[0]).all()


def test_a_hull_is_not_much_wider_than_its_margin():
    region = Region.around([0, 0.1, 0], [179.95, 179.95, -179.95], 1000)
    for lat, lon, azimuth in ((0, 180, 180), (0.05, 180, 45), (0.1, 179.95, 340)):
        out = Geod(ellps="WGS84").fwd(lon, lat, azimuth, 1080)
        assert not region.contains(out[1], out[0])
    lat, lon = region.outline()
    assert (lat[0], lon[0]) == (lat[-1], lon[-1])
    assert np.ptp(lon) < 0.13


@given(st.integers(0, 1000), st.sampled_from([0, 180]), st.booleans())
def test_an_overlap_lies_in_both_regions_and_loses_little(seed, lon, polygons):
    random = np.random.default_rng(seed)
    first = Region.around(random.uniform(-1, 1, 40), lon + random.uniform(-1, 1, 40), 5000)
    west, south = random.uniform(-1.5, 0, 2)
    second = Region.from_bbox(lon + west, south, lon + west + 1.6, south + 1.6)
    if polygons:
        second = Region.around(
            south + random.uniform(0, 2, 40), lon + west + random.uniform(0, 2, 40), 0
        )
    overlap = second.within(first)
    along = random.uniform(0, len(overlap.outline()[0]) - 1, 4000)
    places = [
        np.interp(along, np.arange(len(ring)), ring)
        + random.normal(0, 10 ** random.uniform(-5, 0, 4000))
        for ring in overlap.outline()
    ]
    both = first.contains(*places) & second.contains(*places)
    assert not (overlap.contains(*places) & ~both).any()
    places = random.uniform(-1, 1, 4000), lon + random.uniform(-1, 1, 4000)
    both = first.contains(*places) & second.contains(*places)
    assert (both & ~overlap.contains(*places)).sum() < 15


def test_boxes_overlap_exactly():
    fiji, world = Region.parse("170,-20,-170,-10"), Region.parse("-180,-90,180,90")
    assert fiji.within(world) == world.within(fiji) == fiji
    assert Region.parse("-175,-15,0,0").within(fiji).bbox == (-175, -15, -170, -10)
    assert Region.parse("0,-15,10,0").within(fiji) is None
