"""One occupation of a mark: the gates that each epoch must pass, and the record that results."""

from undula_core.decimals import degrees, format_scaled, metres
from undula_core.framing import Refused
from undula_core.native import const
from undula_core.readout import RANK, utc_text
from undula_device.records.averaging import Average
from undula_device.records.evaluation import evaluate, model_fields
from undula_device.records.loan import borrow

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from undula_core.position import Position

_DAY_MS = const(86_400_000)
_LONGEST_GAP_MS = const(5000)


class Occupation:
    """A poor epoch pauses the average. Movement, a gap or a new set-up starts it again."""

    def __init__(self, controller: "Any", purpose: str) -> None:
        readout, stakeout = controller.readout, controller.stakeout
        if purpose not in ("point", "staked", "check"):
            raise Refused("The purpose must be point, staked or check")
        if not readout.pole_set:
            raise Refused("Set the pole height first")
        if readout.orthometric_tmm is None:
            raise Refused("No height: " + readout.status.replace("_", " "))
        if purpose != "point" and stakeout.index is None:
            raise Refused("Select a target first")
        if purpose == "check":
            self._misclosure = borrow("misclosure")
            self._misclosure.require_benchmark(controller)
        self._controller = controller
        self._purpose = purpose
        self._target = stakeout.index, stakeout.name
        self._set_up = None
        self._seen_ms = None
        self._restart()

    def _restart(self) -> None:
        self._average: Any = None
        self._passed = False
        self._elapsed_ms = self._sigma_sum = self._horizontal_sum = self.progress = 0
        self._fix = "fixed"
        self._status = "ok"
        self._satellites = self._age_ms = None

    def add(self, readout: "Any") -> "str | None":
        """Take one epoch. Returns the gate that it failed, or None."""
        controller = self._controller
        settings, stakeout = controller.settings, controller.stakeout
        if self._purpose != "point" and self._target != (stakeout.index, stakeout.name):
            raise Refused("Not stored: the target was changed")
        if readout.orthometric_tmm is None or readout.utc_ms is None or not readout.pole_set:
            self._restart()
            return "no height" if readout.pole_set else "pole height"
        seen_ms = readout.utc_ms if self._seen_ms is None else self._seen_ms
        step_ms = (readout.utc_ms - seen_ms) % _DAY_MS
        self._seen_ms = readout.utc_ms
        set_up = readout.antenna_tmm, controller.model, controller.calibration.in_force
        if set_up != self._set_up or step_ms > _LONGEST_GAP_MS:
            self._set_up = set_up
            self._restart()
        waiting = _failing_gate(readout, settings)
        if waiting:
            self._passed = False
            return waiting
        if self._passed and not step_ms:
            return None
        if self._average is None:
            self._average = Average(readout)
        limit_tmm = settings.max_movement_tmm
        # Heights are noisier than positions, and their noise must not pass for movement.
        if not self._average.add(
            readout, limit_tmm, max(limit_tmm, 4 * readout.receiver_sigma_tmm)
        ):
            self._restart()
            return "moving"
        if self._passed:
            self._elapsed_ms += step_ms
        self._passed = True
        self._note_quality(readout)
        self.progress = min(100, self._elapsed_ms // (10 * settings.average_s))
        return None

    def _note_quality(self, readout: "Any") -> None:
        """Keep the mean of the sigmas and the worst of the rest."""
        self._sigma_sum += readout.receiver_sigma_tmm
        self._horizontal_sum += readout.horizontal_sigma_tmm
        if RANK[readout.fix] < RANK[self._fix]:
            self._fix = readout.fix
        if readout.status != "ok":
            self._status = readout.status
        if readout.satellites is not None:
            self._satellites = min(readout.satellites, self._satellites or 999)
        if readout.correction_age_ms is not None:
            self._age_ms = max(readout.correction_age_ms, self._age_ms or 0)

    def store(self, readout: "Any") -> str:
        """Put the point on flash, and return the message for the screen."""
        controller = self._controller
        recorder, count = controller.recorder, self._average.count
        position, ellipsoidal_tmm, scatter_tmm, plan_scatter_tmm = self._average.finish()
        # Errors of epochs seconds apart are nearly the same, so averaging earns no smaller sigma.
        receiver_tmm = max(round(self._sigma_sum / count), scatter_tmm or 0)
        horizontal_tmm = max(round(self._horizontal_sum / count), plan_scatter_tmm or 0)
        record = _grid_fields(controller.model, position, ellipsoidal_tmm, readout)
        found = evaluate(controller, position, receiver_tmm)
        if found is None:
            raise Refused("Not stored: outside the model")
        geoid_tmm, calibration_tmm, sigma_tmm, model_tmm = found
        uncalibrated_tmm = ellipsoidal_tmm - readout.antenna_tmm - geoid_tmm
        orthometric_tmm = uncalibrated_tmm - (calibration_tmm or 0)
        record.update(model_fields(controller))
        record["lat"], record["lon"] = degrees(position)
        record.update(
            number=str(recorder.log.next_number),
            point=recorder.next_name,
            purpose=self._purpose,
            utc=utc_text(readout.date, readout.utc_ms),
            raw_ellipsoidal_height=metres(ellipsoidal_tmm),
            antenna_height=metres(readout.antenna_tmm),
            geoid_height=metres(geoid_tmm),
            calibration=metres(calibration_tmm),
            orthometric_height=metres(orthometric_tmm),
            sigma=metres(sigma_tmm),
            receiver_sigma=metres(receiver_tmm),
            horizontal_sigma=metres(horizontal_tmm),
            scatter=metres(scatter_tmm),
            horizontal_scatter=metres(plan_scatter_tmm),
            epochs=str(count),
            seconds=format_scaled(self._elapsed_ms // 100, 1),
            fix=self._fix,
            satellites="" if self._satellites is None else str(self._satellites),
            correction_age="" if self._age_ms is None else format_scaled(self._age_ms // 100, 1),
            status=self._status,
        )
        if self._purpose != "point":
            record.update(controller.stakeout.as_staked(position, orthometric_tmm))
        if self._purpose == "check":
            return self._misclosure.store_check(controller, record, position, model_tmm)
        recorder.log.append(record)
        return "Stored " + record["point"]


def _failing_gate(readout: "Any", settings: "Any") -> "str | None":
    if RANK[readout.fix] < RANK[settings.min_fix]:
        return "fix type"
    if readout.receiver_sigma_tmm > settings.max_sigma_tmm:
        return "sigma"
    if (readout.correction_age_ms or 0) > settings.max_age_s * 1000:
        return "correction age"
    return None


def _grid_fields(
    model: "Any", position: "Position", ellipsoidal_tmm: int, readout: "Any"
) -> "dict[str, str]":
    fields = {}
    if model.has_grid:
        if model.project(position, ellipsoidal_tmm - readout.antenna_tmm):
            fields["easting"] = metres(model.easting_whole * 10000 + model.easting_fraction)
            fields["northing"] = metres(model.northing_whole * 10000 + model.northing_fraction)
            fields["grid"], fields["grid_unit"] = model.grid_name[:48], model.grid_unit
        # The live readout's easting and northing are held by the model too.
        model.project(readout.position, readout.ellipsoidal_tmm - readout.antenna_tmm)
    return fields
