"""The site checks that are kept, on flash, for a calibration."""

from undula_device.storage import refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Check:
    """From its stored text. `receiver_tmm` and `model_tmm` are the sigmas of the occupation."""

    def __init__(self, text: str) -> None:
        cells = text.split(" ", 5)
        self.lat_nmin, self.lon_nmin, self.offset_tmm, self.receiver_tmm, self.model_tmm = map(
            int, cells[:5]
        )
        self.name = cells[5]

    def text(self) -> str:
        numbers = self.lat_nmin, self.lon_nmin, self.offset_tmm, self.receiver_tmm, self.model_tmm
        return " ".join(map(str, numbers)) + " " + self.name


def load(controller: "Any") -> "list[Check]":
    """The checks made under the active model."""
    try:
        saved = controller.model and controller.storage.read_record("checks")
        if not saved or saved["model"] != controller.model.identity:
            return []
        if saved["format"] != "1":
            raise ValueError
        return [Check(saved[str(i)]) for i in range(int(saved["count"]))]
    except (ValueError, LookupError, OSError):
        controller.notify("Saved checks are damaged: occupy them again")
        return []


def save(controller: "Any", checks: "list[Check]") -> None:
    try:
        if checks:
            fields = {str(i): check.text() for i, check in enumerate(checks)}
            fields.update(format="1", model=controller.model.identity, count=str(len(checks)))
            controller.storage.write_record("checks", fields)
        else:
            controller.storage.remove("checks")
    except OSError as error:
        raise refusal(error)
