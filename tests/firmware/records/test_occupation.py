"""Which epochs an average counts, and what its record says of them. Values are worked by hand."""

import pytest

from fixtures.receiver import gga, gst, rmc
from undula.errors import UndulaError


@pytest.fixture
def field(field_on, flat_model):
    """N is 48 m with a sigma of 0.04 m, the pole is 2 m, and an average takes two seconds."""
    field = field_on("float32")
    field.upload(flat_model())
    field.request("set", "pole=2", "average=2")
    return field


def epoch(second, sigma="0.030", **fields):
    time = f"1200{second:05.2f}"
    return gga(time, **fields) + (gst(time, sigma) if sigma else b"")


def feed(field, *epochs):
    field.evaluate(f"rig.feed({epochs!r})")


def begin(field, *words):
    feed(field, rmc("115959") + gga("115959"))
    return field.request("points", "store", *words)


def up(altitude):
    return {"heights": f"{altitude},M,47.500,M"}


def north(minutes):
    """A millionth of a minute is 1.853 mm here."""
    return {"place": f"48{minutes},N,00830.0000000,E"}


# Epochs, and what the record must hold.
RECORDS = {
    "the mean of the sigmas, and the worst of the rest": (
        [
            epoch(0, "0.01", satellites=14, corrections="1.0,0007"),
            epoch(1, "0.02", satellites=9, corrections="4.5,"),
            epoch(1.5, "0.05", satellites="", corrections=","),
            epoch(2, "0.04", satellites=12, corrections="2.0,"),
        ],
        "receiver_sigma=0.0300 sigma=0.0500 horizontal_sigma=0.0050 satellites=9 "
        "correction_age=4.5 base_id=0007 sigma_assumed=no orthometric_height=397.5000",
    ),
    "a base that is named late is no new base": (
        [epoch(0, corrections="1.0,"), epoch(1), epoch(2)],
        "epochs=3 base_id=0000",
    ),
    "what the receiver never states stays blank": (
        [epoch(at, satellites="", corrections=",") for at in range(3)],
        "satellites= correction_age= base_id= easting= grid=",
    ),
    "one assumed sigma and one coarse height mark the point": (
        [epoch(0, None), epoch(1, "0.01", **up("400.0")), epoch(2)],
        "sigma_assumed=yes status=coarse_height",
    ),
    "scatter in plan widens its sigma": (
        [epoch(0), epoch(1, **north("30.0000108")), epoch(2, **north("30.0000216"))],
        "horizontal_scatter=0.0200 horizontal_sigma=0.0200 lat=48.500000180",
    ),
    "a second solution of the same time is not counted": (
        [epoch(0), epoch(0, **up("400.030")), epoch(1), epoch(2)],
        "epochs=3 orthometric_height=397.5000",
    ),
    "but it stands in for a poor one": (
        [epoch(0, quality=5), epoch(0, **up("400.030")), epoch(1), epoch(2)],
        "epochs=3 orthometric_height=397.5100",
    ),
    "five seconds are no gap": ([epoch(0), epoch(5)], "epochs=2 seconds=5.0 scatter=0.0000"),
    "a height on the limit of movement": (
        [epoch(0), epoch(1, **up("399.880")), epoch(2)],
        "epochs=3 orthometric_height=397.4600",
    ),
    "a height below it starts again": (
        [epoch(0), *(epoch(at, **up("399.8799")) for at in (1, 2, 3, 4))],
        "epochs=3 orthometric_height=397.3799",
    ),
    "a position on the limit of movement": (
        [epoch(0), epoch(1, **north("30.00002698")), epoch(2)],
        "epochs=3",
    ),
    "a new start forgets the quality so far": (
        [
            epoch(0, None, satellites=5, corrections="9.0,0007", **up("401.0")),
            *(epoch(at, corrections="1.0,") for at in (1, 2, 3, 4)),
        ],
        "satellites=12 correction_age=1.0 base_id= sigma_assumed=no status=ok "
        "receiver_sigma=0.0300 seconds=2.0",
    ),
    "an epoch without a time starts again": (
        [epoch(0), epoch(1), gga(""), epoch(2), epoch(3), epoch(4)],
        "epochs=3 utc=2026-05-14T12:00:04.000Z",
    ),
    "so does one outside the model": (
        [epoch(0), epoch(1, quality=5, place="5030.0,N,00830.0,E"), *map(epoch, (2, 3, 4))],
        "epochs=3 utc=2026-05-14T12:00:04.000Z",
    ),
}


@pytest.mark.parametrize("name", RECORDS)
def test_what_a_record_says(field, name):
    epochs, words = RECORDS[name]
    expected = dict(word.split("=") for word in words.split())
    field.request("set", "max_sigma=0.06")
    begin(field)
    feed(field, *epochs)
    record = field.request("points", "last")
    assert {key: record[key] for key in expected} == expected


def test_a_blank_base_is_no_change_of_base(field):
    feed(field, *(epoch(at, corrections=f"1.0,{base}") for at, base in enumerate(("7", "", "7"))))
    assert field.messages() == []


def test_an_average_waits_for_a_pole_height(field):
    begin(field)
    field.request("set", "pole=unset")
    feed(field, *map(epoch, range(4)))
    status = field.request("points")
    assert (status["count"], status["waiting"]) == ("0", "pole height")


def test_each_average_begins_and_ends_with_a_clean_status(field):
    def status():
        found = field.request("points")
        return [found[key] for key in ("running", "progress", "waiting", "problem")]

    begin(field)
    feed(field, epoch(0), epoch(1), epoch(2, quality=5))
    assert status() == ["1", "50", "fix type", ""]
    field.request("points", "cancel")
    assert status() == ["0", "0", "", "Cancelled"]
    field.request("points", "store")
    assert status() == ["1", "0", "", ""]
    field.run("rig.beeps.clear()")
    feed(field, *map(epoch, (3, 4, 6)))
    field.request("points", "cancel")
    assert (status(), field.evaluate("rig.beeps")) == (["0", "100", "", ""], [150])
    assert field.request("points", "store")["progress"] == "0"


def test_a_mean_outside_the_model_is_not_stored(field):
    begin(field)
    field.run("rig.controller.geoid.at = lambda *_: None")
    feed(field, *map(epoch, range(3)))
    status = field.request("points")
    assert (status["count"], status["problem"]) == ("0", "Not stored: outside the model")


def test_a_prefix_that_ends_in_a_digit_is_kept_apart_from_the_number(field):
    field.request("set", "point_prefix=A1")
    assert begin(field)["next_name"] == "A1-0001"


def test_what_an_average_will_not_begin_for(ready_field):
    ready_field.load_targets({"BM": (0, 0, 120.0)})
    ready_field.request("stake", "name", "BM")
    ready_field.stand(quality=0)
    for purpose, reason in (("check", "No height: no fix"), ("peg", "The purpose must be")):
        with pytest.raises(UndulaError, match=reason):
            ready_field.request("points", "store", purpose)


def test_an_ordinary_point_needs_no_target_and_settles_no_altitude(ready_field):
    field = ready_field
    field.load_targets({"BM": (0, 0, 120.0)})
    field.stand()
    field.request("points", "store")
    field.request("stake", "name", "BM")
    assert field.stand(epochs=3, separation=0)["orthometric_height"] == ""
    field.stand(epochs=3)
    record = field.request("points", "last")
    assert [record[key] for key in ("purpose", "target", "status")] == ["point", "", "ok"]


def test_a_check_shows_what_a_zero_separation_means_only_where_n_is_large(ready_field):
    field = ready_field
    field.load_targets({"BM": (0, 0, 120.0)})
    field.set_up(bias=-22.15).request("stake", "name", "BM")
    field.stand(separation=0)
    field.request("points", "store", "check")
    assert field.stand(separation=0)["status"] == "zero_separation"
    field.request("points", "cancel")
    assert field.request("readout")["orthometric_height"] == field.request("stakeout")["cut"] == ""
    assert field.stand(separation=0)["orthometric_height"] == ""
    field.request("points", "store", "check")
    field.stand(epochs=3, separation=0)
    assert "does not show" in field.request("points")["problem"]
    field.set_up(bias=-22.2).run("rig.beeps.clear()")
    assert field.check("BM", 0, 0, 120.0, separation=0)["status"] == "ok"
    assert field.evaluate("rig.beeps[-1]") == 150
    field.check("BM", 0, 0, 121.0)
    assert field.evaluate("rig.beeps[-1]") == 600
    assert field.request("points", "store")["remark"] == ""


@pytest.mark.parametrize(
    ("broken", "error"),
    [("recorder._occupation.add", "MemoryError"), ("recorder.log.append", "OSError(5)")],
)
def test_an_error_ends_the_average_and_says_so(field, broken, error):
    begin(field)
    field.run(f"def fail(*_):\n raise {error}\nrig.controller.{broken} = fail\nrig.beeps.clear()")
    feed(field, *map(epoch, range(3)))
    status = field.request("points")
    assert (status["count"], status["running"], status["problem"][:11]) == ("0", "0", "Not stored:")
    assert (field.messages(), field.evaluate("rig.beeps")) == ([status["problem"]], [600])
    assert field.evaluate("rig.controller.recorder.outcome") == status["problem"]


def test_epochs_that_come_while_a_point_is_written_are_not_added(field):
    begin(field)
    field.run("rig.controller.recorder.step = lambda: False")
    feed(field, *map(epoch, range(3)), epoch(3, **up("400.100")))
    field.run("del rig.controller.recorder.step")
    feed(field, b"")
    record = field.request("points", "last")
    assert (record["epochs"], record["orthometric_height"]) == ("3", "397.5000")


def test_a_long_average_holds_few_epochs_and_loses_none(field):
    field.request("set", "average=30")
    begin(field)
    feed(field, *(epoch(at, **up(f"400.{at:03d}")) for at in range(30)))
    assert field.evaluate("len(rig.controller.recorder._occupation._average._block[0])") == 6
    feed(field, epoch(30, **up("400.030")))
    record = field.request("points", "last")
    assert (record["orthometric_height"], record["scatter"]) == ("397.5150", "0.0091")
