"""A correction to the active model, fitted on benchmarks and kept under that model's identity."""

from undula_core.framing import Refused
from undula_device.records.loan import borrow
from undula_device.storage import refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from undula_device.records.checks import Check
    from undula_device.records.correction import Correction
    from undula_device.records.fitting import Proposal

UNSTATED_TMM = 500  # stands in for the sigma of a model that states none


class Calibration:
    """Site checks and the calibration made from them. Methods raise Refused.

    `checks` lists the benchmarks occupied under the active model; each has `.name` and
    `.offset_tmm`, the uncalibrated H less the benchmark's. `propose` returns, and keeps as
    `proposal`, an object with `.correction`, `.residuals_tmm` (one for each check), `.rms_tmm`
    (None without spare benchmarks) and `.warning` (text or None). `in_force` is None or a
    correction, with `.method` ("shift" or "plane"), `.benchmarks` (how many), `.shift_tmm` and
    `.tilt_ppm`. H is withheld with the status "outside_calibration" far from the benchmarks, and
    with "calibration_damaged" while `damaged` is true, which `undo` or `accept` ends.
    """

    def __init__(self, controller: "Any") -> None:
        self._controller = controller
        self._model: Any = None
        self._correction: Correction | None = None
        self._checks: list[Check] | None = None
        self._proposal: Proposal | None = None
        self._before = ""
        self._damaged = False
        controller.link.register("calibration", self._command)

    def apply(self, readout: "Any") -> None:
        if self._controller.model is not self._model:
            self._follow_model()
        if readout.orthometric_tmm is None:
            return
        if self._correction is None:
            if not self._damaged:
                return
            readout.status = "calibration_damaged"
        elif self._correction.apply(readout):
            return
        else:
            readout.status = "outside_calibration"
        readout.orthometric_tmm = readout.sigma_tmm = None

    @property
    def in_force(self) -> "Correction | None":
        self._follow_model()
        return self._correction

    @property
    def damaged(self) -> bool:
        self._follow_model()
        return self._damaged

    @property
    def proposal(self) -> "Proposal | None":
        self._follow_model()
        return self._proposal

    @property
    def checks(self) -> "list[Check]":
        self._follow_model()
        if self._checks is None:
            from undula_device.records.checks import load

            self._checks = load(self._controller)
        return self._checks

    def keep_checks(self, checks: "list[Check]") -> None:
        from undula_device.records.checks import save

        self._follow_model()
        save(self._controller, checks)
        self._checks = checks
        self._proposal = None

    def drop_check(self, name: str) -> None:
        """Leave one benchmark out of the next proposal."""
        others = [check for check in self.checks if check.name != name]
        if len(others) == len(self.checks):
            raise Refused("No check of that name")
        self.keep_checks(others)

    def clear_checks(self) -> None:
        self.keep_checks([])

    def propose(self, method: str) -> "Proposal":
        """Fit a "shift" or a "plane" to the checks. Nothing changes until `accept`."""
        checks, self._proposal = self.checks, None
        self._proposal = proposal = borrow("arrays", "fitting").Proposal(method, checks)
        return proposal

    def accept(self) -> None:
        proposal = self.proposal
        if proposal is None:
            raise Refused("No calibration has been proposed")
        self._save(proposal.correction.text, self._correction.text if self._correction else "")

    def undo(self) -> None:
        """Go back to the calibration before this one; a second undo leaves none."""
        if not (self.in_force or self._damaged):
            raise Refused("No calibration is in force")
        self._save(self._before, "")

    def _save(self, now: str, before: str) -> None:
        storage = self._controller.storage
        name = "calibration-" + self._model.identity
        try:
            if now:
                fields = {"format": "1", "model": self._model.identity}
                storage.write_record(name, dict(fields, now=now, before=before))
            else:
                storage.remove(name)
        except OSError as error:
            raise refusal(error)
        self._load()
        self._controller.reevaluate()

    def _follow_model(self) -> None:
        if self._controller.model is not self._model:
            self._model = self._controller.model
            self._checks = None
            had_one = self._correction is not None
            self._load()
            if self._damaged:
                self._controller.notify("Calibration damaged: undo it or calibrate again")
            elif self._correction:
                self._controller.notify("This model's calibration is in force")
            elif had_one:
                self._controller.notify("Calibration is off: it belongs to another model")

    def _load(self) -> None:
        self._correction = self._proposal = None
        self._before = ""
        self._damaged = False
        if self._model is None:
            return
        try:
            saved = self._controller.storage.read_record("calibration-" + self._model.identity)
            if saved is not None:
                from undula_device.records.correction import Correction

                if saved["format"] != "1" or saved["model"] != self._model.identity:
                    raise ValueError
                self._before = saved["before"]
                self._correction = Correction(saved["now"])
        except (ValueError, KeyError, OSError):
            self._damaged = True

    def _command(self, *arguments: str) -> "dict[str, Any]":
        from undula_device.records.commands import calibration

        return calibration(self, *arguments)
