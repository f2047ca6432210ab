"""From a receiver's sentences to the signal and the screen, and what is kept across a restart."""

from pathlib import Path

import numpy as np
import pytest

from undula.grids import GeoidGrid
from undula.link import Device
from undula.model import compile_model
from undula.targets import Line, Plane, Points, compile_job

CASES = Path(__file__).parents[2] / "cases"
HOME = 47.5, 15.0
PEGS = Points(["A", "B"], [47.5, 47.501], [15, 15], [450, 450])


@pytest.fixture(scope="module")
def model():
    return compile_model(GeoidGrid(44, 7, 6, 10, np.full((2, 2), 48.0)))


@pytest.fixture
def staking(surveyor, model):
    """A surveyor looking at the way to the first target. H is 50 m below the antenna."""

    def start(*designs, **settings):
        user = surveyor(model, runtime="float32", settings={"pole": 2} | settings)
        with Device(user.simulator.port) as device:
            device.send_file("job", "site", compile_job(*designs))
        user.press("up")
        return user

    return start


def state(user, *choice):
    with Device(user.simulator.port) as device:
        return device.request("stake", *choice)


@pytest.mark.parametrize(
    ("log", "failing"),
    [
        ("old-corrections", "LIMIT: correction age"),
        ("stake-poor-sigma", "LIMIT: sigma"),
        ("four-decimal-minutes", "coarse position"),
    ],
)
def test_no_signal_while_a_limit_fails_and_the_screen_says_which(staking, log, failing):
    minutes = (18.7407, 7.4074) if "four" in log else (18.740736, 7.407402)
    user = staking(Points(["PEG"], 47 + minutes[0] / 60, 8 + minutes[1] / 60, 450))
    user.simulator.feed((CASES / "receivers" / f"{log}.nmea").read_bytes())
    user.simulator.finish()
    user.simulator.advance(250)
    assert failing in user.text()
    now = state(user)
    assert (now["distance"], now["cut"], now["within"]) == ("0.000", "0.0000", "0")
    assert (now["failing"], user.simulator.beeps) == (failing.removeprefix("LIMIT: "), [])


@pytest.mark.parametrize(
    ("settings", "receiver", "antenna", "cut"),
    [
        ({}, {}, 500.123, "CUT 0.123"),
        ({}, {}, 499.877, "FILL 0.123"),
        ({"units": "ft"}, {}, 530.48, "CUT 100.000"),
        ({"units": "usft"}, {}, 499.877, "FILL 0.404"),
        ({}, {"correction_age": 30}, 500.163, "CUT ~0.2"),
        ({}, {"quality": 1, "sigma": 5}, 497.4, "FILL ~3"),
        ({"min_fix": "single", "max_sigma": 9}, {"quality": 1, "sigma": 5}, 497.4, "FILL ~3"),
        ({"min_fix": "float", "max_sigma": 9}, {"quality": 5, "sigma": 0.2}, 500.34, "CUT ~0.3"),
    ],
)
def test_a_cut_has_the_decimals_that_the_fix_is_good_for(staking, settings, receiver, antenna, cut):
    user = staking(PEGS, **settings)
    user.stand(*HOME, antenna, 2, **receiver)
    assert user.text().splitlines()[-1] == cut
    assert ("H 4" in user.text() or "H 1" in user.text()) == ("~" not in cut)


def test_the_edges_of_both_tolerances(field):
    script = """
        from field import *
        from undula_device.stakeout.tolerance import nearness, too_coarse
        settings = controller.settings
        settings.tolerance_horizontal_tmm, settings.tolerance_vertical_tmm = 300, 100
        print([nearness(distance, 0, settings) for distance in (None, 30, 31, 60, 61)])
        for sign in (1, -1):
            print([nearness(0, sign * cut, settings) for cut in (100, 101, 200, 201)])
        found = []
        for step, sigma in ((300, 600), (301, 0), (0, 601)):
            readout.position_step_tmm, readout.horizontal_sigma_tmm = step, sigma
            found.append(too_coarse(readout, settings))
        print(found)
    """
    assert field.run(compile_job(PEGS), script) == [
        [0, 0, 1, 1, 2],
        [0, 1, 1, 2],
        [0, 1, 1, 2],
        [False, True, True],
    ]


def test_a_level_signals_by_its_cut_alone_and_takes_a_height_offset(field):
    script = """
        from field import *
        stakeout.select(0)
        heights = 4_499_700, 4_499_900, 4_499_900, 4_497_000
        for height, offset in zip(heights, (0, 0, -3000, -3000)):
            stakeout.set_height_offset(offset)
            stand(HOME, height, sigma=9000)
            print((stakeout.cut_tmm, stakeout.within, board.beeps))
        print(stakeout.as_staked(array("i", HOME), 4_497_100)["cut"])
    """
    assert field.run(compile_job(Plane("slab", 450)), script, HOME=field.position(*HOME)) == [
        (-300, False, 0),
        (-100, True, 1),
        (2900, False, 1),
        (0, True, 2),
        0.01,
    ]


def test_a_road_is_set_out_with_the_buttons(staking):
    user = staking(Line("drain", [47.5, 47.501], [15, 15], [450, 451], start_chainage=1200))
    user.stand(47.5003, 15.00002, 500, 2)
    assert user.text().splitlines()[1:4] == ["drain", "Ch 1+233.35", "Offset R 1.507 walk"]
    user.press("back", "back")
    user.choose("Stake out", "Station and offsets", "Station")
    user.enter("0000007000")  # 1233 becomes 1230, as the 3 turns round
    user.choose("Offset")
    user.enter("1003500")
    user.choose("Crossfall")
    user.enter("10200")
    user.choose("Height offset")
    user.enter("100300")
    assert user.text().splitlines()[1:6] == [
        "Height offset -0.300",
        "Station 1+230.00",
        "Offset L 3.500",
        "Interval 20.000",
        "Crossfall -2.00%",
    ]
    user.choose("Set out stations")
    user.press("down")
    user.wait(1)
    assert user.text().splitlines()[1:] == [
        "1+240.00 drain",
        "Peg L 3.500",
        "Go N 6.646 walk",
        "Go W 5.007",
        "H offs -0.300 -2.00%",
        "CUT 0.010",
    ]
    user.press("up", "up")
    user.wait(1)
    assert user.text().splitlines()[1] == "1+200.00 BEG"


def test_stations_as_text(field):
    script = """
        from undula_device.panel.guidance import station_text
        print([station_text(value, "m") for value in (12_345_600, 9_999_950, -1_531_000, -40)])
        print([station_text(3_762_939, "ft"), station_text(1_200_000_000, "usft")])
    """
    assert field.run(b"", script) == [
        ["1+234.56", "1+000.00", "-0+153.10", "0+000.00"],
        ["12+34.56", "3937+00.00"],
    ]


def test_no_flash_is_written_while_staking_and_a_restart_asks_before_going_on(staking):
    user = staking(PEGS)
    sim, record = user.simulator, user.simulator.data / "target"
    sim.advance(3100)  # with no position, A is saved
    saved = record.read_bytes()
    user.stand(*HOME, 500, 2)
    user.press("down")
    user.wait(8)
    assert (state(user)["target"], record.read_bytes()) == ("B", saved)
    sim.restart()
    sim.beeps.clear()
    user.wait(2)
    user.press("up")
    user.wait(1)
    assert user.text().splitlines()[1:3] == ["Last saved target:", "A"]
    assert (state(user)["resumed"], sim.beeps) == ("1", [])
    user.press("ok")
    user.wait(1)
    assert ("CUT 0.000" in user.text(), sim.beeps) == (True, [150])


def test_the_height_above_the_cut_is_marked_when_rough_and_absent_without_a_pole(staking):
    user = staking(PEGS, min_fix="float", max_sigma=9, tolerance_horizontal=0.5)
    user.stand(*HOME, 500.34, 2)
    assert user.text().splitlines()[-2].endswith(" H 450.340")
    user.stand(*HOME, 500.34, 2, quality=5, sigma=0.2)
    assert user.text().splitlines()[-2].endswith(" H~450.3")
    user = staking(PEGS, pole="unset")
    user.stand(*HOME, 500.34, 2)
    assert "452" not in user.text()
    assert "POLE" in user.text().splitlines()[-1]


@pytest.mark.parametrize(
    ("change", "row"),
    [("set_height_offset(-3000)", "H offs -0.300"), ("set_crossfall(250)", "H offs 0.000 2.50%")],
)
def test_whatever_is_added_to_the_design_is_on_the_screen(staking, change, row):
    user = staking(Line("drain", [47.499, 47.501], [15, 15], [450, 450]))
    user.simulator.evaluate(f"controller.stakeout.{change}")
    user.stand(*HOME, 500, 2)
    assert user.text().splitlines()[-2] == row


def test_the_cut_is_lit_only_within_tolerance(staking):
    user = staking(PEGS)
    for antenna, lit in ((500.1, False), (500.001, True), (499.9, False)):
        user.stand(*HOME, antenna, 2)
        pixels = user.simulator.screen().pixels
        assert (pixels[6 * 128] == 255, pixels[7 * 128] == 255) == (lit, lit)


def test_a_level_names_the_unit_of_its_design_height(staking):
    user = staking(Plane("slab", 304.8), units="ft")
    user.stand(*HOME, 354.8, 2)
    assert user.text().splitlines()[1:3] == ["slab", "Design 1000.000 ft"]


def test_the_last_saved_target_can_be_declined(staking):
    user = staking(PEGS)
    user.simulator.advance(3100)
    user.simulator.restart()
    user.stand(*HOME, 500, 2)
    user.press("up")
    user.wait(1)
    assert "Last saved target:" in user.text()
    user.press("back")
    user.wait(1)
    assert (state(user)["target"], user.simulator.beeps) == ("", [])
    assert user.text().splitlines()[2] == "450.000"


def test_storage_errors_are_told_and_nothing_is_taken_for_absent(float32_field):
    script = """
        from field import *
        from undula_core.framing import Refused
        def fail(*arguments): raise OSError(5)
        stakeout.select(1)
        stakeout.remember()
        controller.storage.read_record = fail
        stakeout._activate(open("test.job", "rb"))
        stakeout.remember()
        print((stakeout.name, controller.notices.messages, "target" in os.listdir("flash")))
        stakeout._job.read = fail
        try:
            stakeout.select(0)
        except Refused as error:
            print(repr(str(error)))
    """
    assert float32_field.run(compile_job(PEGS), script) == [
        (None, ["last target: storage error 5"], True),
        "storage error 5",
    ]


def test_codes_and_a_point_that_is_not_in_the_job(field):
    script = """
        from field import *
        stand(HERE, 4_500_000)
        stakeout.stake("P0007", array("i", THERE), 4_499_000)
        way = stakeout.north_mm, stakeout.cut_tmm
        print((stakeout.codes(), stakeout.name, stakeout.index) + way)
    """
    places = {"HERE": field.position(*HOME), "THERE": field.position(47.5001, 15)}
    job = compile_job(codes=["KERB", "Trée"])
    assert field.run(job, script, **places) == [(["KERB", "Trée"], "P0007", None, 11118, 1000)]


def test_what_stops_the_signal_and_what_lets_it_sound_again(field):
    on = "readout.failing = None; readout.position_step_tmm = 0; readout.status = 'ok'"
    steps = [
        # what changes; then within, beeps so far, failing, cut, reason
        ("pass", (True, 1, None, -100, None)),
        ("readout.orthometric_tmm = 4_499_799", (False, 1, None, -201, None)),
        ("readout.orthometric_tmm = 4_500_100", (True, 1, None, 100, None)),
        ("readout.failing = 'sigma'", (False, 1, "sigma", 100, None)),
        ("readout.position_step_tmm = 1852", (False, 1, "sigma", 100, None)),
        ("readout.failing = None", (False, 1, "coarse position", 100, None)),
        (on, (True, 2, None, 100, None)),
        ("readout.status = 'coarse_height'", (False, 2, None, 100, None)),
        (on, (True, 3, None, 100, None)),
        ("readout.pole_set = False", (False, 3, None, None, "no_pole")),
        ("readout.pole_set = True", (True, 4, None, 100, None)),
        ("stakeout.select(0); values()", (True, 5, None, 100, None)),
        # A search for the segment neither signals nor counts as leaving.
        (
            "stakeout._target._segments = []; stakeout._target._leeway = 0",
            (False, 5, None, None, "searching"),
        ),
        ("values()", (True, 5, None, 100, None)),
        ("stakeout.set_height_offset(150)", (True, 6, None, -50, None)),
        ("stakeout.resumed = True; stakeout._signalled = False", (True, 6, None, -50, None)),
        ("stakeout.set_crossfall(0)", (True, 7, None, -50, None)),
        ("readout.failing = 'sigma'", (False, 7, "sigma", -50, None)),
        ("readout.lose('stale')", (False, 7, None, None, "stale")),
        (
            "stakeout.select(2); stand(HOME, 0, status='coarse_height')",
            (True, 8, None, None, "no_design_height"),
        ),
    ]
    script = """
        from field import *
        stakeout.select(1)
        stand(HOME, 4_499_900)
        for step in STEPS:
            exec(step)
            stakeout.update(readout)
            shown = stakeout.failing, stakeout.cut_tmm, stakeout.reason
            print((stakeout.within, board.beeps) + shown)
    """
    line = Line("line", [47.499, 47.501], [15, 15], [450, 450])
    job = compile_job(line, Points(["A", "flat"], [47.5] * 2, [15] * 2, [450, np.nan]))
    results = field.run(job, script, STEPS=[step for step, _ in steps], HOME=field.position(*HOME))
    assert results == [expected for _, expected in steps]


def test_each_change_of_what_is_set_out_counts_and_reaches_the_record(field):
    script = """
        from field import *
        stand(HOME, 4_500_000)
        for change in CHANGES:
            before = stakeout.selection
            exec(change)
            record = stakeout.as_staked(array("i", HOME), 4_500_000)
            print((stakeout.selection - before, stakeout.height_tmm, [record[k] for k in NAMES]))
        print(repr(stakeout.as_staked(array("i", HOME), None)["cut"]))
    """
    changes = [
        "select(0)",
        "go_to(1_000_000, -20_000)",
        "set_crossfall(300)",
        "set_height_offset(-2500)",
        "select(1)",
    ]
    keys = (
        "design_chainage design_offset crossfall height_offset design_height cut north east".split()
    )
    job = compile_job(Line("line", [47.499, 47.501], [15, 15], [450, 450]), PEGS)
    changes = [f"stakeout.{change}" for change in changes]
    assert field.run(job, script, CHANGES=changes, NAMES=keys, HOME=field.position(*HOME)) == [
        (1, None, ["", "", "", "", "450.0000", "0.0000", "0.000", "0.000"]),
        (1, None, ["100.0000", "-2.0000", "", "", "450.0000", "0.0000", "11.181", "2.000"]),
        (1, None, ["100.0000", "-2.0000", "3.00", "", "450.0600", "-0.0600", "11.181", "2.000"]),
        (
            1,
            None,
            ["100.0000", "-2.0000", "3.00", "-0.2500", "449.8100", "0.1900", "11.181", "2.000"],
        ),
        (1, 4_500_000, ["", "", "", "", "450.0000", "0.0000", "0.000", "0.000"]),
        "",
    ]


def test_cuts_as_text(field):
    script = """
        from field import *
        from undula_device.panel.guidance import _decimals, cut_text
        print([cut_text(*each) for each in CUTS])
        found = []
        for readout.receiver_sigma_tmm, readout.failing, readout.status in READOUTS:
            found.append(_decimals(readout))
        print(found)
    """
    cuts = [(0, "m"), (-10, "m"), (3048, "ft"), (-1490, "m", 1), (1500, "m", 1), (25_000, "m", 0)]
    readouts = [(sigma, None, "ok") for sigma in (None, 500, 501, 5000, 5001)]
    readouts += [(100, "sigma", "ok"), (100, None, "coarse_height")]
    assert field.run(compile_job(PEGS), script, CUTS=cuts, READOUTS=readouts) == [
        ["CUT 0.000", "FILL 0.001", "CUT 1.000", "FILL ~0.1", "CUT ~0.2", "CUT ~3"],
        [3, 3, 1, 1, 0, 1, 1],
    ]


def test_no_value_outlives_what_it_was_about(field):
    script = """
        from field import *
        def show(): print((stakeout.reason, stakeout.arrow_cdeg, stakeout.distance_mm))
        def walk():
            for position in (SOUTH, HOME):
                stand(position)
        show()
        stakeout._show(2)
        show()
        walk()
        stakeout.select(2)
        show()
        stakeout.select(None)
        stakeout.select(2)
        show()
        walk()
        stakeout._target.locate = lambda position, result: result.clear()
        stand(HOME)
        show()
        print(repr(stakeout.as_staked(readout.position, 0)["cut"]))
    """
    places = {"HOME": field.position(*HOME), "SOUTH": field.position(47.4999, 15)}
    assert field.run(compile_job(Plane("slab", 1), PEGS), script, **places) == [
        (None, None, None),
        ("no_data", None, None),
        (None, 0, 111_181),
        (None, None, 111_181),
        ("no_design_height", None, None),
        "",
    ]
