"""The views of the live readout: the height, its parts, and the position."""

from undula_core.decimals import degrees, format_scaled
from undula_core.readout import utc_text
from undula_device.panel.keys import BACK, DOWN, OK, UP
from undula_device.panel.units import length

TYPE_CHECKING = False
if TYPE_CHECKING:
    from undula_device.panel.canvas import Canvas
    from undula_device.panel.views import Panel

_FIXES = {"fixed": "FIX", "float": "FLOAT", "dgps": "DGPS", "single": "SINGLE"}
# Why a value is withheld: up to ten large letters, and a hint.
_REASONS = {
    "no_data": "NO DATA|Nothing from the receiver yet",
    "stale": "NO DATA|The receiver has gone silent",
    "no_fix": "NO FIX|Waiting for satellites",
    "dead_reckoning": "NO FIX|Dead reckoning only",
    "manual": "NO FIX|Position entered by hand",
    "simulated": "NO FIX|The receiver is simulating",
    "no_altitude": "NO HEIGHT|The receiver gives no altitude",
    "no_separation": "NO HEIGHT|Blank separation: see setting 'altitude'",
    "no_model": "NO MODEL|Upload or choose a geoid model",
    "bad_model": "BAD MODEL|Model damaged: upload it again",
    "outside_model": "OUTSIDE|The position is outside the model",
    "outside_calibration": "OUTSIDE|Too far from the calibration",
    "calibration_damaged": "BAD CAL|Calibration damaged: undo it",
    "no_pole": "SET POLE|",
    "no_design_height": "NO DESIGN|",
    "off_surface": "OFF SURF|",
    "before_start": "OFF LINE|",
    "past_end": "OFF LINE|",
}


def reason(status: str) -> "list[str]":
    return _REASONS.get(status, status.replace("_", " ").upper() + "|").split("|")


def status_bar(panel: "Panel", canvas: "Canvas") -> None:
    """Fix type (inverted unless RTK fixed), satellites, correction age, calibration."""
    readout = panel.controller.readout
    label = _FIXES.get(readout.fix, "NO FIX")
    canvas.text(0, label)
    if readout.fix != "fixed":
        canvas.highlight(0, 0, 6 * len(label) + 1)
    if readout.satellites is not None:
        canvas.text(0, "%dsv" % min(readout.satellites, 99), 44)
    if readout.correction_age_ms is not None:
        canvas.text(0, "%ds" % min((readout.correction_age_ms + 500) // 1000, 999), 76)
    if panel.controller.calibration.in_force:
        canvas.text(0, "CAL", 110)
        canvas.highlight(0, 108)


def sigma_text(panel: "Panel") -> str:
    readout, unit = panel.controller.readout, panel.controller.settings.units
    return "±?" if readout.sigma_tmm is None else "±" + length(readout.sigma_tmm, unit)


class Height:
    def draw(self, panel: "Panel", canvas: "Canvas") -> None:
        controller = panel.controller
        readout, settings, model = controller.readout, controller.settings, controller.model
        status_bar(panel, canvas)
        if readout.orthometric_tmm is None:
            headline, hint = reason(readout.status)
            canvas.centred(2, headline, 2)
            canvas.lines(4, hint, 2)
        else:
            label = "H " if readout.pole_set else "ANTENNA H "
            canvas.text(1, label + (model.vertical_datum if model else ""))
            canvas.centred(2, length(readout.orthometric_tmm, settings.units), 3)
            canvas.right(5, sigma_text(panel) + " " + settings.units)
            if readout.status != "ok":
                canvas.text(5, "COARSE")
                canvas.highlight(5, 0, 37)
        if settings.tilt:
            canvas.text(6, "Pole: by receiver")
        elif readout.pole_set:
            canvas.text(6, "Pole " + panel.length(settings.pole_tmm))
        else:
            canvas.text(6, "POLE NOT SET")
            canvas.highlight(6, 0, 73)
        canvas.text(7, controller.models.active or "")

    def press(self, panel: "Panel", key: int) -> None:
        if key == DOWN:
            panel.open(Details())
        elif key == UP:
            from undula_device.panel.guidance import Guide

            if panel.controller.stakeout.index is None:
                panel.controller.stakeout.select(0)
            panel.open(Guide())
        elif key == OK:
            from undula_device.panel.measuring import Measuring

            panel.open(Measuring(panel, "point"))
        else:
            from undula_device.panel.menus import main_menu

            panel.open(main_menu(panel))


class Details:
    """Two pages: how H is made up, and the position."""

    def __init__(self) -> None:
        self._page = 0

    def draw(self, panel: "Panel", canvas: "Canvas") -> None:
        readout, model = panel.controller.readout, panel.controller.model
        status_bar(panel, canvas)
        if self._page == 0:
            rows = (
                ("h", readout.ellipsoidal_tmm),
                ("- N", readout.geoid_tmm),
                ("- calib.", readout.calibration_tmm),
                ("- antenna", readout.antenna_tmm if readout.pole_set else None),
                ("= H", readout.orthometric_tmm),
                ("± receiver", readout.receiver_sigma_tmm),
                ("± model", readout.model_sigma_tmm),
            )
            for row, (label, value) in enumerate(rows, 1):
                canvas.pair(row, label, panel.length(value))
            return
        lat, lon = degrees(readout.position) if readout.position else ("--", "--")
        canvas.pair(1, "Lat", lat)
        canvas.pair(2, "Lon", lon)
        if model and model.has_grid:
            canvas.text(3, model.grid_name.replace(" zone ", " ").replace(" / ", "/"))
            for row, label, whole, fraction in (
                (4, "E", "easting_whole", "easting_fraction"),
                (5, "N", "northing_whole", "northing_fraction"),
            ):
                text = "--"
                if readout.projected:
                    value = getattr(model, whole) * 1000 + (getattr(model, fraction) + 5) // 10
                    text = format_scaled(value, 3) + " " + model.grid_unit[:4]
                canvas.pair(row, label, text)
        canvas.pair(6, "± position", panel.length(readout.horizontal_sigma_tmm))
        canvas.pair(7, "UTC", utc_text(None, readout.utc_ms)[:8])

    def press(self, panel: "Panel", key: int) -> None:
        self._page += 1 if key == DOWN else -1
        if key in (OK, BACK) or not 0 <= self._page <= 1:
            panel.close()
