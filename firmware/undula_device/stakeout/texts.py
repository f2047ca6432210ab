"""The stakeout values as text: for the link, and for an as-staked record."""

from undula_core.decimals import format_scaled
from undula_core.framing import Refused

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from undula_device.stakeout.staking import Stakeout

_DECIMALS = {"cdeg": 2, "mm": 3, "tmm": 4}


def stake(stakeout: "Stakeout", how: "str | None" = None, name: str = "") -> "dict[str, Any]":
    """Choose a target if told how, and give the values."""
    if how == "name":
        stakeout.select(stakeout.find(name))
    elif how == "nearest":
        stakeout.nearest()
    elif how in ("next", "previous"):
        stakeout.next(1 if how == "next" else -1)
    elif how == "stop":
        stakeout.select(None)
    elif how is not None:
        raise Refused("unknown choice")
    reply = texts(stakeout, stakeout, "bearing_cdeg arrow_cdeg design_tmm cut_tmm")
    reply["job"] = stakeout.jobs.active
    for key in ("count", "index", "reason"):
        reply[key] = getattr(stakeout, key)
    reply["within"] = int(stakeout.within)
    reply["seeking"] = int(bool(stakeout.seeking))
    return reply


def texts(stakeout: "Stakeout", result: "Any", more: str) -> "dict[str, Any]":
    """The target, and `result`'s lengths and `more` of its attributes, in metres and degrees."""
    reply = {"target": stakeout.name, "kind": stakeout.kind}
    for name in ("distance_mm north_mm east_mm chainage_mm offset_mm " + more).split():
        key, unit = name.split("_")
        value = getattr(result, name)
        reply[key] = "" if value is None else format_scaled(value, _DECIMALS[unit])
    return reply
