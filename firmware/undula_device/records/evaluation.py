"""The active model and calibration at a position other than the live one."""

from undula_core.readout import join_sigmas

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from undula_core.position import Position


def evaluate(
    controller: "Any", position: "Position", receiver_tmm: int
) -> "tuple[int, int | None, int | None, int | None] | None":
    """N, calibration, sigma of H and the model's sigma at a position; None where H is withheld."""
    model, correction = controller.model, controller.calibration.in_force
    if not model.locate(position):
        return None
    calibration_tmm, sigma_tmm = None, model.sigma_tmm
    if correction:
        if not correction.locate(position, sigma_tmm):
            return None
        calibration_tmm, sigma_tmm = correction.value_tmm, correction.sigma_tmm
    if sigma_tmm is not None:
        sigma_tmm = join_sigmas(receiver_tmm, sigma_tmm)
    return model.geoid_tmm, calibration_tmm, sigma_tmm, model.sigma_tmm


def model_fields(controller: "Any") -> "dict[str, str]":
    """What a record says about the model and the calibration behind its H."""
    model, correction = controller.model, controller.calibration.in_force
    return {
        "model": model.name[:32],
        "model_id": model.identity,
        "vertical_datum": model.vertical_datum[:32],
        "calibration_method": correction.method if correction else "",
        "calibration_benchmarks": str(correction.benchmarks) if correction else "",
    }
