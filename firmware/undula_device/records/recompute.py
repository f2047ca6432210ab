"""H of stored points under the model and calibration now in force. The log is left as it is."""

from undula_core.decimals import metres, parse_scaled
from undula_core.framing import Refused
from undula_core.point_record import decode
from undula_core.position import from_nmin
from undula_device.records.arrays import combine
from undula_device.records.evaluation import evaluate, model_fields

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def recompute(controller: "Any", offsets: "tuple[str, ...]") -> "dict[str, str]":
    """For the record at each offset of the log: N, calibration, H and sigma, if H can be given."""
    if controller.model is None or controller.calibration.damaged:
        raise Refused("No model is active, or its calibration is damaged")
    if len(offsets) > 8:
        raise Refused("At most 8 points at a time")
    reply = model_fields(controller)
    points, geoids = [], []
    for offset in offsets:
        try:
            record = decode(controller.recorder.log.read(int(offset), 1024).split(b"\n")[0])
        except ValueError:
            raise Refused("No intact point at that offset")
        position = from_nmin(*(60 * parse_scaled(record[axis], 9) for axis in ("lat", "lon")))
        geoid, calibration, height, receiver = (
            parse_scaled(record[field] or "0", 4)
            for field in ("geoid_height", "calibration", "orthometric_height", "receiver_sigma")
        )
        found = evaluate(controller, position, receiver)
        reply[offset] = ""
        if found:
            points.append((offset, height, found))
            geoids.append((geoid, calibration, found[0], found[1] or 0))
    if points:
        # Only the change of H goes through floats: a whole height is too long for 32 bits.
        changes = combine((1, 1, -1, -1), list(zip(*geoids)))
        for (offset, height, found), change in zip(points, changes):
            cells = found[0], found[1], height + round(change), found[2]
            reply[offset] = ",".join(map(metres, cells))
    return reply
