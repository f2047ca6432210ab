"""The link's commands for listing and selecting targets and reading the stakeout values."""

from undula_core.decimals import degrees, format_scaled, metres
from undula_core.framing import Refused

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from undula_device.stakeout.staking import Stakeout

_SCALED = (
    "distance_mm north_mm east_mm chainage_mm offset_mm bearing_cdeg arrow_cdeg design_tmm cut_tmm"
)
_DECIMALS = {"cdeg": 2, "mm": 3, "tmm": 4}


def register(link: "Any", stakeout: "Stakeout") -> None:
    def values() -> "dict[str, Any]":
        reply = {
            "job": stakeout.jobs.active,
            "count": stakeout.count,
            "index": stakeout.index,
            "target": stakeout.name,
            "kind": stakeout.kind,
            "within": int(stakeout.within),
            "reason": stakeout.reason,
            "seeking": 1 if stakeout.seeking else 0,
        }
        for attribute in _SCALED.split():
            key, unit = attribute.split("_")
            value = getattr(stakeout, attribute)
            reply[key] = None if value is None else format_scaled(value, _DECIMALS[unit])
        return reply

    def stake(how: str, name: str = "") -> "dict[str, Any]":
        if how == "name":
            stakeout.select(stakeout.find(name))
        elif how == "nearest":
            stakeout.nearest()
        elif how in ("next", "previous"):
            stakeout.next(1 if how == "next" else -1)
        elif how == "stop":
            stakeout.select(None)
        else:
            raise Refused("give name, nearest, next, previous or stop")
        return values()

    def targets(first: str) -> "dict[str, Any]":
        if not first.isdigit() or len(first) > 6:
            raise Refused("no such target")
        reply: dict[str, Any] = {"count": stakeout.count}
        for index in range(int(first), min(int(first) + 4, stakeout.count)):
            name, kind, position, height_tmm, _ = stakeout.target_at(index)
            reply[str(index)] = ",".join((kind,) + degrees(position) + (metres(height_tmm), name))
        return reply

    link.register("stakeout", values)
    link.register("stake", stake)
    link.register("targets", targets)
