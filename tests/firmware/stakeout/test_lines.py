"""Staking lines, at positions set out from them along pyproj's geodesics."""

import numpy as np
import pytest
from pyproj import Geod, Proj

from undula.targets import Line, compile_job

GEOD = Geod(ellps="WGS84")
LOCAL = Proj(proj="aeqd", lat_0=47, lon_0=8, ellps="WGS84")


def local(*places):
    lon, lat = LOCAL(*np.array(places, float).T, inverse=True)
    return lat, lon


def stake(field, corners, heights, *places, start=0.0):
    job = compile_job(Line("line", *local(*corners), heights, start_chainage=start))
    results = field.visit(job, 0, *local(*places))
    return [(r["chainage_mm"], r["offset_mm"], r["design_tmm"], r["reason"]) for r in results]


@pytest.mark.parametrize(
    ("lat", "lon", "azimuth", "length"),
    [
        (-1.25, 36.85, 40, 300),
        (69.6, 179.7, 35, 38_000),
        (-45, -70, 185, 38_000),
        (89.99, 20, 10, 3000),
    ],
)
def test_chainage_offset_and_grade_within_a_millimetre(field, lat, lon, azimuth, length):
    rng = np.random.default_rng(4)
    end_lon, end_lat, _ = GEOD.fwd(lon, lat, azimuth, length)
    line = Line(
        "road", [lat, end_lat], [lon, end_lon], [10, 10 + length * 0.05], start_chainage=1200
    )
    chainage = np.append(rng.uniform(0, length, 38), [1, length - 1])
    offset = np.append(rng.uniform(-1, 1, 38) * np.geomspace(0.01, 1000, 38), [1000, -1000])
    foot_lon, foot_lat, back = GEOD.fwd(*np.full((40, 3), (lon, lat, azimuth)).T, chainage)
    at_lon, at_lat, bearing = GEOD.fwd(foot_lon, foot_lat, back + 270, offset)
    bearing = np.where(offset < 0, bearing + 180, bearing)
    results = field.visit(compile_job(line), 0, at_lat, at_lon)
    for key, true in (
        ("chainage_mm", (1200 + chainage) * 1000),
        ("offset_mm", offset * 1000),
        ("distance_mm", np.abs(offset) * 1000),
        ("design_tmm", (10 + 0.05 * chainage) * 10000),
    ):
        error = np.abs([result[key] for result in results] - true)
        assert error.max() < (2 if key == "design_tmm" else 1), key
    error = np.array([result["bearing_cdeg"] for result in results]) / 100 - bearing
    assert np.abs((error + 180) % 360 - 180)[np.abs(offset) > 5].max() < 0.01


def test_corners_and_ends(field):
    corners, heights = [(0, 0), (100, 0), (100, 50)], [10, 12, 11]
    places = (40, -3), (98, 1), (99, 2), (103, -4), (-0.05, 1), (-2, -1), (101, 53), (0, 40_000)
    assert stake(field, corners, heights, *places, start=-20) == [
        (20_000, 3000, 108_000, None),
        (78_000, -1000, 119_600, None),  # inside the corner, the nearer segment counts
        (82_000, -1000, 119_600, None),
        (80_000, 5000, 120_000, None),  # outside it, the corner itself
        (-20_050, -1000, 99_990, None),
        (-22_000, 1000, None, "before_start"),
        (133_000, 1000, None, "past_end"),
        (None, None, None, "too_far"),
    ]


def test_the_side_is_right_all_round_a_hairpin(field):
    places = (103, 4), (105, 0), (103, -4)
    for side in (1, -1):
        results = stake(field, [(0, 0), (100, 0), (0, 10 * side)], None, *places)
        assert results == [(100_000, 5000 * side, None, "no_design_height")] * 3


def test_a_closed_line_has_no_ends_and_repeated_points_do_no_harm(field):
    square = [(0, 0), (0, 10), (0, 10), (10, 10), (10, 0), (0, 0)]
    outside, inside = stake(field, square, [5] * 6, (-3, -4), (5, 9))
    assert outside in [(0, -5000, 50_000, None), (40_000, -5000, 50_000, None)]
    assert inside == (15_000, 1000, 50_000, None)


def test_the_nearest_of_many_segments_is_followed_along_a_walk(field):
    angle = np.linspace(0, 30, 1500)
    spiral = np.column_stack([np.cos(angle), np.sin(angle)]) * (20 + 2 * angle)[:, None]
    walk = np.vstack([np.linspace((-90, -40), (85, 50), 150), np.linspace((50, 1), (51, 9), 80)])
    results = stake(field, spiral, angle, *walk)
    steps = np.diff(spiral, axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    for place, (chainage, offset, design, reason) in zip(walk, results, strict=True):
        part = np.clip(((place - spiral[:-1]) * steps).sum(axis=1) / lengths**2, 0, 1)
        distance = np.linalg.norm(spiral[:-1] + part[:, None] * steps - place, axis=1)
        if reason is not None:
            assert distance.argmin() in (0, len(steps) - 1)
            continue
        assert abs(offset) == pytest.approx(distance.min() * 1000, abs=1)
        # Inside a curve, neighbouring segments can be equally near to within the rounding.
        ties = np.flatnonzero(distance < distance.min() + 0.0003)
        along = (np.cumsum(lengths) - lengths + part * lengths)[ties]
        best = np.abs(along * 1000 - chainage).argmin()
        assert chainage == pytest.approx(along[best] * 1000, abs=1)
        assert design == pytest.approx((angle[ties] + part[ties] * angle[1])[best] * 1e4, abs=2)


def test_walking_beside_a_segment_allocates_nothing(field):
    script = """
        from field import *
        import micropython
        track = [array("i", position) for position in TRACK]
        stakeout.select(0)
        stand(TRACK[0])
        def walk():
            micropython.heap_lock()
            try:
                for position in track:
                    readout.position = position
                    stakeout.update(readout)
            finally:
                micropython.heap_unlock()
        walk()
        print(stakeout.as_staked(track[5], 100_300))
    """
    job = compile_job(Line("road", *local(*[(50 * i, 0) for i in range(40)]), [10] * 40))
    track = [
        field.position(*place)
        for place in zip(*local(*[(1010 + i, 2) for i in range(30)]), strict=True)
    ]
    (record,) = field.run(job, script, TRACK=track)
    assert [record[key] for key in ("chainage", "offset", "north", "cut")] == [
        "1015.000",
        "-2.000",
        "2.000",
        "0.0300",
    ]


def test_searching_a_dense_line_does_not_repeat_the_signal(float32_field):
    line = Line("kerb", *local(*[(i / 20, 0) for i in range(9000)]), np.zeros(9000))
    walk = local(*[(100 + step * 7, 0.005) for step in range(30)])
    results = float32_field.visit(compile_job(line), 0, *walk)
    assert any(result["slices"] for result in results[1:])
    assert {(result["within"], result["beeps"]) for result in results} == {(True, 1)}


def test_the_way_to_a_line_is_from_true_north_also_far_from_its_middle(field):
    job = compile_job(Line("line", *local((-15_000, 0), (15_000, 0)), [1, 1]))
    (lat, far_lat), (lon, far_lon) = local((14_000, -100), (0, -30_000))
    foot_lat, foot_lon = local((14_000, 0))
    near, far = field.visit(job, 0, [lat, far_lat], [lon, far_lon])
    assert near["bearing_cdeg"] == pytest.approx(
        GEOD.inv(lon, lat, foot_lon[0], foot_lat[0])[0] * 100, abs=1
    )
    assert (far["reason"], far["design_tmm"]) == ("too_far", None)
    assert far["distance_mm"] == pytest.approx(30_000_000, rel=1e-4)


def test_the_design_goes_on_for_a_tenth_of_a_metre_past_an_end(field):
    results = stake(field, [(0, -5), (0, 5)], [10, 11], (0, -5.1), (0, -5.1002))
    assert [result[2:] for result in results] == [(99_900, None), (None, "before_start")]


def test_far_to_the_side_of_a_joint_the_chainage_does_not_stick(field):
    along = np.arange(-60, 61, 10)
    results = stake(field, [(0, -100), (0, 0), (0, 100)], None, *[(30, mm / 1000) for mm in along])
    assert [result[0] for result in results] == (100_000 + along).tolist()


HURRIED = """
    from field import *
    stakeout.select(0)
    for number, position in enumerate(TRACK):
        stand(position)
        print((stakeout.reason, stakeout.distance_mm))
        if number % 5 == 0:
            values()
"""


@pytest.mark.parametrize("stride", [0.4, 3, 8])
def test_between_searches_the_answer_is_the_nearest_or_none(float32_field, stride):
    """A serpentine, whose legs are 6 m apart, is crossed and left faster than it is searched."""
    corners = np.array([x + 6j * leg for leg in range(8) for x in range(0, 41, 10)[:: (-1) ** leg]])
    heading = np.cumsum(np.random.default_rng(9).normal(0, 0.5, 300))
    track = 20 + 20j + np.cumsum(stride * np.exp(1j * heading))
    job = compile_job(Line("line", *local(*zip(corners.real, corners.imag, strict=True))))
    places = np.transpose(local(*zip(track.real, track.imag, strict=True))).tolist()
    results = float32_field.run(job, HURRIED, TRACK=[float32_field.position(*p) for p in places])
    start, leg = corners[:-1], np.diff(corners)
    along = np.clip(((track[:, None] - start) / leg).real, 0, 1)
    nearest_mm = 1000 * np.abs(start + along * leg - track[:, None]).min(1)
    given = [at for at, (reason, _) in enumerate(results) if reason != "searching"]
    assert [results[at][1] for at in given] == pytest.approx(nearest_mm[given], abs=2)
    assert len(given) > (200 if stride < 1 else 10)
