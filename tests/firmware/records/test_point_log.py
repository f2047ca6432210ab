"""Numbering and the log on the device: restarts, damage, deletion and size."""

import pytest

from undula.errors import UndulaError, UndulaWarning
from undula.stored_points import download
from undula_core.point_record import encode


def names(field):
    return [point["point"] for point in download(field).points]


def test_names_go_on_across_restarts_and_deletions(field_on, runtime):
    field = field_on(runtime).set_up()
    field.store()
    field.restart()
    assert field.request("points", "last")["point"] == "P0001"
    field.store()
    assert names(field) == ["P0001", "P0002"]
    download(field).delete_from(field)
    field.restart()
    assert field.request("points")["count"] == "0"
    field.store()
    assert names(field) == ["P0003"]


def test_a_prefix_that_ends_in_a_digit_cannot_repeat_a_name(field):
    field.request("set", "point_prefix=Pé1")
    assert field.store()["point"] == "Pé1-0001"


@pytest.mark.parametrize("kept", [1, 30, 150, -2])
def test_a_torn_tail_costs_only_its_own_record(field, kept):
    field.store()
    log = field.data / "points-1.log"
    first = log.read_bytes()
    field.store()
    log.write_bytes(first + log.read_bytes()[len(first) :][:kept] + b"\xff")
    field.restart()
    third = field.store()["point"]
    with pytest.warns(UndulaWarning, match="damaged or cut short after 'P0001'"):
        assert names(field) == ["P0001", third]


@pytest.mark.parametrize("damaged", [1, 3, 14])
def test_the_names_of_damaged_records_are_not_used_again(field, damaged):
    for _ in range(15):
        field.store()
    log = field.data / "points-1.log"
    content = log.read_bytes()
    start = content.index(b"\tP%04d" % (16 - damaged))
    log.write_bytes(content[:start] + bytes(len(content) - start))
    field.restart()
    assert int(field.store()["number"]) > 15
    with pytest.warns(UndulaWarning, match="damaged"):
        assert len(names(field)) == 16 - damaged


def test_a_point_stored_after_the_download_stops_the_deletion(field):
    field.store()
    copy = download(field)
    field.store()
    with pytest.raises(UndulaError, match="download again"):
        copy.delete_from(field)
    assert names(field) == ["P0001", "P0002"]


def test_thousands_of_points_cost_no_memory_or_reading_at_start(field):
    record = field.store()
    field.run(
        """
import gc
from undula_device.records.log import PointLog

def cost():
    gc.collect()
    gc.disable()
    before = gc.mem_alloc()
    log = PointLog(rig.controller.storage)
    used = gc.mem_alloc() - before
    gc.enable()
    return used, log.next_number
"""
    )
    costs = []
    for count in (50, 9000):
        lines = (encode({**record, "number": str(n + 1)}) for n in range(count))
        (field.data / "points-1.log").write_bytes(b"".join(lines))
        used, following = field.evaluate("cost()")
        assert following == count + 1
        costs.append(used)
    assert costs[1] < 1.2 * costs[0]
