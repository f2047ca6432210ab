"""The user's settings: checked, kept on flash, and read as plain attributes."""

from undula_core.decimals import metres, parse_scaled
from undula_core.framing import Refused

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from undula_device.storage import Storage

_SWITCH = ("off", "on")
_BAUDS = ("auto", "4800", "9600", "19200", "38400", "57600", "115200", "230400", "460800", "921600")

# Attribute, default as the user writes it, and the choices or limits. The user's name for a
# setting is its attribute without `_tmm`, and such lengths are written in metres.
TABLE = (
    ("pole_tmm", "unset", (0, 200000)),
    ("phase_centre_tmm", "0", (-5000, 5000)),
    ("tilt", "off", _SWITCH),
    ("units", "m", ("m", "ft", "usft")),
    ("altitude", "unknown", ("unknown", "ellipsoidal")),
    ("tolerance_horizontal_tmm", "0.02", (10, 100000)),
    ("tolerance_vertical_tmm", "0.02", (10, 100000)),
    ("average_s", "5", (1, 3600)),
    ("min_fix", "fixed", ("fixed", "float", "dgps", "single")),
    ("max_sigma_tmm", "0.05", (10, 1000000)),
    ("max_age_s", "10", (1, 3600)),
    ("max_movement_tmm", "0.05", (10, 1000000)),
    ("point_prefix", "P", ()),
    ("buzzer", "on", _SWITCH),
    ("nmea_out", "off", _SWITCH),
    ("receiver_baud", "auto", _BAUDS),
)
_RECORD = "settings"


def public_name(attribute: str) -> str:
    if attribute.endswith("_tmm") or attribute.endswith("_s"):
        return attribute[: attribute.rfind("_")]
    return attribute


def _parse(attribute: str, text: str, allowed: "tuple[Any, ...]") -> "Any":
    name = public_name(attribute)
    if not allowed:
        if len(text) > 12 or any(letter < " " for letter in text):
            raise Refused(name + " takes up to 12 printable characters")
        return text
    if isinstance(allowed[0], str):
        text = text.lower()
        if allowed is _SWITCH and text in ("1", "true", "yes", "0", "false", "no"):
            text = _SWITCH[text in ("1", "true", "yes")]
        if text not in allowed:
            raise Refused("%s must be one of: %s" % (name, ", ".join(allowed)))
        if allowed is _BAUDS:
            return 0 if text == "auto" else int(text)
        return text == "on" if allowed is _SWITCH else text
    if name == "pole" and text == "unset":
        return None
    scale = 10000 if attribute.endswith("_tmm") else 1
    try:
        value = parse_scaled(text, 4 if scale > 1 else 0)
        if allowed[0] <= value <= allowed[1]:
            return value
    except ValueError:
        pass
    unit = "metres" if scale > 1 else "seconds"
    raise Refused("%s must be %g to %g %s" % (name, allowed[0] / scale, allowed[1] / scale, unit))


class Settings:
    if TYPE_CHECKING:
        pole_tmm: int | None
        phase_centre_tmm: int
        tilt: bool
        units: str
        altitude: str
        tolerance_horizontal_tmm: int
        tolerance_vertical_tmm: int
        average_s: int
        min_fix: str
        max_sigma_tmm: int
        max_age_s: int
        max_movement_tmm: int
        point_prefix: str
        buzzer: bool
        nmea_out: bool
        receiver_baud: int

    def __init__(self, storage: "Storage", on_change: "Callable[[], None]") -> None:
        self._storage = storage
        self._on_change = on_change
        self.problem: str | None = None
        try:
            self._load(storage.read_record(_RECORD) or {})
        except (ValueError, Refused) as error:
            self.problem = "settings reset: %s" % error
            self._load({})

    def _load(self, texts: "dict[str, str]") -> None:
        for attribute, default, allowed in TABLE:
            text = texts.get(public_name(attribute), default)
            setattr(self, attribute, _parse(attribute, text, allowed))

    def text(self, index: int) -> str:
        """One setting of the table, as the user writes it."""
        attribute, default, allowed = TABLE[index]
        value = getattr(self, attribute)
        if allowed is _SWITCH:
            return _SWITCH[value]
        if value is None or (allowed is _BAUDS and not value):
            return default
        return metres(value) if attribute.endswith("_tmm") else str(value)

    def texts(self) -> "dict[str, str]":
        return {public_name(row[0]): self.text(index) for index, row in enumerate(TABLE)}

    def change(self, changes: "dict[str, str]") -> None:
        """Make all of these changes, or raise Refused and make none."""
        before = self.texts()
        texts = dict(before)
        for name in changes:
            if name not in texts:
                raise Refused("no setting is called " + name[:24])
        texts.update(changes)
        for attribute, _, allowed in TABLE:
            _parse(attribute, texts[public_name(attribute)], allowed)
        if texts != before or self.problem:
            self._storage.write_record(_RECORD, texts)
        self.problem = None
        self._load(texts)
        self._on_change()
