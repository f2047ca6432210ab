"""Shifts and planes: the fit, its sigma, and when it is and is not in force."""

import math

import numpy as np
import pytest

from fixtures.field_rig import Site
from undula.errors import UndulaError

SQUARE = {(-300, -200): 0.031, (350, -250): 0.058, (280, 320): 0.049, (-260, 270): 0.012}
FIVE = {**SQUARE, (20, 40): 0.041}


def calibrate(field, offsets, method):
    field.survey(offsets)
    proposal = field.request("calibration", "propose", method)
    field.request("calibration", "accept")
    return proposal


def design(places, method):
    return np.array([(1, *place)[: 3 if method == "plane" else 1] for place in places], float)


def sigma_by_the_manual(offsets, method, place, model):
    marks, z, r = np.array(list(offsets), float), np.array(list(offsets.values())), 0.015
    a, x = design(marks, method), design([place], method)[0]
    fitted = np.linalg.lstsq(a, z)[0]
    redundancy = len(z) - len(x)
    spread = np.hypot(*(marks - marks.mean(axis=0)).T)
    radius, distance = np.sqrt(np.mean(spread**2)), np.hypot(*(place - marks.mean(axis=0)))
    own = max(math.sqrt(max(0, model**2 - 0.36)), min(model, 0.25))

    def slope(d):
        return 1e-5 * math.sqrt(math.log(1 + (2 * own / (1e-5 * max(d, 1))) ** 2) / 2)

    local = min(model, 0.03) ** 2 + min(model**2, (1e-5 * radius) ** 2 / 2)
    expected = r**2 + local + (method == "shift") * (slope(radius) * radius) ** 2
    k = math.sqrt((3 + ((z - a @ fitted) ** 2).sum() / expected) / (3 + redundancy))
    each = r**2 + k**2 * local + max(0, k**2 - 1) * r**2
    drift = k * distance * slope(distance)
    if method == "plane":
        drift = k * distance * math.sqrt(max(0, slope(radius) ** 2 - slope(distance) ** 2))
        excess = np.linalg.norm(fitted[1:]) - 3 * k * slope(radius)
        drift += max(0, excess) * max(0, distance - spread.max())
    return math.sqrt(each * (1 + x @ np.linalg.inv(a.T @ a) @ x) + drift**2)


@pytest.mark.parametrize("method", ["shift", "plane"])
@pytest.mark.parametrize("site", [Site(), Site(0.0, 180.0, 8000.0)], ids=["Sydney", "antimeridian"])
def test_the_fit_agrees_with_numpy(field_on, runtime, site, method):
    field = field_on(runtime).set_up(site, sigma=0.3)
    proposal = calibrate(field, FIVE, method)
    a, z = design(FIVE, method), np.array(list(FIVE.values()))
    fitted = np.linalg.lstsq(a, z)[0]
    residuals = [float(cell) for cell in proposal["residuals"].split(",")]
    assert residuals == pytest.approx(z - a @ fitted, abs=0.0003)
    rms = math.sqrt(((z - a @ fitted) ** 2).sum() / (len(z) - len(fitted)))
    assert float(proposal["rms"]) == pytest.approx(rms, abs=0.0002)
    field.restart()
    for place in ((0, 0), (-310, 190), (900, -1500), (2500, 2000)):
        expected = (design([place], method) @ fitted)[0]
        live, record = field.stand(*place), field.store(*place)
        model_sigma = float(field.model.predict(*site.place(*place))[1])
        for found in (live, record):
            assert float(found["calibration"]) == pytest.approx(expected, abs=0.001)
            height = float(found["orthometric_height"])
            assert height == pytest.approx(site.ground - expected, abs=0.001)
            sigma = sigma_by_the_manual(FIVE, method, place, model_sigma)
            assert float(found["sigma"]) == pytest.approx(sigma, rel=0.02)
        assert (record["calibration_method"], record["calibration_benchmarks"]) == (method, "5")


def test_a_shift_takes_the_datum_offset_out_of_sigma_which_then_grows_with_distance(field):
    assert float(field.set_up(sigma=0.78).stand()["sigma"]) == pytest.approx(0.78, abs=0.01)
    assert "No redundancy" in calibrate(field, {(0, 0): 0.65}, "shift")["warning"]
    sigmas = [float(field.stand(north)["sigma"]) for north in (0, 1000, 4000, 16_000)]
    assert sigmas == pytest.approx([0.0474, 0.0521, 0.0861, 0.2225], rel=0.015)


def test_sigma_grows_less_over_a_model_that_states_its_short_waves(field):
    field.set_up(sigma=0.65, short_waves=0.041)
    calibrate(field, {(0, 0): 0.65}, "shift")
    field.restart()
    sigmas = [float(field.stand(north)["sigma"]) for north in (0, 4000, 16_000)]
    assert sigmas == pytest.approx([0.0474, 0.0597, 0.0723], rel=0.015)


@pytest.mark.parametrize(
    ("offsets", "sigma"), [((0.25, 0.256, 0.247), 0.0323), ((0.25, 0.45, 0.05), 0.1496)]
)
def test_benchmarks_that_agree_lower_sigma_and_others_raise_it(field, offsets, sigma):
    marks = dict(zip([(-100, 0), (100, 0), (0, 0)], offsets, strict=True))
    calibrate(field.set_up(sigma=0.3), marks, "shift")
    assert float(field.stand()["sigma"]) == pytest.approx(sigma, rel=0.015)


def test_a_tilt_that_no_geoid_has_counts_as_error_beyond_the_benchmarks(field):
    steep = {(0, 0): 0.0, (400, 0): 0.1, (0, 400): 0.0}
    calibrate(field, steep, "plane")
    expected = sigma_by_the_manual(steep, "plane", (4000, 0), 0.02)
    assert float(field.stand(4000)["sigma"]) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("model_sigma", [0.02, math.nan])
def test_sigma_grows_as_a_plane_is_extrapolated_until_h_is_withheld(field, model_sigma):
    calibrate(field.set_up(sigma=model_sigma), SQUARE, "plane")
    places = [(north, 0) for north in (0, 500, 2000, 8000, 30_000)]
    sigmas = [float(field.stand(*place)["sigma"]) for place in places]
    stated = 0.05 if math.isnan(model_sigma) else model_sigma
    expected = [sigma_by_the_manual(SQUARE, "plane", place, stated) for place in places]
    assert sigmas == pytest.approx(expected, rel=0.03)
    assert sigmas == sorted(sigmas)
    assert sigmas[-1] > 30 * sigmas[0]
    far = field.stand(31_000)
    assert (far["status"], far["orthometric_height"]) == ("outside_calibration", "")


@pytest.mark.parametrize(
    ("offsets", "method", "reason"),
    [
        ({}, "shift", "Check a benchmark first"),
        ({(0, 0): 0}, "cubic", "shift or plane"),
        ({(0, 0): 0, (99, 0): 0}, "plane", "three benchmarks"),
        ({(0, 0): 0, (500, 500): 0, (1000, 1000): 0}, "plane", "in a line"),
        ({(0, 0): 0, (700, 25): 0, (1400, -20): 0, (2000, 0): 0}, "plane", "in a line"),
        ({(0, 0): 0, (4, 0): 0, (0, 4): 0}, "plane", "too close"),
        ({(0, 0): 0, (100, 0): 0, (0, 100): 0.5}, "plane", "a benchmark is wrong"),
    ],
)
def test_what_the_checks_cannot_determine_is_refused(field, offsets, method, reason):
    if offsets:
        field.survey(offsets)
    with pytest.raises(UndulaError, match=reason):
        field.request("calibration", "propose", method)
    with pytest.raises(UndulaError, match="No calibration has been proposed"):
        field.request("calibration", "accept")


@pytest.mark.parametrize(
    ("offsets", "method", "warning"),
    [
        ({(0, 0): 1.8}, "shift", "Large shift"),
        ({(0, 0): 0.01, (99, 0): 0.0, (0, 99): 0.3}, "shift", "The benchmarks disagree"),
        ({(0, 0): 0.0, (99, 0): 0.0, (0, 99): 0.03}, "plane", "Steep tilt"),
        (FIVE, "plane", ""),
    ],
)
def test_a_doubtful_proposal_says_so(field, offsets, method, warning):
    field.survey(offsets)
    assert field.request("calibration", "propose", method)["warning"].split(":")[0] == warning


def test_nothing_changes_before_accept_and_undo_steps_back(field):
    field.survey({(0, 0): 0.05})
    field.request("calibration", "propose", "shift")
    assert field.stand()["calibration"] == ""
    field.request("calibration", "accept")
    assert field.request("readout")["calibration"] == "0.0500"
    # A later check shows the misclosure under the calibration, but is fitted without it.
    assert field.check("BM0", 0, 0, 120.07)["cut"] == "0.0200"
    assert field.request("calibration", "propose", "shift")["shift"] == "0.0700"
    field.request("calibration", "accept")
    field.restart()
    for expected in ("0.0700", "0.0500"):
        assert field.stand()["calibration"] == expected
        field.request("calibration", "undo")
    assert field.request("readout")["orthometric_height"] == "120.0000"
    with pytest.raises(UndulaError, match="No calibration is in force"):
        field.request("calibration", "undo")


def test_a_calibration_stays_with_its_model(field):
    first = field.model
    calibrate(field, {(0, 0): 0.05}, "shift")
    field.request("calibration", "propose", "shift")
    field.upload(field.site.model("site", bias=0.02))  # the same name does not make it the same
    assert "belongs to another model" in field.messages()[-1]
    assert field.store()["calibration"] == ""
    for words in (("accept",), ("propose", "shift"), ("undo",)):
        with pytest.raises(UndulaError):
            field.request("calibration", *words)
    field.upload(first)
    assert "in force" in field.messages()[-1]
    assert field.stand()["calibration"] == "0.0500"


@pytest.mark.parametrize("harm", ["flip", "truncate", "newer", "foreign"])
def test_a_damaged_calibration_withholds_h_until_the_user_decides(field, harm):
    calibrate(field, {(0, 0): 0.05}, "shift")
    (saved,) = field.data.glob("calibration-*")
    if harm in ("flip", "truncate"):
        saved.write_bytes(saved.read_bytes().replace(b"500", b"400") if harm == "flip" else b"")
    else:
        change = {"format": "2"} if harm == "newer" else {"model": "00000000"}
        field.run(
            f"s = rig.controller.storage; n = {saved.name!r}\n"
            f"s.write_record(n, dict(s.read_record(n), **{change}))"
        )
    field.restart()
    live = field.stand()
    assert (live["status"], live["orthometric_height"]) == ("calibration_damaged", "")
    assert "damaged" in field.messages()[-1]
    with pytest.raises(UndulaError, match="calibration damaged"):
        field.request("points", "store")
    if harm == "flip":
        field.request("calibration", "propose", "shift")
    field.request("calibration", "accept" if harm == "flip" else "undo")
    assert field.stand()["orthometric_height"] == ("119.9500" if harm == "flip" else "120.0000")


@pytest.mark.parametrize("method", [None, "shift", "plane"])
def test_an_idle_epoch_allocates_nothing(field_on, runtime, method):
    field = field_on(runtime).set_up()
    if method:
        calibrate(field, SQUARE, method)
    field.stand(2500, 2500)
    field.run(
        """
import micropython

def walk(controller, readout):
    micropython.heap_lock()
    for nmin in range(0, 1_000_000_000, 7_000_000):
        readout.position[1] = readout.position[3] = nmin
        controller.calibration.apply(readout)
        controller.recorder.update(readout)
    micropython.heap_unlock()
    return readout.status, readout.calibration_tmm is not None
"""
    )
    assert field.evaluate("walk(rig.controller, rig.controller.readout)") == ("ok", bool(method))


def test_a_calibration_gives_no_height_to_an_epoch_that_has_none(field):
    calibrate(field, {(0, 0): 0.05}, "shift")
    for receiver, status in (({"separation": 0}, "zero_separation"), ({"quality": 0}, "no_fix")):
        live = field.stand(**receiver)
        assert (live["status"], live["orthometric_height"]) == (status, "")


# Long, skewed and lopsided, so that no term of the manual's sigma vanishes.
VALLEY = {(-9000, -6000): 0.1, (-2000, -3500): 0.32, (1000, 3000): 0.05, (4000, 11_000): 0.4}
VALLEY[2500, 1000] = 0.2


@pytest.mark.parametrize("method", ["shift", "plane"])
def test_sigma_over_a_wide_network(field, method):
    calibrate(field.set_up(sigma=0.3), VALLEY, method)
    places = [(0, 0), (9000, -9000), (-12_000, -15_000), (14_000, 3000)]
    assert [float(field.stand(*place)["sigma"]) for place in places] == pytest.approx(
        [sigma_by_the_manual(VALLEY, method, place, 0.3) for place in places], rel=0.02
    )
    # The outermost benchmark is 10.9 km from their centre at (-700, 1100), and H reaches 30 more.
    assert [field.stand(north, 1100)["status"] for north in (40_150, 40_450)] == [
        "ok",
        "outside_calibration",
    ]


PROPOSE = """
from undula_core.framing import Refused
from undula_device.records.checks import Check
from undula_device.records.fitting import Proposal

def verdict(method, model_tmm, marks):
    checks = [
        Check("%d %d %d 150 %d mark" % (north * 542622, east * 538989, offset, model_tmm), base)
        for north, east, offset, base in marks
    ]
    try:
        proposal = Proposal(method, checks)
        list(proposal.fit())
        return proposal.warning or ""
    except Refused as error:
        return str(error)

print([verdict(*case) for case in CASES])
"""


def pair(offset_tmm, apart_tmm=0, base=""):
    return [(0, 0, offset_tmm - apart_tmm, "7"), (0, 0, offset_tmm + apart_tmm, base)]


def tilted(rise_tmm):
    return [(north, east, rise_tmm * north // 100, "") for north in (0, 100) for east in (0, 100)]


def diamond(long, wide):
    """Turned by 45 degrees, with these half diagonals."""
    return [
        (north, north * side, 0, "")
        for size, side in ((long, 1), (wide, -1))
        for north in (size, -size)
    ]


def test_the_limits_of_each_warning_and_refusal(micropython_on):
    verdicts = [
        *((("shift", 200, pair(sign * 5000)), "") for sign in (1, -1)),
        *((("shift", 200, pair(sign * 5001)), "Large shift") for sign in (1, -1)),
        (("shift", 3000, pair(9000)), ""),
        (("shift", 3000, pair(-9001)), "Large shift"),
        (("shift", 9000, pair(20_000)), ""),
        *((("shift", 9000, pair(sign * 20_001)), "Large shift") for sign in (1, -1)),
        (("shift", 200, pair(0, 530)), ""),  # three sigmas of 25 mm are 53 mm each way
        (("shift", 200, pair(0, 531)), "The benchmarks disagree"),
        (("shift", 200, pair(0, base="7")), ""),
        (("shift", 200, pair(0, base="8")), "The checks are from different bases"),
        (("plane", 200, tilted(100)), ""),
        (("plane", 200, tilted(101)), "Steep tilt"),
        (("plane", 200, tilted(1000)), "Steep tilt"),
        (("plane", 200, tilted(1001)), "Tilt over 1 m/km"),
        (("plane", 200, diamond(1000, 101)), ""),
        (("plane", 200, diamond(1000, 99)), "Benchmarks are in a line or too close"),
        (("plane", 200, diamond(20, 6)), ""),
        (("plane", 200, diamond(20, 4)), "Benchmarks are in a line or too close"),
    ]
    found = micropython_on("float32").evaluate(PROPOSE, CASES=[case for case, _ in verdicts])
    assert [text.split(":")[0] for text in found] == [expected for _, expected in verdicts]


WALK = """
from undula_core.position import from_nmin
from undula_device.records.correction import Correction

kept, same = Correction(TEXT), []
for lat, lon, model_tmm in STOPS:
    position, fresh = from_nmin(lat, lon), Correction(TEXT)
    fresh.locate(position, model_tmm), kept.locate(position, model_tmm)
    same.append((kept.value_tmm, kept.sigma_tmm) == (fresh.value_tmm, fresh.sigma_tmm))
print((same.count(False), kept.value_tmm))
"""


def test_a_correction_does_not_depend_on_the_way_that_led_to_a_place(micropython_on):
    """It keeps what it worked out for a minute of arc, and for a patch of 4 m."""
    minute, patch = 10**9, 1 << 21
    steps = [(0, minute), (minute, 0), (0, -minute), (0, patch), (patch, 0), (-patch, 256 * patch)]
    steps += [(0, patch << shift) for shift in range(7)] + [
        (patch << shift, 0) for shift in range(8)
    ]
    places = np.cumsum([(0, 0), *steps, (0, 0)], axis=0).tolist()
    stops = [(lat, lon, 200) for lat, lon in places]
    stops[-1] = (*places[-1], 900)
    # A plane at the origin that rises 50 mm a kilometre to the north and falls 20 to the east.
    text = "plane 4 0 0 1000 500 -200 300 200 9000 2000 7000 300 400 100 200"
    differences, value_tmm = micropython_on("float32").evaluate(WALK, TEXT=text, STOPS=stops)
    north_km, east_km = np.array(places[-1]) / minute * (1.842905, 1.855325)
    assert differences == 0
    assert value_tmm == pytest.approx(1000 + 500 * north_km - 200 * east_km, abs=1)


def test_only_a_larger_sigma_of_the_model_is_added(micropython_on):
    script = """
        from undula_core.position import from_nmin
        from undula_device.records.correction import Correction
        correction = Correction("shift 1 0 0 1000 0 0 300 200 0 0 0 0 0 100 200")
        here = from_nmin(0, 0)
        print([correction.locate(here, tmm) and correction.sigma_tmm for tmm in (50, 200, 700)])
    """
    assert micropython_on("float32").evaluate(script) == [300, 300, 800]


def test_a_proposal_is_accepted_only_as_it_was_shown(field):
    field.survey({(0, 0): 0.05, (50, 0): 0.07})
    field.request("calibration", "propose", "shift")
    field.run(
        "calibration = rig.controller.calibration\nshown = calibration._proposal\n"
        "def accept(proposal):\n"
        " try: return calibration.accept(proposal)\n"
        " except Exception as error: return str(error)"
    )
    field.request("calibration", "drop", "BM1")
    assert field.evaluate("accept(shown), accept(None)") == (
        "The checks have changed: fit again",
        "No calibration has been proposed",
    )
    field.request("calibration", "propose", "shift")
    assert field.evaluate("accept(shown)") == "The checks have changed: fit again"
    assert field.stand()["calibration"] == ""
    assert field.evaluate("accept(calibration._proposal)") is None
    assert field.stand()["calibration"] == "0.0500"
    field.request("calibration", "undo")
    assert list(field.data.glob("calibration-*")) == []


def test_a_failed_fit_leaves_no_earlier_proposal_to_accept(field):
    field.survey({(0, 0): 0.05})
    field.request("calibration", "propose", "shift")
    for words in (("propose", "plane"), ("accept",)):
        with pytest.raises(UndulaError):
            field.request("calibration", *words)


@pytest.mark.parametrize("words", [("undo",), ("accept",)])
def test_a_calibration_that_cannot_be_read_is_neither_ignored_nor_replaced(field, words):
    calibrate(field, {(0, 0): 0.05}, "shift")
    field.run(
        "storage, calibration = rig.controller.storage, rig.controller.calibration\n"
        "read = storage.read_record\n"
        "def fail(name):\n"
        " if name.startswith('calibration'): raise OSError(5)\n"
        " return read(name)\n"
        "storage.read_record = fail\ncalibration.follow(rig.controller.model)"
    )
    assert field.messages()[-1] == "Calibration unreadable: switch off and on"
    assert field.stand()["status"] == "storage_error"
    for answer in ("Calibration unreadable", "Calibration restored"):
        field.request("calibration", "propose", "shift")
        with pytest.raises(UndulaError, match=answer):
            field.request("calibration", *words)
        field.run("storage.read_record = read")
    assert field.request("readout")["calibration"] == "0.0500"
