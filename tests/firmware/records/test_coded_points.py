"""Names, codes and notes, and staking a stored point again."""

import pytest

from undula.errors import UndulaError
from undula.link import Device
from undula.targets import Points, compile_job

HERE = (48.5, 8.5, 450.0)


def test_a_code_from_the_jobs_list_stays_until_it_is_changed(surveyor, flat_model):
    user = surveyor(flat_model(), runtime="float32", settings={"pole": 2, "average": 1})
    user.stand(*HERE)
    user.press("back")
    user.choose("Code")
    assert "no code list" in user.text().replace("\n", " ")
    with Device(user.simulator.port) as device:
        job = compile_job(Points(["peg"], [48.5], [8.5], height=[400.0]), codes=["KERB", "MH"])
        device.send_file("job", "job", job)
    user.press("ok")
    user.choose("MH")
    user.simulator.restart()
    codes = []
    for choice in (None, None, "KERB", "(none)"):
        user.stand(*HERE)
        if choice:
            user.press("back")
            user.choose("Code", choice)
            user.press("back")
        user.press("ok")
        user.wait(3)
        user.press("ok")
        with Device(user.simulator.port) as device:
            codes.append(device.request("points", "last")["code"])
    assert codes == ["MH", "MH", "KERB", ""]


def test_the_link_gives_one_point_any_name_code_and_note(field):
    field.request("set", "code=GND")
    texts = {"name": "Łódź 1=a", "code": "<b> %20", "note": "ü" * 120}
    record = field.store(texts=texts)
    assert [record[key] for key in ("point", "code", "note")] == list(texts.values())
    record = field.store()
    assert [record[key] for key in ("point", "code", "note")] == ["P0002", "GND", ""]
    for text in ("note=" + "x" * 121, "name=a\tb", "colour=red"):
        with pytest.raises(UndulaError, match=r"takes"):
            field.request("points", "store", "point", text)


def test_a_stored_point_is_staked_again_by_its_name(field):
    for number in range(12):
        field.store(number, 2 * number, 120.0 + number)
    field.request("points", "stake", "P0002")
    field.stand(0, 0, 120.75)
    way = field.request("stakeout")
    assert [way[key] for key in ("target", "north", "east", "cut")] == [
        *("P0002", "1.000", "2.000", "-0.2500")
    ]
    assert field.store(1, 2, 121.01, "staked")["cut"] == "0.0100"
    with pytest.raises(UndulaError, match="target of the job"):
        field.request("points", "store", "check")
    with pytest.raises(UndulaError, match="No stored point"):
        field.request("points", "stake", "P0099")


def test_a_point_from_another_model_is_staked_at_the_same_level(field):
    field.store(0, 0, 120.0)
    field.upload(field.site.model(bias=0.3))
    field.request("points", "stake", "P0001")
    assert "recomputed" in field.messages()[-1]
    assert float(field.request("stakeout")["design"]) == pytest.approx(119.7, abs=0.0011)


def test_the_buttons_go_through_the_stored_points_and_stake_one(surveyor, flat_model):
    user = surveyor(flat_model(), runtime="float32", settings={"pole": 2, "average": 1})
    for height in (450.0, 451.0, 452.0):
        user.stand(48.5, 8.5, height)
        user.press("ok")
        user.wait(3)
        user.press("ok")
    user.press("back")
    user.choose("Last point")
    seen = []
    for button in ("down", "up", "up", "up", "down"):
        user.press(button)
        seen.append(user.text()[:5])
    assert seen == ["P0003", "P0002", "P0001", "P0001", "P0002"]
    user.press("ok")
    assert "P0002" in user.text()
    assert user.text().endswith("CUT 1.000")


def test_a_point_outside_the_new_model_is_staked_without_a_height(field):
    field.store(30_000, 0)
    field.upload(field.site.model(half=0.1))
    field.request("points", "stake", "P0001")
    assert field.request("stakeout")["design"] == ""
    assert field.request("points", "recompute", 1)["1"] == ""


def test_storing_uses_up_a_given_name_and_saves_the_target(field):
    field.load_targets({"A": (0, 0, 120.0), "B": (5, 0, 120.0)})
    field.request("stake", "name", "B")
    field.store(texts={"name": "post"})
    assert field.request("points")["next_name"] == "P0002"
    field.restart()
    assert field.request("stakeout")["target"] == "B"


def test_a_point_staked_again_under_another_model_has_that_models_height(field):
    field.store()
    field.set_up(bias=0.25).stand()
    field.request("points", "stake", "P0001")
    assert float(field.request("stakeout")["design"]) == pytest.approx(119.75, abs=0.001)
