"""Timed averages of the readout, stored as points."""

from undula_core.framing import Refused
from undula_device.records.loan import borrow

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Recorder:
    """Stores points. Methods raise Refused.

    `running`, `progress` (0..100) and `waiting` (the gate now failing, as a few words, or None)
    follow an average. When `running` turns False, either `problem` says why nothing was stored, or
    it is None and `last` is the new record, already on flash; both are also sent to
    `controller.notify`. The keys of a record are `undula_core.point_record.FIELDS`, its values text
    in metres. In a "check" record, `cut`, `north`, `east` and `distance` are the misclosure, and
    `warning` is empty unless that is far beyond the sigmas.
    """

    def __init__(self, controller: "Any") -> None:
        from undula_device.records.log import PointLog  # here, to spare the stack at start

        self._controller = controller
        self._occupation = None
        self.log = PointLog(controller.storage)
        self.running = False
        self.progress = 0
        self.waiting: str | None = None
        self.problem: str | None = None
        controller.link.register("points", self._command)

    @property
    def last(self) -> "dict[str, str] | None":
        return self.log.last

    @property
    def count(self) -> int:
        return self.log.next_number - self.log.first

    @property
    def next_name(self) -> str:
        prefix = self._controller.settings.point_prefix
        # The number must stay apart from the prefix, or two prefixes could give one name.
        return ("%s-%04d" if prefix[-1:].isdigit() else "%s%04d") % (prefix, self.log.next_number)

    def start(self, purpose: str = "point") -> None:
        """Begin a "point", a "staked" point or a "check" on the selected point target."""
        if self.running:
            raise Refused("A point is being measured")
        module = borrow("arrays", "averaging", "evaluation", "occupation")
        self._occupation = module.Occupation(self._controller, purpose)
        self.running = True
        self.progress = 0
        self.waiting = self.problem = None

    def cancel(self) -> None:
        if self.running:
            self._stop("Cancelled")

    def update(self, readout: "Any") -> None:
        occupation = self._occupation
        if occupation is None:
            return
        try:
            self.waiting = occupation.add(readout)
            self.progress = occupation.progress
            if self.progress < 100:
                return
            message = occupation.store(readout)
            self._stop(None)
        except (Refused, OSError, ValueError, MemoryError) as error:
            message = str(error) if isinstance(error, Refused) else "Storing failed: %r" % error
            self._stop(message)
        self._controller.notify(message)
        self._controller.beep(600 if self.problem else 150)

    def _stop(self, problem: "str | None") -> None:
        self._occupation = self.waiting = None
        self.running = False
        self.problem = problem
        if problem:
            self.progress = 0

    def _command(self, *arguments: str) -> "dict[str, Any]":
        from undula_device.records.commands import points

        return points(self._controller, *arguments)
