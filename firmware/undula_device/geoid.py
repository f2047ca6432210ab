"""The geoid in use: the active model of those stored, with its calibration."""

from undula_core.model import Model, verification
from undula_core.point_record import LONGEST_FRAME
from undula_core.readout import join_sigmas
from undula_device.records.calibration import Calibration
from undula_device.shelf import Shelf

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from io import BufferedIOBase

    from undula_core.position import Position
    from undula_device.notices import Notices
    from undula_device.storage import Storage


class Geoid:
    """`on_change()` is called whenever N has changed, by the model or by its calibration."""

    def __init__(
        self, storage: "Storage", notices: "Notices", on_change: "Callable[[], None]"
    ) -> None:
        self._on_change = on_change
        self.model: Model | None = None
        self.calibration = Calibration(storage, notices, on_change)
        self.models = Shelf(storage, notices, "model", verification, self._activate)

    def _activate(self, stream: "BufferedIOBase | None") -> None:
        self.model = None
        self._on_change()
        if stream:
            self.model = Model(stream)
        self.calibration.follow(self.model)

    def at(
        self, position: "Position", receiver_tmm: int
    ) -> "tuple[int, int | None, int | None, int | None] | None":
        """N, calibration, sigma of H and the model's sigma; None where H is withheld."""
        model, correction = self.model, self.calibration.in_force
        if model is None or self.calibration.damaged or not model.locate(position):
            return None
        calibration_tmm, sigma_tmm = None, model.sigma_tmm
        if correction:
            if not correction.locate(position, sigma_tmm):
                return None
            calibration_tmm, sigma_tmm = correction.value_tmm, correction.sigma_tmm
        if sigma_tmm is not None:
            sigma_tmm = join_sigmas(receiver_tmm, sigma_tmm)
        return model.geoid_tmm or 0, calibration_tmm, sigma_tmm, model.sigma_tmm

    def doubt(self, base_id: "str | None", date: "int | None") -> "str | None":
        """Why a height from this base, on this date, may be off; it fits a line of the screen."""
        if self.calibration.doubts(base_id):
            return "CAL of another base"
        if self.model and self.model.has_aged(date):
            return "Model's epoch is old"
        return None

    def fields(self) -> "dict[str, str]":
        """What a record says about the model and the calibration behind its H."""
        model, correction = self.model, self.calibration.in_force
        if model is None:
            return {}
        return {
            "model": model.name[:32],
            "model_id": model.identity,
            "vertical_datum": model.vertical_datum[:32],
            "frame": model.frame_name[:LONGEST_FRAME],
            "calibration_method": correction.method if correction else "",
            "calibration_benchmarks": str(correction.benchmarks) if correction else "",
        }
