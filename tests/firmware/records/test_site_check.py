"""The misclosure on a known benchmark, and the checks that are kept."""

import math

import pytest

from undula.errors import UndulaError


def checks(field):
    count = int(field.request("calibration")["checks"])
    found = (field.request("calibration", "check", index) for index in range(count))
    return {check["name"]: round(float(check["offset"]), 3) for check in found}


@pytest.mark.parametrize(
    ("north", "east", "up", "warning"),
    [
        (0.012, -0.02, 0.03, ""),
        (0.0, 0.0, -0.2, "height"),
        (0.9, 1.2, 0.01, "position"),
        (-0.9, 1.2, 1.7, "height and position"),
        (300.0, -90.0, 0.0, "not on the mark"),
    ],
)
def test_the_misclosure_is_measured_less_known(field, north, east, up, warning):
    field.load_targets({"BM": (0, 0, 120.0)})
    record = field.check("BM", north, east, 120.0 + up)
    found = [float(record[key]) for key in ("north", "east", "cut")]
    assert found == pytest.approx([north, east, up], abs=0.005 if north > 100 else 0.001)
    assert record["warning"] == warning
    assert field.messages()[-1].startswith("CHECK FAILED" if warning else "Check agrees")
    assert checks(field) == ({} if north > 100 else {"BM": up})


def test_a_model_without_a_sigma_still_shows_a_wrong_pole(field):
    field.set_up(sigma=math.nan).load_targets({"BM": (0, 0, 120.0)})
    assert field.check("BM", 0, 0, 120.05)["warning"] == ""
    record = field.check("BM", 0, 0, 120.2)
    assert (record["sigma"], record["warning"]) == ("", "height")


def test_a_benchmark_needs_a_height(field):
    field.load_targets({"peg": (0, 0, math.nan)})
    with pytest.raises(UndulaError, match="no height"):
        field.check("peg", 0, 0, 120.0)


def test_checks_are_kept_replaced_dropped_and_cleared(field):
    field.survey({(0, 0): 0.5, (100, 0): 0.02, (0, 100): 0.03})
    field.check("BM0", 0, 0, 120.01)
    field.restart()
    assert checks(field) == {"BM0": 0.01, "BM1": 0.02, "BM2": 0.03}
    field.request("calibration", "drop", "BM1")
    assert list(checks(field)) == ["BM2", "BM0"]
    field.request("calibration", "clear")
    field.restart()
    assert checks(field) == {}
    assert field.request("points")["count"] == "4"


def test_a_check_too_many_is_stored_but_not_kept(field):
    field.survey({(10 * i, 0): 0.0 for i in range(17)})
    assert "16 checks" in field.messages()[-1]
    assert (len(checks(field)), field.request("points")["count"]) == (16, "17")


def test_damaged_checks_are_reported(field):
    field.survey({(0, 0): 0.02})
    saved = field.data / "checks"
    saved.write_bytes(saved.read_bytes().replace(b"BM0", b"BM1"))
    field.restart()
    assert checks(field) == {}
    assert "damaged" in field.messages()[-1]
