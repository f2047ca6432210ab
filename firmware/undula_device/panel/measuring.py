"""The views of a measurement: its progress, then what was stored."""

from undula_core.decimals import parse_scaled
from undula_core.framing import Refused
from undula_device.panel.keys import BACK
from undula_device.panel.live import status_bar

TYPE_CHECKING = False
if TYPE_CHECKING:
    from undula_device.panel.canvas import Canvas
    from undula_device.panel.views import Panel


class Measuring:
    """Starts a measurement; without a purpose it only shows the last one."""

    tells_outcome = True

    def __init__(self, panel: "Panel", purpose: "str | None") -> None:
        recorder = panel.controller.recorder
        self._purpose = purpose
        if purpose:
            recorder.start(purpose)
        elif not recorder.last:
            raise Refused("No point is stored")

    def draw(self, panel: "Panel", canvas: "Canvas") -> None:
        recorder = panel.controller.recorder
        if recorder.running:
            status_bar(panel, canvas)
            canvas.text(2, "Measuring " + recorder.next_name)
            canvas.frame.rect(2, 27, 124, 9, 1)
            canvas.frame.fill_rect(4, 29, recorder.progress * 120 // 100, 5, 1)
            canvas.lines(5, "Waiting: " + recorder.waiting if recorder.waiting else "Hold still", 2)
            canvas.text(7, "BACK cancels")
        elif (self._purpose and recorder.problem) or not recorder.last:
            canvas.centred(1, "NOT STORED", 2)
            canvas.lines(4, recorder.problem or "", 4)
        else:
            _draw_record(panel, canvas, recorder.last)

    def press(self, panel: "Panel", key: int) -> None:
        recorder = panel.controller.recorder
        if key == BACK:
            recorder.cancel()
        if not recorder.running:
            panel.close()


def _draw_record(panel: "Panel", canvas: "Canvas", record: "dict[str, str]") -> None:
    check = record["purpose"] == "check"
    canvas.pair(0, record["point"], "CAL stored" if record["calibration"] else "stored")
    canvas.highlight(0)
    rows = [("H", "orthometric_height"), ("Sigma", "sigma"), ("Scatter", "scatter")]
    if record["target"]:
        canvas.text(1, ("Check " if check else "At ") + record["target"])
        rows[2] = ("Misclosure" if check else "H - design", "cut")
        if record["offset"]:
            rows += [("Chainage", "chainage"), ("Offset", "offset")]
        else:
            rows += [("North", "north"), ("East", "east")]
    for row, (label, key) in enumerate(rows, 2):
        if record[key]:
            canvas.pair(row, label, panel.length(parse_scaled(record[key], 4)))
    if record["warning"]:
        canvas.text(7, "FAILS " + record["warning"].replace(" and ", "+"))
        canvas.highlight(7)
    elif check:
        canvas.text(7, "Agrees")
