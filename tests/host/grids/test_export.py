"""Exported files, read back by PROJ and GDAL."""

import json
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import rasterio
from numpy.testing import assert_allclose

from undula.errors import UndulaError, UndulaWarning
from undula.exporting import export, resampling
from undula.grids import GeoidGrid, read_grid
from undula.model import compile_model, load
from undula.region import Region

# The values here are made up.
pytestmark = pytest.mark.filterwarnings("ignore:.*from EGM96")

REGIONS = {
    "box": Region.from_bbox(-105.3, 39.1, -104.75, 39.47),
    "polygon": Region.around([-1.1, -1.4, -1.3], [36.7, 36.8, 37.0], 3000),
    "antimeridian": Region.from_bbox(179.8, -17.2, -179.7, -16.9),
    "antimeridian polygon": Region.around([-17, -17.2, -16.8], [179.9, -179.9, -179.8], 2000),
    "from the antimeridian": Region.around([-17, -17.1], [-179.98, -179.8], 2310),
    "greenwich": Region.from_bbox(-0.2, 51.3, 0.2, 51.6),
    "pole": Region.from_bbox(-180, -90, 180, -89.7),
    "small site": Region.around([50, 50.001], [8, 8.001], 50),
}


def source(function, sigma=np.nan, **more):
    def predict(lat, lon):
        n = function(*np.broadcast_arrays(lat, lon))
        return n, np.full(n.shape, sigma)

    return SimpleNamespace(predict=predict, **more)


def waves(lat, lon):
    """Slopes of 100 ppm, as in mountains."""
    east = np.cos(np.radians(lat)) * np.sin(np.radians(lon) + 0.7) * 57
    return 30 + 0.5 * np.sin(20 * lat) * np.cos(25 * east)


@pytest.fixture(scope="module", params=REGIONS)
def model(request):
    return compile_model(source(waves), REGIONS[request.param], name="Çay", vertical_datum="MSL")


def around(model, count=20_000):
    west, south, east, north = model.region.bbox
    u, v = np.random.default_rng(0).uniform(-0.05, 1.05, (2, count))
    lat, lon = (south + v * (north - south)).clip(-90, 90), west + u * (east - west)
    return lat, (lon + 180) % 360 - 180


def assert_follows(model, lat, lon, found, tolerance=0.001):
    expected = model.predict(lat, lon)[0]
    inside = np.isfinite(expected)
    assert np.isnan(found[~inside]).all()
    assert np.isfinite(found[inside]).mean() >= (0.985 if model.region.corners else 1)
    assert np.nanmax(np.abs(found - expected)) <= tolerance


@pytest.mark.parametrize("suffix", [".gtx", ".tif"])
def test_proj_gives_our_heights_inside_and_none_outside(model, suffix, tmp_path, vgridshift):
    path = tmp_path / f"a{suffix}"
    result = export(model, path)
    lat, lon = around(model)
    assert_follows(model, lat, lon, vgridshift(path, lat, lon), min(result.max_error + 1e-4, 0.001))
    assert_follows(model, lat, lon, read_grid(path).predict(lat, lon)[0])


@pytest.mark.parametrize("suffix", [".isg", ".xyz"])
def test_text_grids_read_back_here_and_in_gdal(model, suffix, tmp_path):
    path = tmp_path / f"a{suffix}"
    export(model, path)
    lat, lon = around(model)
    assert_follows(model, lat, lon, read_grid(path).predict(lat, lon)[0])
    with rasterio.open(path) as dataset:
        values = dataset.read(1, masked=True)
        rows, columns = np.nonzero(~np.ma.getmaskarray(values))
        a, _, c, _, e, f = dataset.transform[:6]
    n = model.predict((f + e * (rows + 0.5)).round(10), (c + a * (columns + 0.5)).round(10))[0]
    assert_allclose(values.compressed(), n, rtol=0, atol=6e-5)


def test_a_geotiff_has_projs_profile_and_gdal_sees_its_gaps(tmp_path):
    model = compile_model(source(waves), REGIONS["polygon"], vertical_datum="Höhe <MSL>")
    export(model, tmp_path / "a.TIFF")
    with rasterio.open(tmp_path / "a.TIFF") as dataset:
        assert dataset.tags()["TYPE"] == "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL"
        assert (dataset.descriptions, dataset.units) == (("geoid_undulation",), ("metre",))
        assert dataset.read(1, masked=True).max() < 31
    assert read_grid(tmp_path / "a.TIFF").vertical_datum == "Höhe <MSL>"
    assert [path.name for path in tmp_path.iterdir()] == ["a.TIFF"]


@pytest.mark.parametrize("suffix", [".gtx", ".tif", ".isg", ".xyz"])
def test_a_national_grid_keeps_its_nodes(suffix, tmp_path, vgridshift):
    values = np.random.default_rng(1).uniform(-90, -88, (9, 12)).round(3)
    values[4, 4], values[1, 1] = np.nan, -88.8888
    national = GeoidGrid(5, 179.9, 1 / 60, 1 / 30, values)
    path = tmp_path / f"a{suffix}"
    export(compile_model(national), path)
    back = read_grid(path)
    assert_allclose(back.values, values, rtol=0, atol=3e-5)
    assert_allclose(back.region.bbox, national.region.bbox, rtol=0, atol=1e-9)
    if suffix in (".gtx", ".tif"):
        lat, lon = around(national)
        assert_allclose(
            vgridshift(path, lat, lon), national.predict(lat, lon)[0], rtol=0, atol=3e-5
        )


@pytest.mark.parametrize("suffix", [".gtx", ".tif"])
@pytest.mark.parametrize("west", [0, -179.625])
def test_a_global_grid_has_no_seam(suffix, west, tmp_path, vgridshift):
    world = GeoidGrid(-90, west, 5, 5, np.random.default_rng(3).uniform(-9, 9, (37, 72)).round(3))
    export(compile_model(world), tmp_path / f"a{suffix}")
    lat, lon = np.linspace(-90, 90, 2881), np.linspace(-180, 180, 2881)
    found = vgridshift(tmp_path / f"a{suffix}", lat, lon)
    assert_allclose(found, world.predict(lat, lon)[0], rtol=0, atol=1e-5)


def test_raf20_comes_back_as_published(data, cli, tmp_path, vgridshift):
    official, path = data / "grids/fr_ign_RAF20.tif", tmp_path / "a.geoid"
    assert cli("compile", official, "-o", path, "--bbox=1.51,45.01,4.49,46.99").status == 0
    assert cli("export", path, "-o", tmp_path / "a.tif").status == 0
    lat, lon = np.random.default_rng(2).uniform((45.01, 1.51), (46.99, 4.49), (5000, 2)).T
    found = vgridshift(tmp_path / "a.tif", lat, lon)
    assert_allclose(found, vgridshift(official, lat, lon), rtol=0, atol=1e-4)


def test_gaps_in_a_smooth_model_stay_gaps(tmp_path, vgridshift):
    lat, lon = np.mgrid[45:45.3:31j, 3:3.3:31j]
    values = waves(lat, lon)
    values[10:13, 10] = np.nan
    model = compile_model(GeoidGrid(45, 3, 0.01, 0.01, values, interpolation="smooth"))
    export(model, tmp_path / "a.gtx")
    lat, lon = around(model)
    found, expected = vgridshift(tmp_path / "a.gtx", lat, lon), model.predict(lat, lon)[0]
    assert np.isnan(found[np.isnan(expected)]).all()
    assert np.isfinite(found[np.isfinite(expected)]).mean() > 0.99
    assert np.nanmax(np.abs(found - expected)) < 0.001


def test_every_benchmark_of_a_fitted_site_works(cli, nairobi, tmp_path, vgridshift):
    path, benchmarks = tmp_path / "a.geoid", nairobi / "control_points.csv"
    assert cli("fit", benchmarks, "-o", path, "--reference", "egm96").status == 0
    done = cli("export", path, "-o", tmp_path / "a.gtx")
    assert (done.status, done.err) == (0, "")
    assert "mm of the model" in done.out
    lat, lon = np.loadtxt(benchmarks, delimiter=",", skiprows=1, usecols=(2, 3)).T
    expected = load(path).predict(lat, lon)[0]
    assert np.abs(vgridshift(tmp_path / "a.gtx", lat, lon) - expected).max() < 0.001


def test_a_grid_too_large_names_the_ways_out_and_leaves_the_old_file(tmp_path, monkeypatch):
    model, path = compile_model(source(waves), REGIONS["box"]), tmp_path / "a.gtx"
    path.write_text("old")
    monkeypatch.setattr(resampling, "MAX_NODES", 2_000)
    with pytest.raises(UndulaError, match=r"limit is 2,000.*--tolerance"):
        export(model, path)
    assert path.read_text() == "old"
    assert 0.001 < export(model, path, tolerance=0.02).max_error < 0.02


def test_a_large_fitted_model_uses_its_share_of_sigma(tmp_path, monkeypatch, vgridshift):
    fitted = source(waves, 0.2, estimated=True)
    model = compile_model(fitted, Region.from_bbox(10, 10, 12, 12))
    assert model.describe()["tolerance_follows_sigma"]
    monkeypatch.setattr(resampling, "_EASY_NODES", 100_000)
    assert export(model, tmp_path / "a.gtx").max_error > 0.001
    lat, lon = around(model)
    assert_follows(model, lat, lon, vgridshift(tmp_path / "a.gtx", lat, lon), 0.02)


def test_contours_lie_on_their_levels(model, tmp_path):
    export(model, tmp_path / "a.geojson")
    collection = json.loads((tmp_path / "a.geojson").read_text())
    levels = {feature["properties"]["geoid_height"] for feature in collection["features"]}
    assert 9 <= len(levels) <= 25
    west, south, east, north = model.region.bbox
    for feature in collection["features"]:
        lon, lat = np.array(feature["geometry"]["coordinates"]).T
        assert np.abs(lon).max() <= 180
        assert np.abs(np.diff(lon)).max() < 10
        n = model.predict(
            lat.clip(south, north), west + ((lon - west + 1e-8) % 360 - 1e-8).clip(0, east - west)
        )[0]
        assert np.abs(n - feature["properties"]["geoid_height"]).max() < collection["interval"] / 20


def test_a_level_model_has_no_contours(tmp_path):
    model = compile_model(source(lambda lat, lon: 0 * lat + 20), REGIONS["box"])
    with pytest.warns(UndulaWarning, match="no contours"):
        export(model, tmp_path / "a.geojson")
    assert json.loads((tmp_path / "a.geojson").read_text())["features"] == []


def test_refusals(cli, tmp_path, monkeypatch):
    path = tmp_path / "model.gtx"
    compile_model(source(waves), Region.from_bbox(10, 10, 11, 11), tolerance=0.01).save(path)
    monkeypatch.setitem(sys.modules, "rasterio", None)
    for name, options, cause in [
        ("a.dxf", (), "extensions .gtx"),
        ("a.json", (), "not a plain polynomial"),
        ("a.tif", (), "'grids' extra"),
        ("a.gtx", ("--tolerance", "nan"), "in metres"),
        ("a.gtx", ("--interval", "1"), "applies only"),
        ("a.geojson", ("--interval", "-1"), "in metres"),
        ("a.geojson", ("--interval", "0.0001"), "the limit is 1,000"),
        ("model.gtx", (), "is an input"),
        ("missing/a.gtx", (), "folder does not exist"),
    ]:
        done = cli("export", path, "-o", tmp_path / name, *options)
        assert (done.status, done.out) == (1, "")
        assert cause in done.err
    assert list(tmp_path.iterdir()) == [path]


def test_polynomial_coefficients_give_the_models_heights(cli, nairobi, tmp_path):
    path, exported = tmp_path / "a.geoid", tmp_path / "a.json"
    method = ("--method", "polynomial", "--degree", "2", "--reference", "none")
    assert cli("fit", nairobi / "control_points.csv", "-o", path, *method).status == 0
    assert cli("export", path, "-o", exported).status == 0
    sample = Path(__file__).parents[2] / "samples/polynomial-v1.json"
    lat, lon = np.array([-1.2, -1.35]), np.array([36.7, 36.9])
    for file in (exported, sample):
        found = json.loads(file.read_text())
        x = (lon - found["origin"]["lon"]) / found["scale"]["lon"]
        y = (lat - found["origin"]["lat"]) / found["scale"]["lat"]
        n = sum(c["value"] * x ** c["x_power"] * y ** c["y_power"] for c in found["coefficients"])
        assert_allclose(
            n, load(path).predict(lat, lon)[0], rtol=0, atol=1e-4 if file == exported else 0.002
        )
    assert json.loads(sample.read_text()).keys() <= json.loads(exported.read_text()).keys()


@pytest.mark.parametrize("suffix", [".gtx", ".tif"])
def test_kept_nodes_that_start_just_west_of_the_antimeridian(suffix, tmp_path, vgridshift):
    world = GeoidGrid(-90, 2, 5, 5, np.random.default_rng(4).uniform(-9, 9, (37, 72)).round(3))
    export(compile_model(world, Region.from_bbox(-180, 0, -160, 20)), tmp_path / f"a{suffix}")
    lat, lon = np.linspace(0.1, 19.9, 99), np.linspace(-180, -160, 99)
    found = vgridshift(tmp_path / f"a{suffix}", lat, lon)
    assert_allclose(found, world.predict(lat, lon)[0], rtol=0, atol=1e-5)
