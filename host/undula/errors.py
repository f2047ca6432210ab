"""The one exception and the one warning that undula shows to its users."""

import os
import sys
import warnings

_OURS = ("undula", "contextlib", "functools")  # the last two stand between undula's own frames


def _placed(cause: str, path: str | os.PathLike[str] | None, line: int | None) -> str:
    place = "" if path is None else os.fspath(path)
    if line is not None:
        place += f", line {line}" if place else f"line {line}"
    return f"{place}: {cause}" if place else cause


class UndulaError(ValueError):
    """Input or a situation that undula refuses. The text is complete: file, line and cause."""

    def __init__(
        self, cause: str, path: str | os.PathLike[str] | None = None, line: int | None = None
    ) -> None:
        super().__init__(_placed(cause, path, line))


class UndulaWarning(UserWarning):
    """A result was produced, but the user should know something before trusting it."""


def warn(cause: str, path: str | os.PathLike[str] | None = None) -> None:
    """Give an UndulaWarning, at the line of the user's program that called undula."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _OURS:
        frame, level = frame.f_back, level + 1
    warnings.warn(_placed(cause, path, None), UndulaWarning, stacklevel=level)
