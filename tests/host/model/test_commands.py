"""`undula compile` and `undula info`."""

import json
import struct

import numpy as np
import pytest

import undula


@pytest.fixture
def gtx(tmp_path):
    values = 48 + np.add.outer(np.arange(6) ** 2, np.arange(5)) / 100
    path = tmp_path / "county.gtx"
    path.write_bytes(struct.pack(">4d2i", 48, 8, 0.1, 0.1, 6, 5) + values.astype(">f4").tobytes())
    return path


def test_egm96_gives_the_known_height_at_a_real_fix(cli, tmp_path):
    path = tmp_path / "de.geoid"
    assert cli("compile", "egm96", "--bbox=8,48,10,50", "-o", path).status == 0
    assert undula.load(path).predict(48 + 46.4008666 / 60, 8 + 54.7249096 / 60)[0] == pytest.approx(
        48.642, abs=0.0005
    )
    facts = json.loads(cli("info", path, "--json").out)
    assert (facts["name"], facts["bbox"], facts["tolerance"]) == ("EGM96", [8, 48, 10, 50], 0.001)
    assert facts["bytes"] == path.stat().st_size
    text = cli("info", path).out
    assert facts["identity"] in text
    assert "latitude 48 to 50, longitude 8 to 10" in text
    assert "tide_free" in text


def test_a_grid_takes_labels_a_sigma_and_a_map_grid(cli, gtx, tmp_path):
    path = tmp_path / "a.geoid"
    assert "--sigma" in cli("compile", gtx, "-o", path).out
    labels = "--name", "[bold]=1+1", "--vertical-datum", "DHHN2016", "--horizontal-frame", "ETRS89"
    done = cli("compile", gtx, "-o", path, "--sigma", 0.015, "--grid-crs", "EPSG:32632", *labels)
    assert "[bold]=1+1" in done.out
    model = undula.load(path)
    assert model.predict(48.25, 8.2) == pytest.approx((48.085, 0.015), abs=1e-5)
    assert (model.vertical_datum, model.horizontal_frame) == ("DHHN2016", "ETRS89")
    assert model.grid_crs == "EPSG:32632"
    cli("compile", gtx, "-o", path, "--interpolation", "smooth")
    assert undula.load(path).predict(48.25, 8.2)[0] == pytest.approx(48.0825, abs=1e-4)


def test_a_model_under_any_file_name_can_be_cut_down(cli, gtx, tmp_path):
    cli("compile", gtx, "-o", tmp_path / "a.bin")
    done = cli("compile", tmp_path / "a.bin", "--bbox=8.2,48.2,9,49", "-o", tmp_path / "b.geoid")
    assert "only part" in done.err
    assert undula.load(tmp_path / "b.geoid").region.bbox == (8.2, 48.2, 8.4, 48.5)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["egm96"], "--bbox"),
        (["egm69", "--bbox=8,48,9,49"], "not egm96, egm2008 or an existing file"),
        (["egm96", "--bbox=8,48,9"], "four numbers"),
        (["egm96", "--bbox=8,48,9,49", "--tolerance=nan"], "tolerance"),
        (["egm96", "--bbox=8,48,9,49", "--interpolation=bilinear"], "for grid files"),
    ],
)
def test_a_refusal_is_one_line_and_keeps_the_old_model(cli, tmp_path, arguments, cause):
    path = tmp_path / "a.geoid"
    path.write_bytes(b"old")
    done = cli("compile", *arguments, "-o", path)
    assert (done.status, done.err.count("\n"), path.read_bytes()) == (1, 1, b"old")
    assert cause in done.err


def test_the_source_is_never_overwritten(cli, gtx):
    before = gtx.read_bytes()
    assert "is an input" in cli("compile", gtx, "-o", gtx).err
    assert gtx.read_bytes() == before


def test_info_names_a_file_that_is_no_model(cli, gtx, tmp_path):
    assert "county.gtx: is not an undula model" in cli("info", gtx).err
    assert "cannot be read" in cli("info", tmp_path / "none.geoid").err
    assert "cannot be read" in cli("info", tmp_path).err


def test_compiling_says_which_boards_have_room():
    from undula.grids import GeoidGrid
    from undula.model.description import summary

    values = np.random.default_rng(0).uniform(40, 41, (900, 900))
    text = summary(undula.compile_model(GeoidGrid(40, 0, 0.01, 0.01, values)).describe())
    assert "Pico 2, Pico 2 W, ESP32-S3; too large for Pico, Pico W. Give a smaller --bbox" in text


def test_terrain_adds_centimetres_to_a_global_model_and_nothing_else(cli, gtx, data, tmp_path):
    dem = "--dem", data / "levelling/auvergne/elevation.xyz", "--grid-order", "lat-lon"
    assert (
        cli("compile", "egm2008", "--bbox=2.7,45.4,3,45.7", *dem, "-o", tmp_path / "a").status == 0
    )
    cli("compile", "egm2008", "--bbox=2.7,45.4,3,45.7", "-o", tmp_path / "b")
    places = np.linspace(45.4, 45.7, 20)[:, None], np.linspace(2.7, 3, 20)
    added = np.subtract(*(undula.load(tmp_path / name).predict(*places)[0] for name in "ab"))
    assert 0.002 < added.std() < 0.05
    assert cli("compile", gtx, *dem, "-o", tmp_path / "c").status == 1
    assert "give --dem" in cli("compile", gtx, "--surface", "quasigeoid", "-o", tmp_path / "c").err
