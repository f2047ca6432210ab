"""One run of the firmware, from power-on to power-off, and the requests that drive it."""

import ast
import os
import select
from collections.abc import Callable
from pathlib import Path
from typing import Any

from undula.errors import UndulaError
from undula.sim.cable import Cable, pipe
from undula.sim.runtimes import Runtime

_PATIENCE_SECONDS = 120
_SCRIPT = """\
from undula_board.session import Session

resume = Session({setup!r}).resume
while {loops_itself} and resume():
    pass
"""


class FirmwareProcess:
    """`on_event(kind, text)` is called for whatever the firmware puts out during a request.

    `folder` holds the library. The process ends by itself if this one dies.
    """

    def __init__(
        self,
        runtime: Runtime,
        folder: Path,
        cable: Cable,
        setup: dict[str, Any],
        heap_bytes: int | None,
        on_event: Callable[[str, str], None],
    ) -> None:
        self._on_event = on_event
        self._unread = b""
        self._log = folder / "log"
        requests, self._requests = pipe()
        self._events, events = pipe()
        receiver, self.receiver = pipe(blocking_read=False, blocking_write=False)
        own = {"requests": requests, "events": events, "receiver": receiver}
        ends = {**own, "link_in": cable.board_in, "link_out": cable.board_out}
        script = folder / "main.py"
        text = _SCRIPT.format(setup={**setup, **ends}, loops_itself=runtime.name != "ulab")
        script.write_text(text, encoding="utf-8")
        try:
            with self._log.open("wb") as log:
                self._process = runtime.start(
                    script,
                    folder / "library",
                    heap_bytes=heap_bytes,
                    descriptors=list(ends.values()),
                    cwd=folder,
                    stdout=log,
                    stderr=log,
                    start_new_session=True,  # Ctrl-C is for the host, which then stops the board
                )
        except BaseException:
            self._close_pipes()
            raise
        finally:
            for end in own.values():
                os.close(end)

    def request(self, name: str, *arguments: object) -> Any:
        """Call a method of the board's `Session` and return its result."""
        try:
            os.write(self._requests, f"{(name, arguments)!r}\n".encode())
        except BrokenPipeError:
            raise self.failure() from None
        while True:
            if not select.select([self._events], [], [], _PATIENCE_SECONDS)[0]:
                self._process.kill()
                raise UndulaError(f"the firmware gave no answer for {_PATIENCE_SECONDS} seconds")
            block = os.read(self._events, 1 << 16)
            if not block:
                raise self.failure()
            *lines, self._unread = (self._unread + block).split(b"\n")
            for line in lines:
                kind, _, text = line.decode().partition(" ")
                if kind == "done":
                    return ast.literal_eval(text)
                if kind == "refused":
                    raise UndulaError(ast.literal_eval(text))
                self._on_event(kind, text)

    def failure(self) -> UndulaError:
        """The error for a process that has ended unasked."""
        status = self._process.wait()
        said = self._log.read_text(encoding="utf-8", errors="replace").strip()[-3000:]
        return UndulaError(f"the firmware stopped with status {status}:\n{said}")

    def power_off(self) -> None:
        self._process.kill()
        self._process.wait()
        self._close_pipes()

    def _close_pipes(self) -> None:
        for end in (self._requests, self._events, self.receiver):
            os.close(end)
