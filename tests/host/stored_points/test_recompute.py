"""New heights and map coordinates for stored points, in the office and by the device."""

import warnings

import pytest

from undula.errors import UndulaError
from undula.stored_points import download, fetch
from undula.stored_points.recompute import under_device_model

KEYS = ("geoid_height", "calibration", "orthometric_height", "sigma", "status")
ITRF = {"horizontal_frame": "ITRF2020"}


@pytest.fixture
def field(field_on, flat_model):
    """N is 48 m with a sigma of 0.04 m, and H is 120 m with the receiver's sigma of 0.03 m."""
    field = field_on("float32")
    field.site.lat, field.site.lon = 48.5, 8.5
    field.upload(flat_model())
    field.request("set", "pole=2", "average=2")
    return field


def calibrate(field, offset):
    field.load_targets({"BM": (0, 0, 120.0)})
    field.check("BM", 0, 0, 120 + offset, sigma=0.03)
    field.request("calibration", "propose", "shift")
    field.request("calibration", "accept")


def last_point(field, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        point = fetch(field, **options).points[-1]
    return point, " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("by_device", [False, True])
@pytest.mark.parametrize(
    ("options", "cells", "warning"),
    [
        ({}, ["47.7500", "", "120.2500", "0.0500", "ok"], ""),
        ({"bbox": (9, 48, 10, 49)}, ["", "", "", "", "outside_model"], "2 points, from 'P0001'"),
        ({"horizontal_frame": "ETRF2000"}, ["", "", "", "", "other_frame"], "stored in ITRF2020"),
    ],
    ids=["inside", "outside", "other frame"],
)
def test_a_calibrated_point_under_another_model(
    field, flat_model, by_device, options, cells, warning
):
    field.upload(flat_model(**ITRF))
    calibrate(field, 0.04)
    field.store(sigma=0.03)
    other = flat_model(47.75, name="other", vertical_datum="NAP", **options)
    field.upload(other)
    point, said = last_point(field, **({"recompute": True} if by_device else {"model": other}))
    assert [point[key] for key in KEYS] == cells
    names = "model", "vertical_datum", "calibration_method", "calibration_benchmarks"
    assert [point[key] for key in names] == ["other", "NAP", "", ""]
    assert warning in said
    assert ("1 points had a site calibration" in said) != by_device


def test_a_point_of_another_frame_or_model_is_staked_with_care(field, flat_model):
    field.upload(flat_model(**ITRF))
    field.store()
    calibrate(field, 0.04)
    field.request("points", "stake", "P0001")
    assert field.request("stakeout")["design"] == "120.0000"
    field.upload(flat_model(47.75))
    calibrate(field, 0.03)
    field.request("points", "stake", "P0001")
    assert field.request("stakeout")["design"] == "120.2200"
    field.upload(flat_model(horizontal_frame="ETRF2000"))
    with pytest.raises(UndulaError, match="Stored in another frame: ITRF2020"):
        field.request("points", "stake", "P0001")
    field.request("use", "model", "")
    field.request("points", "stake", "P0001")
    assert field.request("stakeout")["design"] == ""


def test_what_the_device_will_not_recompute(field):
    calibrate(field, 0.04)
    with pytest.raises(UndulaError, match="At most 8"):
        field.request("points", "recompute", *[1] * 9)
    (saved,) = field.data.glob("calibration-*")
    saved.write_bytes(b"")
    for words in (("points",), ("use", "model", "")):
        field.restart()
        field.request(*words)
        with pytest.raises(UndulaError, match="No model is active, or its calibration is damaged"):
            field.request("points", "recompute", 1)


def test_a_change_during_a_download_gives_no_mixed_heights(field):
    calibrate(field, 0.04)
    log = download(field)
    log.points[0]["raw_ellipsoidal_height"] = "171.0000"
    with pytest.raises(UndulaError, match="download again"):
        under_device_model(log, field)
    field.run(
        "geoid = rig.controller.geoid\nat = geoid.at\n"
        "geoid.at = lambda *place: (at(*place), geoid.calibration.undo())[0]"
    )
    with pytest.raises(UndulaError, match="calibration or the points have changed"):
        field.request("points", "recompute", 1)


def test_map_coordinates_name_their_grid(field):
    """PROJ gives 463064.131, 5371996.282 in UTM zone 32."""
    assert fetch(field, crs="EPSG:32632").points == []
    field.store()
    point, _ = last_point(field, crs="EPSG:32632")
    found = float(point["easting"]), float(point["northing"])
    assert found == pytest.approx((463064.131, 5371996.282), abs=0.001)
    assert (point["grid"], point["grid_unit"]) == ("WGS 84 / UTM zone 32N", "m")


def test_a_map_grid_is_not_degrees_and_needs_no_points(field):
    assert fetch(field, crs="EPSG:32632").points == []
    with pytest.raises(UndulaError, match="WGS 84 is not a map grid"):
        fetch(field, crs="EPSG:4326")
