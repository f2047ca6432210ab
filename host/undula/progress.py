"""Progress of long work. The library reports it; only the command line shows it."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_QUIET_SECONDS = 1.0
_shown: ContextVar[bool] = ContextVar("progress_shown", default=False)


@contextmanager
def showing_progress(shown: bool = True) -> Iterator[None]:
    """Within this block, long work reports its progress on standard error."""
    token = _shown.set(shown)
    try:
        yield
    finally:
        _shown.reset(token)


@contextmanager
def track(description: str, total: float) -> Iterator[Callable[[float], None]]:
    """Yield `advance(amount)`. Work that ends within a second, or is nested, shows nothing."""
    if not _shown.get():
        yield lambda amount: None
        return
    bar = _Bar(description, total)
    try:
        with showing_progress(False):
            yield bar.advance
    finally:
        bar.close()


class _Bar:
    """A live bar on a terminal; a line every few seconds in a log."""

    def __init__(self, description: str, total: float) -> None:
        self._description = description
        self._total = max(total, 1e-12)
        self._done = 0.0
        self._due = time.monotonic() + _QUIET_SECONDS
        self._live = None

    def advance(self, amount: float) -> None:
        self._done += amount
        if self._live is not None:
            self._live.update(self._live.task_ids[0], completed=self._done)
        elif time.monotonic() >= self._due:
            self._appear()

    def _appear(self) -> None:
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        console = Console(stderr=True)
        if console.is_terminal:
            self._live = Progress(console=console, transient=True, redirect_stdout=False)
            self._live.add_task(escape(self._description), total=self._total)
            self._live.start()
        else:
            console.out(f"{self._description}: {min(self._done / self._total, 1):.0%}")
            self._due = time.monotonic() + 5

    def close(self) -> None:
        if self._live is not None:
            self._live.stop()
