"""The stack of views: buttons go to the top one, and it is drawn five times a second."""

from binascii import crc32

from undula_core.framing import Refused
from undula_core.native import const
from undula_device.panel.canvas import Canvas, wrap
from undula_device.panel.keys import Keys
from undula_device.panel.live import Height
from undula_device.panel.units import length
from undula_device.storage import refusal
from undula_device.ticks import since

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from undula_device.controller import Controller

_FRAME_MS = const(200)
_MESSAGE_MS = const(3000)


class Panel:
    """A view has `draw(panel, canvas)` and `press(panel, key)`."""

    def __init__(self, controller: "Controller") -> None:
        self.controller = controller
        self.canvas = Canvas()
        self.keys = Keys()
        self._views: list[Any] = [Height()]
        self._drawn_at: int | None = None
        self._drawn_status = ""
        self._shown = -1
        self._message: list[str] = []
        self._message_at = 0

    def open(self, view: "Any") -> None:
        self._views.append(view)

    def close(self) -> None:
        self._views.pop()

    def home(self, view: "Any" = None) -> None:
        """Go back to the height, or to `view` on top of it."""
        self._views = self._views[:1] + ([view] if view else [])

    def length(self, length_tmm: "int | None") -> str:
        """A length with its unit."""
        unit = self.controller.settings.units
        return length(length_tmm, unit) + " " + unit

    def poll(self, now: int) -> None:
        controller = self.controller
        key = self.keys.poll(controller.board.buttons(), now)
        if key:
            self._message = []
            controller.messages.clear()
            try:
                self._views[-1].press(self, key)
            except (Refused, OSError) as error:
                controller.notify(str(refusal(error) if isinstance(error, OSError) else error))
                controller.beep(400)
            self._drawn_at = None
        self.refresh(now)

    def refresh(self, now: int) -> None:
        controller = self.controller
        # A height that has just been withheld leaves the screen at once.
        status = controller.readout.status
        recent = self._drawn_at is not None and since(now, self._drawn_at) < _FRAME_MS
        if recent and status == self._drawn_status:
            return
        self._drawn_at = now
        self._drawn_status = status
        if self._message and since(now, self._message_at) > _MESSAGE_MS:
            self._message = []
        if controller.messages and not self._message:
            self._message = wrap(controller.messages.pop(0))[:3]
            self._message_at = now
        self.draw()
        picture = crc32(self.canvas.buffer)
        if picture != self._shown:
            self._shown = picture
            controller.board.display.show(self.canvas.buffer)

    def draw(self) -> None:
        canvas = self.canvas
        canvas.frame.fill(0)
        view = self._views[-1]
        view.draw(self, canvas)
        if self._message and not getattr(view, "tells_outcome", False):
            top = 8 - len(self._message)
            canvas.frame.fill_rect(0, 8 * top, 128, 64, 0)
            for row, line in enumerate(self._message, top):
                canvas.text(row, line)
                canvas.highlight(row)
