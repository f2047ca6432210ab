"""Planes and design surfaces, against interpolation in one of PROJ's projections."""

import numpy as np
import pytest
from pyproj import Proj
from scipy.interpolate import LinearNDInterpolator

from undula.targets import Plane, Surface, compile_job


def degrees(centre, east, north):
    projection = Proj(proj="aeqd", lat_0=centre[0], lon_0=centre[1], ellps="WGS84")
    return projection(np.array(east, float), np.array(north, float), inverse=True)[::-1]


def designs(results):
    return np.array([result["design_tmm"] for result in results], float) / 1e4


@pytest.mark.parametrize("centre", [(-1.25, 36.85), (71, -179.999)])
def test_planes(field, centre):
    east, north = np.random.default_rng(5).uniform(-1000, 1000, (2, 20))
    slope = Plane("slope", 50, lat=centre[0], lon=centre[1], grade=-0.25, direction=120)
    job = compile_job(slope, Plane("level", -3.25))
    true = 50 - 0.25 * (east * np.sin(np.radians(120)) + north * np.cos(np.radians(120)))
    results = field.visit(job, 0, *degrees(centre, east, north))
    np.testing.assert_allclose(designs(results), true, rtol=0, atol=0.0002)
    far, level = field.visit(job, [0, 1], 20, 100)
    assert (far["design_tmm"], far["cut_tmm"], far["reason"]) == (None, None, "too_far")
    assert (level["cut_tmm"], level["distance_mm"]) == (32_500, None)


@pytest.mark.parametrize(
    ("centre", "size"), [((-1.25, 36.85), 300), ((-66, 179.99), 12_000), ((89.999, 50), 1000)]
)
def test_a_surface_of_ten_thousand_triangles(field, centre, size):
    rng = np.random.default_rng(6)
    plan = np.vstack([rng.uniform(-0.98, 0.98, (5000, 2)), [(1, 1), (1, -1), (-1, 1), (-1, -1)]])
    height = 1600 + 8 * np.sin(5 * plan[:, 0]) * plan[:, 1] + rng.normal(0, 0.02, len(plan))
    true = LinearNDInterpolator(plan, height)
    job = compile_job(Surface("ground", *degrees(centre, *plan.T * size), height))
    walk = np.linspace((0.3, 0.3), (0.33, 0.36), 60)
    stops = np.vstack([rng.uniform(-1.2, 1.2, (60, 2)), walk, plan[:20]])
    results = field.visit(job, 0, *degrees(centre, *stops.T * size))
    np.testing.assert_allclose(designs(results), true(stops), rtol=0, atol=0.0003)
    off = [result for result in results if result["design_tmm"] is None]
    assert len(off) > 5
    assert {(r["reason"], r["cut_tmm"], r["within"]) for r in off} == {("off_surface", None, False)}


def test_a_straight_border_has_the_heights_of_its_own_points(field):
    """Rounding leaves a grid's border points out of line, and slivers must not bridge them."""
    east, north = np.mgrid[0:101:10, 0:31:10].reshape(2, -1).astype(float)
    north[(north == 0) & (east > 0) & (east < 100)] = 0.003
    lat, lon = degrees((47, 8), east, north)
    job = compile_job(Surface("dam", lat, lon, 5 - np.abs(east - 50) / 10))
    outside, inside = field.visit(job, 0, *degrees((47, 8), [50, 50], [0.001, 0.005]))
    assert outside["reason"] == "off_surface"
    assert inside["design_tmm"] == pytest.approx(50_000, abs=1)


def test_a_wall_a_gap_and_a_fan_of_slivers(field):
    east, north = [0, 0, 0.1, 0.1], [0, 10, 0, 10]
    wall = Surface("wall", *degrees((47, 8), east, north), [0, 0, 3, 3])
    east, north = [0, 5, 0, 50, 55, 50], [0, 0, 5, 0, 0, 5]
    islands = Surface("islands", *degrees((47, 8), east, north), [1] * 6, max_edge=10)
    rim = np.linspace(0, 1.5, 2000)
    east, north = np.append(0, 500 * np.cos(rim)), np.append(0, 500 * np.sin(rim))
    blades = [(0, index, index + 1) for index in range(1, 2000)]
    fan = Surface(
        "fan", *degrees((47, 8), east, north), np.append(0, [50] * 2000), triangles=blades
    )
    stops = degrees((47, 8), [0.05, 25, 51, 3, -1], [4, 1, 1, 4, 4])
    results = field.visit(compile_job(wall, islands, fan), [0, 1, 1, 2, 2], *stops)
    np.testing.assert_allclose(designs(results), [1.5, np.nan, 1, 0.5, np.nan], rtol=0, atol=0.005)
    assert results[3]["slices"] > 0


def test_walking_within_a_triangle_allocates_nothing(field):
    script = """
        from field import *
        import micropython
        track = [array("i", position) for position in TRACK]
        stakeout.select(0)
        stand(TRACK[0], 16_002_900)
        values()
        def walk():
            micropython.heap_lock()
            try:
                for position in track:
                    readout.position = position
                    stakeout.update(readout)
            finally:
                micropython.heap_unlock()
        walk()
        print(values())
    """
    job = compile_job(
        Surface("pad", *degrees((47, 8), [0, 90, 0], [0, 0, 90]), [1600, 1600.9, 1600])
    )
    track = np.transpose(degrees((47, 8), np.arange(1, 30), np.arange(1, 30))).tolist()
    (last,) = field.run(job, script, TRACK=[field.position(*place) for place in track])
    assert (last["cut_tmm"], last["within"], last["beeps"]) == (0, True, 1)


@pytest.mark.parametrize("turn", [0, 1, 2, 3.5, 5])
def test_walking_over_a_ridge_gives_each_faces_own_height(float32_field, turn):
    """Within a triangle the quick sums answer, and they must know when it is left."""
    plan = np.array([0, 80 + 10j, 70 + 90j, -20 + 60j, 30 + 40j]) * np.exp(1j * turn) + 13 - 7j
    height = [100, 104, 91, 98, 121]
    faces = [(0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)]
    roof = Surface("roof", *degrees((47, 8), plan.real, plan.imag), height, triangles=faces)
    loops = np.linspace(0, 6 * np.pi, 90)
    walk = plan[4] + (3 + 3 * loops) * np.exp(1j * loops)
    walk = np.append(walk, np.repeat([plan[4] + 500, plan[4] + 1, plan[4] + 90_000], 2))
    results = float32_field.visit(compile_job(roof), 0, *degrees((47, 8), walk.real, walk.imag))
    true = LinearNDInterpolator(np.column_stack([plan.real, plan.imag]), height)
    np.testing.assert_allclose(designs(results), true(walk.real, walk.imag), rtol=0, atol=0.0002)
    assert {result["reason"] for result in results} == {None, "off_surface"}


@pytest.mark.parametrize("direction", [0, 90])
def test_a_slope_out_of_reach_keeps_no_height(float32_field, direction):
    job = compile_job(Plane("slope", 50, lat=47, lon=8, grade=0.01, direction=direction))
    near, far = float32_field.visit(job, 0, 47 + np.array([0, 3]), 8)
    assert (near["design_tmm"], far["design_tmm"], far["reason"]) == (500_000, None, "too_far")
