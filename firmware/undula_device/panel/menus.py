"""The menus: pole, stakeout, site check, models and settings."""

from undula_core.decimals import format_scaled, metres, parse_scaled
from undula_core.framing import Refused
from undula_device.panel.guidance import Guide
from undula_device.panel.keys import BACK, DOWN, OK
from undula_device.panel.measuring import Measuring
from undula_device.panel.units import from_thousandths, length, to_thousandths
from undula_device.panel.widgets import Chooser, Digits, menu
from undula_device.settings import TABLE, public_name

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from undula_device.panel.canvas import Canvas
    from undula_device.panel.views import Panel
    from undula_device.shelf import Shelf

_PREFIXES = ("P", "GND", "TOP", "BM", "CP", "STK")


def main_menu(panel: "Panel") -> Chooser:
    return menu(
        "MENU",
        ("Pole height", lambda: _edit_setting(panel, 0)),
        ("Stake out", lambda: panel.open(_stake_menu(panel))),
        ("Site check", lambda: panel.open(_check_menu(panel))),
        ("Geoid model", lambda: _choose_file(panel, "GEOID MODEL", panel.controller.models)),
        ("Last point", lambda: panel.open(Measuring(panel, None))),
        ("Settings", lambda: panel.open(_settings_menu(panel))),
    )


def _choose_file(panel: "Panel", title: str, shelf: "Shelf") -> None:
    def label(index: int) -> "tuple[str, str]":
        name = shelf.names()[index]
        return name, "*" if name == shelf.active else ""

    def choose(index: int) -> None:
        shelf.use(shelf.names()[index])
        panel.home()

    panel.open(Chooser(title, lambda: len(shelf.names()), label, choose))


def _choose_target(panel: "Panel", title: str, then: "Callable[[], None]") -> None:
    stakeout = panel.controller.stakeout

    def label(index: int) -> "tuple[str, str]":
        try:
            name, kind = stakeout.target_at(index)[:2]
        except Refused:
            return "?", ""
        return name, "" if kind == "point" else kind

    def choose(index: int) -> None:
        stakeout.select(index)
        then()

    panel.open(Chooser(title, lambda: stakeout.count, label, choose, stakeout.index or 0))


def _stake_menu(panel: "Panel") -> Chooser:
    stakeout = panel.controller.stakeout

    def guide() -> None:
        panel.home(Guide())

    return menu(
        "STAKE OUT",
        ("Nearest point", lambda: (stakeout.nearest(), guide())),
        ("Choose target", lambda: _choose_target(panel, "TARGET", guide)),
        ("Choose job", lambda: _choose_file(panel, "JOB", stakeout.jobs)),
        ("Stop staking", lambda: (stakeout.select(None), panel.home())),
    )


def _confirm(panel: "Panel", question: str, action: "Callable[[], Any]") -> None:
    panel.open(menu(question, ("No", panel.close), ("Yes", lambda: (action(), panel.close()))))


def _check_menu(panel: "Panel") -> Chooser:
    calibration = panel.controller.calibration

    def measure() -> None:
        view = Measuring(panel, "check")
        panel.close()
        panel.open(view)

    def label(index: int) -> "tuple[str, str]":
        check = calibration.checks[index]
        return check.name, length(check.offset_tmm, panel.controller.settings.units)

    def drop(index: int) -> None:
        name = calibration.checks[index].name
        _confirm(panel, "Drop %s?" % name, lambda: calibration.drop_check(name))

    checks = Chooser("MISCLOSURES", lambda: len(calibration.checks), label, drop)
    return menu(
        "SITE CHECK",
        ("Check a benchmark", lambda: _choose_target(panel, "BENCHMARK", measure)),
        ("Checks so far", lambda: panel.open(checks)),
        ("Fit a shift", lambda: panel.open(_Proposal(panel, "shift"))),
        ("Fit a plane", lambda: panel.open(_Proposal(panel, "plane"))),
        ("Undo calibration", lambda: _confirm(panel, "Undo calibration?", calibration.undo)),
        ("Clear checks", lambda: _confirm(panel, "Clear all checks?", calibration.clear_checks)),
    )


class _Proposal:
    """A calibration with its residuals, to accept or leave."""

    def __init__(self, panel: "Panel", method: str) -> None:
        calibration = panel.controller.calibration
        self._proposal = calibration.propose(method)
        self._names = [check.name for check in calibration.checks]
        self._first = 0
        if self._proposal.warning:
            panel.controller.notify(self._proposal.warning)

    def draw(self, panel: "Panel", canvas: "Canvas") -> None:
        proposal = self._proposal
        correction = proposal.correction
        canvas.pair(0, "N shift", panel.length(correction.shift_tmm))
        if correction.method == "plane":
            canvas.pair(1, "Tilt", "%s ppm" % correction.tilt_ppm)
        canvas.pair(
            2, "Residuals", "RMS " + length(proposal.rms_tmm, panel.controller.settings.units)
        )
        canvas.highlight(2)
        for row, index in enumerate(range(self._first, min(self._first + 4, len(self._names))), 3):
            canvas.pair(row, self._names[index], panel.length(proposal.residuals_tmm[index]))
        canvas.pair(7, "BACK drops", "OK accepts")

    def press(self, panel: "Panel", key: int) -> None:
        calibration = panel.controller.calibration
        if key == OK:
            if calibration.proposal is not self._proposal:
                raise Refused("The checks have changed: fit again")
            calibration.accept()
            panel.home()
        elif key == BACK:
            panel.close()
        else:
            last = max(0, len(self._names) - 4)
            self._first = max(0, min(self._first + (1 if key == DOWN else -1), last))


def _title(attribute: str) -> str:
    return public_name(attribute).replace("tolerance", "tol").replace("_", " ")


def _settings_menu(panel: "Panel") -> Chooser:
    settings = panel.controller.settings

    def label(index: int) -> "tuple[str, str]":
        attribute = TABLE[index][0]
        if attribute.endswith("_tmm"):
            return _title(attribute), length(getattr(settings, attribute), settings.units)
        return _title(attribute), settings.text(index)

    return Chooser("SETTINGS", lambda: len(TABLE), label, lambda at: _edit_setting(panel, at))


def _edit_setting(panel: "Panel", index: int) -> None:
    settings = panel.controller.settings
    attribute, _, allowed = TABLE[index]
    name, unit = public_name(attribute), settings.units
    value = getattr(settings, attribute)
    title = _title(attribute).upper()

    def change(text: str) -> None:
        settings.change({name: text})

    def change_length(text: str) -> None:
        change(metres(from_thousandths(parse_scaled(text, 3), unit)))

    if attribute.endswith("_tmm"):
        text = format_scaled(abs(to_thousandths(value or 0, unit)), 3)
        if name == "phase_centre":
            text = ("-" if value < 0 else "+") + text
        elif len(text) < 6:
            text = "0" + text
        panel.open(Digits(title, text, unit, change_length))
    elif attribute.endswith("_s"):
        panel.open(Digits(title, "%04d" % value, "s", change))
    else:
        options: Any = allowed or _PREFIXES
        now = settings.text(index)
        panel.open(
            Chooser(
                title,
                lambda: len(options),
                lambda at: (options[at], "*" if options[at] == now else ""),
                lambda at: (change(options[at]), panel.close()),
                options.index(now) if now in options else 0,
            )
        )
