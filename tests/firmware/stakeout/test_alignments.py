"""Alignments on the device, against their true curves and a railway's published tables."""

import csv
import random
import zlib
from pathlib import Path

import numpy as np
import pytest
from pyproj import Transformer

from tools.bench.roads import EPSG, Road
from undula.targets import Line, TargetReader, compile_job

pytestmark = pytest.mark.filterwarnings("ignore::undula.errors.UndulaWarning")
SAMPLES = Path(__file__).parents[2] / "samples"
BENDS = Road(
    [
        (60, 0, 0),
        (32, 0, 50),
        (40, 50, 50),
        (20, 50, 120),
        (25, 120, 0),
        (45, -50, -50),
        (300, 0, 0),
    ],
    [(-20, 600, 0), (80, 606, 90), (250, 597.5, 150), (502, 600, 0)],
    start=-20,
    origin=500_000 + 5_260_000j,  # where the grid's scale is 0.9996
)
EQUATIONS = '<StaEquation staInternal="100" staAhead="1000"/>'
EQUATIONS += '<StaEquation staInternal="300" staAhead="1150"/>'
COMMANDS = """
    from field import *
    from undula_core.framing import Refused
    stakeout.select(0)
    for command in COMMANDS:
        if isinstance(command, tuple):
            stand(command[:4], command[4])
            command = ""
        if command.startswith("units"):
            controller.settings.units, command = command[6:], ""
        steps = stakeout.serve(*command.split())
        try:
            while True:
                next(steps)
        except StopIteration as end:
            print(end.value)
        except Refused as error:
            print(repr(str(error)))
"""


def degrees(places, crs=EPSG):
    places = np.asarray(places)
    return Transformer.from_crs(crs, 4326, always_xy=True).transform(places.real, places.imag)[::-1]


@pytest.fixture
def job(tmp_path):
    def compiled(text):
        (tmp_path / "road.xml").write_text(text)
        return compile_job(*TargetReader().design(tmp_path / "road.xml").designs)

    return compiled


def at(field, station, offset=0, height=0):
    return (*field.position(*degrees(BENDS.place(station, offset))), round(height * 1e4))


def shown(results):
    keys = (("chainage_mm", 1e3), ("offset_mm", 1e3), ("design_tmm", 1e4))
    return np.array([[result[key] / scale for key, scale in keys] for result in results])


def test_within_a_millimetre_also_twenty_metres_beside_a_fifty_metre_radius(field, job):
    near_joints = (BENDS.joints[1:-1, None] + [-0.04, -0.003, 0, 0.003, 0.04]).ravel()
    stations = np.sort(np.append(np.linspace(-20, 502, 150), near_joints))
    wanted = [(s, offset, BENDS.height(s)) for offset in (-20, 0.3, 20) for s in stations]
    places = [BENDS.place(s, offset) for s, offset, _ in wanted]
    results = field.visit(job(BENDS.landxml()), 0, *degrees(places))
    np.testing.assert_allclose(shown(results), wanted, rtol=0, atol=0.0012)
    np.testing.assert_allclose(
        [result["distance_mm"] for result in results], np.abs(wanted)[:, 1] * 1000.4, atol=1
    )


def test_the_way_back_to_a_curve_is_square_to_it(float32_field, job):
    stations = np.linspace(45, 200, 12)
    results = float32_field.visit(
        job(BENDS.landxml()), 0, *degrees([BENDS.place(s, 8) for s in stations])
    )
    wanted = [(BENDS.place(s) - BENDS.place(s, 8)) * 1000.4 for s in stations]
    np.testing.assert_allclose(
        [complex(r["east_mm"], r["north_mm"]) for r in results], wanted, atol=1.5
    )


def test_a_peg_is_where_the_design_puts_it(field, job):
    pegs = [(s, offset) for s in np.linspace(-20, 502, 28).round(3) for offset in (-20, 20)]
    commands = [
        each
        for s, offset in pegs
        for each in (f"station {s} {offset}", at(field, s, offset, BENDS.height(s)))
    ]
    replies = field.run(job(BENDS.landxml()), COMMANDS, COMMANDS=commands)[1::2]
    assert max(float(reply["distance"]) for reply in replies) <= 0.001
    assert max(abs(float(reply["cut"])) for reply in replies) <= 0.0005


def test_crossfall_and_height_offset(field, job):
    commands = [
        at(field, 0, -4, 601),
        "crossfall -2.5",
        "height_offset -0.35",
        at(field, 0, 6, 601),
    ]
    commands += [
        "station 10 -2",
        "station off",
        "next",
        "offset 1",
        "crossfall 101",
        "height_offset x",
    ]
    *replies, no_peg, steep, text = field.run(job(BENDS.landxml()), COMMANDS, COMMANDS=commands)
    # The centre line is at 601.2 m at station 0, and at 601.8 m at station 10.
    assert [(reply["design"], reply["cut"]) for reply in replies] == [
        ("601.2000", "-0.2000"),
        ("601.1000", "-0.1000"),
        ("600.7500", "0.2500"),
        ("600.7000", "0.3000"),
        ("601.4000", "-0.4000"),
        ("600.7000", "0.3000"),
        ("601.2000", "-0.2000"),  # choosing a target anew drops them both
    ]
    keys = "design_chainage design_offset crossfall height_offset chainage offset distance".split()
    assert [
        replies[4][key] for key in keys
    ] == "10.0000 -2.0000 -2.50 -0.3500 0.000 6.000 12.811".split()
    assert (no_peg, steep, text) == (
        "choose a station first",
        "a crossfall is at most 100%",
        "height_offset needs a number",
    )


def stops(replies):
    return " ".join(
        reply
        if isinstance(reply, str)
        else f"{float(reply['design_chainage']):.6g}{reply['key_point']}"
        for reply in replies
    )


def test_stepping_goes_by_the_interval_and_through_key_points_and_equations(field, job):
    commands = ["interval 100"] + ["forward"] * 21 + ["back"] * 21
    replies = field.run(job(BENDS.landxml(EQUATIONS)), COMMANDS, COMMANDS=commands)[1:]
    onward = (
        "-20BEG 0 35BVC 40TS 72SC 84.0909HP 1000EQ 1012CS 1025EVC 1032SS 1057SC 1075BVC 1100 "
        "1102PT 1150EQ 1150.17LP 1175EVC 1200 1300 1352END"
    )
    assert stops(replies[:21]) == onward + " the line ends here"
    assert stops(replies[21:]).split()[:19] == onward.split()[-2::-1]
    assert replies[-1] == "the line starts here"


def test_stations_after_equations(field, job):
    commands = [
        at(field, 99.9, 3),
        at(field, 100.1, 3),
        "station 500",
        "station 1353",
        "station -21",
    ]
    commands += ["station 1160", "station off", at(field, 400), "station 1160"]
    before, after, *refused, first, _, _, second = field.run(
        job(BENDS.landxml(EQUATIONS)), COMMANDS, COMMANDS=commands
    )
    assert (before["chainage"], after["chainage"]) == ("99.900", "1000.100")
    assert refused == ["that station is not on this line"] * 3
    # Stations 1150 to 1200 come twice; the one nearer the pole is meant.
    heights = [float(reply["design"]) for reply in (first, second)]
    assert heights == pytest.approx([BENDS.height(260), BENDS.height(310)], abs=5e-4)


def test_a_plain_line_is_stepped_in_whole_survey_feet_from_the_pole(float32_field):
    line = Line("drain", [47, 47.01, 47.01], [8, 8, 8.001], [10, 11, 12], start_chainage=30_000)
    commands = ["units usft", (*float32_field.position(47.0099, 8), 0)] + ["forward"] * 3
    *_, first, corner, second = float32_field.run(compile_job(line), COMMANDS, COMMANDS=commands)
    feet = [float(reply["design_chainage"]) * 3937 / 1200 for reply in (first, second)]
    assert feet == pytest.approx([102_050, 102_100], abs=0.001)
    assert (corner["key_point"], corner["design"]) == ("PI", "11.0000")


def test_a_released_job_says_that_it_has_no_stations(float32_field):
    (reply,) = float32_field.run(
        (SAMPLES / "site-v1.job").read_bytes(), COMMANDS, COMMANDS=["forward"]
    )
    assert reply == "this job has no stations: send it again"


def test_no_height_where_the_profile_has_none(float32_field, job):
    short = Road([(100, 200, 200)], [(20, 10, 0), (80, 16, 0)], origin=BENDS.place(0))
    places = [short.place(s) for s in (19.9, 20.1, 79.9, 80.1)]
    content = job(short.landxml())
    results = float32_field.visit(content, 0, *degrees(places))
    assert [r["design_tmm"] for r in results] == [None, 100_100, 159_900, None]
    assert results[0]["reason"] == "no_design_height"
    replies = float32_field.run(
        content,
        COMMANDS,
        COMMANDS=[at(float32_field, 0), "crossfall 2", "station 19", "station 20", "station 80"],
    )[2:]
    assert [reply["design"] for reply in replies] == ["", "10.0000", "16.0000"]


def test_an_epoch_beside_a_curve_allocates_nothing(float32_field, job):
    script = """
        from field import *
        import micropython
        track = [array("i", position[:4]) for position in TRACK]
        stakeout.select(0)
        def walk():
            micropython.heap_lock()
            try:
                for position in track:
                    readout.position = position
                    stakeout.update(readout)
            finally:
                micropython.heap_unlock()
        for station in (None, 500_000):
            stakeout.go_to(station)
            stand(track[0], 6_000_000)
            values()
            walk()
            print(stakeout.chainage_mm)
    """
    track = [at(float32_field, 80 + step / 50, 3) for step in range(11)]
    assert float32_field.run(job(BENDS.landxml()), script, TRACK=track) == [80_200] * 2


def table(path):
    with open(path, encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_a_railway_agrees_with_its_published_tables(float32_field, data):
    folder = data / "designs"
    content = compile_job(*TargetReader(EPSG).design(folder / "Alignment_exchange.xml").designs)
    plan = table(folder / "Alignment_horizontal.csv")
    stations = [
        float(row["From (mileage)"])
        for row in table(folder / "Stationing_values_horizontal_segments.csv")
    ]
    wanted, places = [], []
    for row, station in zip(plan, stations, strict=True):
        start = complex(float(row["Start Point X"]), float(row["Start Point Y"]))
        for offset in (-20, 0, 20):
            places.append(start - 1j * offset * np.exp(1j * float(row["Start Direction"])))
            wanted.append((station, offset))
    found = shown(float32_field.visit(content, 0, *degrees(places)))
    np.testing.assert_allclose(found[:, :2], wanted, rtol=0, atol=0.001)

    grades = table(folder / "Alignment_vertical.csv")
    commands = [f"station {float(row['Start Dist Along']) - 153.1:.4f}" for row in grades]
    replies = float32_field.run(
        content, COMMANDS, COMMANDS=[(*float32_field.position(*degrees(places[0])), 0), *commands]
    )[1:]
    heights = [float(row["Start Height"]) for row in grades]
    assert [float(reply["design"]) for reply in replies] == pytest.approx(heights, abs=0.0002)
    assert [reply["key_point"] for reply in replies] == ["BEG", "BVC", "EVC", "BVC", "EVC"]


def test_a_clothoid_agrees_with_its_published_table(float32_field, job, data):
    station, x, y = np.loadtxt(data / "designs" / "Clothoid_100.0_inf_300_1_Meter.txt").T
    spiral = Road([(100, 0, 300)], [(0, 5, 0), (100, 5, 0)])
    places = spiral.place(0) + (x + 1j * y) * np.exp(0.6j)
    found = shown(float32_field.visit(job(spiral.landxml()), 0, *degrees(places)))
    np.testing.assert_allclose(
        found[:, :2], np.column_stack([station, 0 * station]), rtol=0, atol=1e-6
    )


def test_the_second_version_of_the_format_still_stakes(field):
    """The sample is BENDS with EQUATIONS, and two codes."""
    script = COMMANDS + "    print(stakeout.codes())\n"
    commands = [at(field, 110, -20, 605), "station 1010 -20"]
    beside, peg, codes = field.run(
        (SAMPLES / "road-v2.job").read_bytes(), script, COMMANDS=commands
    )
    assert (beside["chainage"], beside["offset"], peg["distance"]) == (
        "1010.000",
        "-20.000",
        "0.000",
    )
    assert (float(peg["design"]), codes) == (pytest.approx(604.3625, abs=2e-4), ["KERB", "MH"])


def test_nonsense_in_curves_and_stations_never_stops_the_firmware(float32_field):
    rng, sample, files = random.Random(8), (SAMPLES / "road-v2.job").read_bytes(), {}
    for number in range(60):
        content = bytearray(sample[:-4])
        for _ in range(rng.choice([30, 600])):
            content[rng.randrange(50, len(content))] = rng.choice([0, 255, rng.randrange(256)])
        files[f"{number}.job"] = bytes(content) + zlib.crc32(content).to_bytes(4, "little")
    script = """
        from field import *
        from undula_core.framing import Refused
        refusals = 0
        for number in range(60):
            stakeout._activate(open("%d.job" % number, "rb"))
            for action in ACTIONS:
                try:
                    exec("stakeout." + action)
                    stand(PLACE)
                    values()
                    stakeout.as_staked(readout.position, 0)
                except Refused:
                    refusals += 1
        print(refusals)
    """
    actions = ["select(0)", "step_station(1)", "go_to(500_000, 9)", "step_station(-1)", "codes()"]
    (refusals,) = float32_field.run(
        sample, script, files, PLACE=at(float32_field, 80, 3)[:4], ACTIONS=actions
    )
    assert 10 < refusals < 290


def drain(**options):
    """100 m north to a corner, and 50 m east, rising 1 in 100."""
    start = 500_000 + 5_260_000j
    places = start + 0.9996 * np.array([0, 100j, 50 + 100j])
    return compile_job(Line("drain", *degrees(places), [10, 11, 11.5], **options))


@pytest.mark.parametrize(
    ("commands", "expected"),
    [
        ("interval 0, forward, forward, forward, back", "0BEG 100PI 150END 100PI"),
        ("interval 7.5, units ft, station 90, forward, forward", "90 97.5 100PI"),
        ("interval 7.5, station 90, back, back", "90 82.5 75"),
        ("station 99.999, forward", "99.999PI 120"),
        ("station 100.0009, back", "100.001PI 80"),
        ("station 19.9995, forward", "19.9995 40"),
        ("station 20.0005, back", "20.0005 0BEG"),
        ("station 99.998, station 100.002", "99.998 100.002"),
        ("station -0.001, station 150.0008", "0BEG 150END"),
        ("station 0.001, back", "0.001BEG the line starts here"),
    ],
)
def test_a_millimetre_is_the_same_station(float32_field, commands, expected):
    replies = float32_field.run(drain(), COMMANDS, COMMANDS=commands.split(", "))
    assert stops(r for r in replies if isinstance(r, str) or r["design_chainage"]) == expected


def test_no_peg_takes_its_height_from_where_the_profile_ended(float32_field, job):
    short = Road([(100, 0, 0)], [(20, 10, 0), (80, 16, 0)], origin=BENDS.place(0))
    commands = [at(float32_field, 0), "station 0", "station 80.001", "station 80.01"]
    replies = float32_field.run(job(short.landxml()), COMMANDS, COMMANDS=commands)[1:]
    assert [reply["design"] for reply in replies] == ["", "16.0001", ""]


@pytest.mark.parametrize("side", [-20, 20])
def test_past_the_ends_of_a_curve_its_tangents_go_on(float32_field, job, side):
    arc = Road([(40, 50, 50)], [(0, 10, 0), (40, 10, 0)], origin=BENDS.place(0))
    places = []
    for end, beyond in ((0, -15), (40, 15)):
        right = arc.place(end, 1) - arc.place(end)
        places.append(arc.place(end, side) + beyond * right * 1j)
    results = float32_field.visit(job(arc.landxml()), 0, *degrees(places))
    found = [(result["chainage_mm"], result["offset_mm"]) for result in results]
    np.testing.assert_allclose(found, [(-15_000, side * 1000), (55_000, side * 1000)], atol=2)
    assert [result["reason"] for result in results] == ["before_start", "past_end"]


def test_the_first_peg_takes_nothing_from_the_vertical_curve_beside_it(float32_field, job):
    sag = Road([(100, 0, 0)], [(0, 12, 0), (50, 10, 100), (100, 12, 0)], origin=BENDS.place(0))
    places = sag.place(10), sag.place(0) + 0.002 * (sag.place(0) - sag.place(1))
    results = float32_field.visit(job(sag.landxml()), 0, *degrees(places))
    assert [r["design_tmm"] for r in results] == pytest.approx([116_400, 120_001], abs=2)
