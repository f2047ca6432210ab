"""The misclosure on a known benchmark, and the checks that are kept."""

import math
import warnings

import pytest

from undula.errors import UndulaError
from undula.stored_points import download
from undula.targets import Plane, compile_job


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


def shift(field):
    field.request("calibration", "propose", "shift")
    field.request("calibration", "accept")


def test_a_check_within_sigma_must_also_meet_the_users_tolerance(field):
    field.set_up(sigma=0.78).load_targets({"BM": (0, 0, 120.0)})
    for height, warning in ((120.05, ""), (119.949, "tolerance"), (122.4, "height")):
        assert field.check("BM", 0, 0, height)["warning"] == warning
    assert "CHECK FAILED: over your tolerance, but within sigma" in field.messages()
    field.request("set", "tolerance_check=0.4")
    assert field.check("BM", 0, 0, 120.39)["warning"] == ""


@pytest.mark.parametrize(
    ("up", "north", "warning"),
    [(0.072, 0, ""), (0.078, 0, "height"), (0, 0.08, ""), (0, 0.084, "position")],
)
def test_the_limits_are_three_sigmas(field, up, north, warning):
    field.request("set", "tolerance_check=1")
    field.load_targets({"BM": (0, 0, 120.0)})
    assert field.check("BM", north, 0, 120 + up)["warning"] == warning


@pytest.mark.parametrize("first", [0.02, 0.65, 3.0], ids=["agreed", "tolerance", "height"])
def test_a_failed_recheck_leaves_the_good_check_and_never_reaches_a_fit(field, first):
    field.set_up(sigma=0.78).survey({(0, 0): first})
    shift(field)
    assert field.check("BM0", 0, 0, 122 + first)["warning"] == "height"
    assert field.messages()[-2:] == [
        "CHECK FAILED in height. Pole, base, frame?",
        "Stored, but not for calibration: the earlier check stays",
    ]
    field.restart()
    assert checks(field) == {"BM0": first}
    with warnings.catch_warnings(action="ignore"):
        rows = download(field).points
    assert [(row["purpose"], row["levelled_height"]) for row in rows] == [
        ("check", "120.0000"),
        ("failed_check", ""),
    ]


@pytest.mark.parametrize(
    ("first", "north", "second", "kept"),
    [
        (2.65, 0, 0.65, 0.65),  # a wrong pole is put right
        (0.65, 0, 0.66, 0.66),  # the same again
        (0.65, 0, 0.71, 0.65),
        (0.65, 0, -1.35, 0.65),
        (-0.65, 0, 0.3, 0.3),
        (0.04, 0, 0.06, 0.04),
        (0.65, 1, 0.6, 0.65),
        (2.65, 1, 0.65, 0.65),
        (0.01, 1, 0.02, 0.01),  # beside the mark
    ],
)
def test_which_of_two_checks_stands(field, first, north, second, kept):
    field.set_up(sigma=0.78).survey({(0, 0): first})
    field.check("BM0", north, 0, 120 + second)
    assert checks(field) == {"BM0": kept}


def test_rechecks_are_compared_under_the_calibration_and_kept_without_it(field):
    field.survey({(0, 0): 0.5, (50, 0): 1.5})
    shift(field)
    assert field.check("BM0", 0, 0, 120.8)["cut"] == "-0.2000"
    assert checks(field) == {"BM0": 0.8, "BM1": 1.5}


def test_only_a_check_that_agrees_shows_that_a_zero_separation_means_h(field):
    field.load_targets({"BM": (0, 0, 120.0)})
    field.request("stake", "name", "BM")
    assert field.stand(separation=0)["question"] == "altitude"
    with pytest.raises(UndulaError, match="zero separation"):
        field.request("points", "store")
    field.request("points", "store", "check")
    field.stand(height=98.0, epochs=3, separation=0)  # the altitude is above sea level
    status = field.request("points")
    assert (status["count"], "does not show" in status["problem"]) == ("0", True)
    assert (field.request("readout")["orthometric_height"], checks(field)) == ("", {})
    assert field.check("BM", 0, 0, 120.0, separation=0)["status"] == "ok"
    field.restart()
    live = field.stand(separation=0)
    assert (live["status"], live["orthometric_height"]) == ("ok", "120.0000")


def test_another_base_is_announced_and_a_calibration_doubted_until_a_check_agrees(field):
    field.load_targets({"BM": (0, 0, 120.0)})
    assert field.check("BM", 0, 0, 120.03, base="0007")["base_id"] == "0007"
    shift(field)
    field.restart()
    (saved,) = field.data.glob("calibration-*")
    content = saved.read_bytes()
    field.check("BM", 0, 0, 120.03, base="0007")
    assert (field.stand(base="0007")["doubt"], saved.read_bytes()) == ("", content)
    assert field.stand(base="0012")["doubt"] == "CAL of another base"
    assert "Base 0012 is not the calibration's" in field.messages()[-1]
    assert field.store(base="0012")["warning"] == "CAL of another base"
    field.check("BM", 0, 0, 120.38, base="0012")
    assert field.stand(base="0012")["doubt"]
    field.check("BM", 0, 0, 120.03, base="0012")
    field.restart()
    assert [field.stand(base=base)["doubt"] for base in ("0012", "0007")] == ["", ""]
    assert field.messages()[-1] == "Base changed from 0012 to 0007: check a benchmark"


def test_an_average_holds_the_epochs_of_one_base(field):
    field.stand(base="0007")
    field.request("points", "store")
    field.stand(epochs=2, base="0007")
    field.stand(height=120.03, epochs=3, base="0012")
    record = field.request("points", "last")
    assert (record["base_id"], record["orthometric_height"]) == ("0012", "120.0300")


def test_checks_keep_their_bases_and_are_dropped_only_by_name(field):
    field.load_targets({"A": (0, 0, 120.0), "B": (50, 0, 120.0)})
    field.check("A", 0, 0, 120.0, base="0007")
    field.check("B", 50, 0, 120.0, base="0012")
    field.restart()
    assert "different bases" in field.request("calibration", "propose", "shift")["warning"]
    with pytest.raises(UndulaError, match="No check of that name"):
        field.request("calibration", "drop", "C")


def test_checks_that_are_newer_or_unreadable_are_not_taken_for_good(field):
    field.survey({(0, 0): 0.02})
    field.run(
        "storage = rig.controller.storage\nsaved = storage.read_record('checks')\n"
        "def fail(name): raise OSError(5)\n"
        "storage.read_record = fail\nrig.controller.calibration.checks.follow(saved['model'])"
    )
    with pytest.raises(UndulaError, match="storage error 5"):
        field.request("calibration", "propose", "shift")
    field.run("storage.write_record('checks', dict(saved, format='2'))")
    field.restart()
    assert field.messages()[-1] == "Saved checks are damaged: occupy them again"


def test_a_check_that_fails_or_is_not_kept_sounds_the_long_beep(field):
    def beep(name, height):
        field.check(name, 0, 0, height)
        return field.evaluate("rig.beeps[-1]")

    field.load_targets({"A": (0, 0, 120.0), "B": (0, 0, 120.0)})
    assert [beep("A", 120.0), beep("B", 120.3)] == [150, 600]
    field.run(
        "from undula_core.framing import Refused\n"
        "def fail(check): raise Refused('flash is full')\n"
        "rig.controller.calibration.checks.keep = fail"
    )
    assert beep("A", 120.0) == 600


def test_a_plane_is_no_benchmark(field):
    job = compile_job(Plane("floor", 120.0))
    field.evaluate(f"rig.send_file('job', 'job', {job!r})")
    with pytest.raises(UndulaError, match="needs a point target"):
        field.check("floor", 0, 0, 120.0)
