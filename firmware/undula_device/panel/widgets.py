"""A list to choose from, and a number entered a digit at a time."""

from undula_device.panel.keys import BACK, DOWN, OK, UP

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from undula_device.panel.canvas import Canvas
    from undula_device.panel.views import Panel


class Chooser:
    """`count()` rows, each `label(index)` = (text, value), fetched only while it is in sight."""

    def __init__(
        self,
        title: str,
        count: "Callable[[], int]",
        label: "Callable[[int], tuple[str, str]]",
        choose: "Callable[[int], Any]",
        index: int = 0,
    ) -> None:
        self._title, self._count, self._label, self._choose = title, count, label, choose
        self._index = index

    def draw(self, panel: "Panel", canvas: "Canvas") -> None:
        count = self._count()
        index = self._index = max(0, min(self._index, count - 1))
        canvas.pair(0, self._title, "%d/%d" % (index + 1, count) if count > 7 else "")
        if not count:
            canvas.text(2, "(none)")
        first = max(0, min(index - 3, count - 7))
        for row in range(1, min(count, 7) + 1):
            text, value = self._label(first + row - 1)
            canvas.pair(row, " " + text, value)
            if first + row - 1 == index:
                canvas.highlight(row)

    def press(self, panel: "Panel", key: int) -> None:
        count = self._count()
        if key == BACK or not count:
            panel.close()
        elif key == OK:
            if self._index < count:
                self._choose(self._index)
        else:
            # A held button runs ever faster through a long list.
            step = min(10 ** min(panel.keys.repeats // 12, 2), count // 20 + 1)
            self._index = (self._index + (step if key == DOWN else -step)) % count


def menu(title: str, *entries: "tuple[str, Callable[[], Any]]") -> Chooser:
    return Chooser(
        title, lambda: len(entries), lambda at: (entries[at][0], ""), lambda at: entries[at][1]()
    )


class Digits:
    """Edit the digits and sign of `text`, then hand it to `accept`, which may raise Refused."""

    def __init__(self, title: str, text: str, unit: str, accept: "Callable[[str], None]") -> None:
        self._title, self._unit, self._accept = title, unit, accept
        self._letters = list(text)
        self._at = 0

    def draw(self, panel: "Panel", canvas: "Canvas") -> None:
        letters = self._letters
        canvas.pair(0, self._title, self._unit)
        canvas.text(2, "".join(letters), 20, 3)
        x = 20 + 12 * self._at - (6 if "." in letters[: self._at] else 0)
        canvas.frame.fill_rect(x, 41, 10, 2, 1)
        canvas.text(7, "OK saves" if self._at == len(letters) - 1 else "OK: next digit")

    def press(self, panel: "Panel", key: int) -> None:
        letters, at = self._letters, self._at
        if key in (UP, DOWN):
            choices = "+-" if letters[at] in "+-" else "0123456789"
            turned = choices.index(letters[at]) + (1 if key == UP else -1)
            letters[at] = choices[turned % len(choices)]
            return
        step = 1 if key == OK else -1
        at += step
        if at == len(letters):
            self._accept("".join(letters))
        if 0 <= at < len(letters):
            self._at = at + step if letters[at] == "." else at
        else:
            panel.close()
