"""The one exception and the one warning that undula shows to its users."""

import os


class UndulaError(ValueError):
    """Input or a situation that undula refuses. The text is complete: file, line and cause."""

    def __init__(
        self, cause: str, path: str | os.PathLike[str] | None = None, line: int | None = None
    ) -> None:
        place = "" if path is None else os.fspath(path)
        if line is not None:
            place += f", line {line}" if place else f"line {line}"
        super().__init__(f"{place}: {cause}" if place else cause)


class UndulaWarning(UserWarning):
    """A result was produced, but the user should know something before trusting it."""
