"""The link commands `points` and `calibration`: what the buttons do, and the download."""

from binascii import b2a_base64

from undula_core.decimals import metres
from undula_core.framing import Refused
from undula_core.native import const
from undula_device.records.loan import borrow

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from undula_device.records.calibration import Calibration

_CHUNK = const(960)


def points(controller: "Any", action: str = "status", *arguments: str) -> "dict[str, Any]":
    recorder = controller.recorder
    log = recorder.log
    if action == "store" and len(arguments) < 2:
        recorder.start(*arguments)
    elif action == "cancel":
        recorder.cancel()
    elif action == "last":
        if log.last is None:
            raise Refused("No point is stored")
        return log.last
    elif action == "recompute" and arguments:
        return borrow("arrays", "evaluation", "recompute").recompute(controller, arguments)
    elif action in ("read", "delete") and len(arguments) == 2 and arguments[1].isdigit():
        offset = int(arguments[1])
        if arguments[0] != str(log.first) or (action == "delete" and offset != log.size):
            raise Refused("The stored points have changed: download again")
        if action == "read":
            return {"size": log.size, "data": b2a_base64(log.read(offset, _CHUNK)).decode().strip()}
        log.delete()
    elif action != "status":
        raise Refused("Unknown points request")
    return {
        "running": int(recorder.running),
        "progress": recorder.progress,
        "waiting": recorder.waiting,
        "problem": recorder.problem,
        "count": recorder.count,
        "next_name": recorder.next_name,
        "first": log.first,
        "size": log.size,
    }


def calibration(site: "Calibration", action: str = "status", *arguments: str) -> "dict[str, Any]":
    if action == "propose" and len(arguments) == 1:
        proposal = site.propose(arguments[0])
        reply = _describe(proposal.correction)
        reply.update(rms=metres(proposal.rms_tmm), warning=proposal.warning)
        reply["residuals"] = ",".join(map(metres, proposal.residuals_tmm))
        return reply
    if action == "check" and len(arguments) == 1:
        for index, check in enumerate(site.checks):
            if arguments[0] == str(index):
                return {"name": check.name, "offset": metres(check.offset_tmm)}
        raise Refused("No check of that number")
    if action == "drop" and len(arguments) == 1:
        site.drop_check(arguments[0])
    elif action == "accept":
        site.accept()
    elif action == "undo":
        site.undo()
    elif action == "clear":
        site.clear_checks()
    elif action != "status":
        raise Refused("Unknown calibration request")
    reply = _describe(site.in_force)
    reply.update(checks=len(site.checks), damaged=int(site.damaged))
    return reply


def _describe(correction: "Any") -> "dict[str, Any]":
    if correction is None:
        return {"method": None}
    return {
        "method": correction.method,
        "benchmarks": correction.benchmarks,
        "shift": metres(correction.shift_tmm),
        "tilt_ppm": correction.tilt_ppm,
    }
