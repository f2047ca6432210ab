"""The link's commands for status, settings and stored files."""

from binascii import b2a_base64

from undula_core import nmea
from undula_core.decimals import metres
from undula_core.framing import PROTOCOL
from undula_core.readout import column_names

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from undula_device.controller import Controller


def register(controller: "Controller") -> None:
    def hello() -> "dict[str, Any]":
        return {"device": "undula", "protocol": PROTOCOL, "board": controller.board.name}

    def readout() -> "dict[str, Any]":
        now, model = controller.readout, controller.model
        fields: dict[str, Any] = dict(zip(column_names(model), now.columns(model)))
        fields["satellites"] = now.satellites
        fields["correction_age_ms"] = now.correction_age_ms
        fields["antenna_height"] = metres(now.antenna_tmm if now.pole_set else None)
        fields["calibration"] = metres(now.calibration_tmm)
        fields["epochs"] = controller.receiver.epochs
        return fields

    def status() -> "dict[str, Any]":
        model, reader = controller.model, controller.receiver.reader
        fields = hello()
        fields.update(readout())
        fields["model"] = controller.models.active
        fields["model_id"] = model and model.identity
        fields["vertical_datum"] = model and model.vertical_datum
        fields["problem"] = controller.models.problem or controller.settings.problem
        fields["free_bytes"] = controller.storage.free_bytes()
        fields["receiver_baud"] = controller.receiver.baud or None
        fields["sentences"] = reader.state[nmea.GOOD]
        fields["bad_checksums"] = reader.state[nmea.BAD]
        fields["malformed"] = reader.malformed
        fields["points"] = controller.recorder.count
        return fields

    def set_(*pairs: str) -> "dict[str, Any]":
        if pairs:
            parts = [pair.partition("=") for pair in pairs]
            controller.settings.change({part[0]: part[2] for part in parts})
        return controller.settings.texts()

    def list_(kind: str, index: str) -> "dict[str, Any]":
        shelf = controller.shelf(kind)
        names = shelf.names()
        fields: dict[str, Any] = {"count": len(names)}
        if 0 <= int(index) < len(names):
            name = names[int(index)]
            fields.update({"name": name, "size": shelf.size(name)})
            fields["active"] = int(name == shelf.active)
        return fields

    def read(kind: str, offset: str) -> "dict[str, Any]":
        return {"data": b2a_base64(controller.shelf(kind).read(int(offset), 768)).strip().decode()}

    add = controller.link.register
    add("hello", hello)
    add("readout", readout)
    add("status", status)
    add("set", set_)
    add("list", list_)
    add("read", read)
    add("use", lambda kind, name="": controller.shelf(kind).use(name or None))
    add("remove", lambda kind, name: controller.shelf(kind).remove(name))
