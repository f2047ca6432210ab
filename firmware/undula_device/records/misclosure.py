"""A site check: the misclosure on a known benchmark, and what it says."""

from undula_core.decimals import parse_scaled
from undula_core.framing import Refused
from undula_core.native import const
from undula_core.position import to_nmin
from undula_core.readout import join_sigmas
from undula_device.records.calibration import UNSTATED_TMM
from undula_device.records.checks import Check

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from undula_core.position import Position

_MOST = const(16)
_ON_THE_MARK_TMM = const(100_000)
_PLAN_ALLOWANCE_TMM = const(500)  # for the benchmark's own coordinates


def require_benchmark(controller: "Any") -> None:
    stakeout = controller.stakeout
    if stakeout.kind != "point":
        raise Refused("A check needs a point target")
    if stakeout.target_at(stakeout.index)[3] is None:
        raise Refused("This target has no height")


def store_check(
    controller: "Any", record: "dict[str, str]", position: "Position", model_tmm: "int | None"
) -> str:
    """Judge the misclosure, log the point and keep the check. Returns the screen's message."""

    def tmm(field: str) -> int:
        return parse_scaled(record[field] or "0", 4)

    away = not record["cut"] or tmm("distance") > _ON_THE_MARK_TMM
    moved = tmm("distance") > 3 * tmm("horizontal_sigma") + _PLAN_ALLOWANCE_TMM
    sigma_tmm = tmm("sigma") or join_sigmas(tmm("receiver_sigma"), UNSTATED_TMM)
    if away:
        record["warning"] = "not on the mark"
    elif abs(tmm("cut")) > 3 * sigma_tmm:
        record["warning"] = "height and position" if moved else "height"
    elif moved:
        record["warning"] = "position"
    controller.recorder.log.append(record)
    if away:
        return "CHECK FAILED: over 10 m off. Wrong mark, base or frame?"
    name = record["target"]
    numbers = to_nmin(position) + (
        tmm("cut") + tmm("calibration"),
        tmm("receiver_sigma"),
        UNSTATED_TMM if model_tmm is None else model_tmm,
    )
    others = [check for check in controller.calibration.checks if check.name != name]
    if len(others) >= _MOST:
        return "Stored, but not for calibration: 16 checks are kept"
    try:
        controller.calibration.keep_checks(others + [Check(" ".join(map(str, numbers + (name,))))])
    except Refused:
        return "Stored, but not for calibration: flash is full"
    if "warning" in record:
        return "CHECK FAILED in %s. Pole, base, frame?" % record["warning"]
    return "Check agrees. Stored " + record["point"]
