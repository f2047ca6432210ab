"""Debounce the buttons, and repeat up and down while they are held."""

from undula_core.native import const
from undula_device.ticks import since

UP = const(1)
DOWN = const(2)
OK = const(4)
BACK = const(8)

_SETTLE_MS = const(20)
_FIRST_REPEAT_MS = const(500)
_REPEAT_MS = const(120)


class Keys:
    def __init__(self) -> None:
        self._raw = self._held = self._changed_at = 0
        self.repeats = 0

    def poll(self, raw: int, now: int) -> int:
        """The button that has just been pressed, or 0."""
        if raw != self._raw:
            self._raw = raw
            self._changed_at = now
            return 0
        if raw != self._held:
            if since(now, self._changed_at) < _SETTLE_MS:
                return 0
            pressed = raw & ~self._held
            self._held = raw
            self.repeats = 0
            return pressed & -pressed
        wait = _REPEAT_MS if self.repeats else _FIRST_REPEAT_MS
        if raw and raw <= DOWN and since(now, self._changed_at) >= wait:
            self._changed_at = now
            self.repeats += 1
            return raw
        return 0
