"""A field controller without the hardware, for programs and tests to drive."""

import os
import tempfile
import threading
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

from undula.errors import UndulaError
from undula.link.device import stored_name
from undula.sim.cable import Cable, write_some
from undula.sim.process import FirmwareProcess
from undula.sim.runtimes import Runtime
from undula.sim.screen import Screen

if TYPE_CHECKING:
    from undula.model import Model

BUTTONS = {"up": 1, "down": 2, "ok": 4, "back": 8}
_STEP_MS = 10
_MOST_STEPS = 2000
_IDLE_SECONDS = 0.02


class Simulator:
    """The unchanged firmware on real MicroPython. Use it in a `with` block.

    `model` (a Model or a file; stored as `model_name` or under its own name) and `settings` (as
    for `undula device set`) are in place at the start. `data` is the folder that stands for the
    flash and belongs to the firmware alone; without it a temporary one is used. With
    `clock="manual"` time passes only in `advance` and `press`, so every run gives the same result.
    `baud` paces the link; `flash_bytes` and `heap_bytes` limit the board.

    `port` can be opened like any serial port. `rows` gathers the columns of each epoch unless
    `on_row` takes them instead, `beeps` the length of each beep in milliseconds, and `nmea_out`
    the bytes sent to the second port.
    """

    def __init__(
        self,
        model: "Model | str | os.PathLike[str] | None" = None,
        *,
        runtime: str = "unix",
        model_name: str | None = None,
        settings: Mapping[str, object] | None = None,
        data: str | os.PathLike[str] | None = None,
        clock: Literal["real", "manual"] = "real",
        start_ticks: int = 0,
        display: bool = True,
        baud: int | None = None,
        flash_bytes: int | None = None,
        heap_bytes: int | None = None,
        on_row: Callable[[dict[str, str]], None] | None = None,
    ) -> None:
        if clock not in ("real", "manual"):
            raise UndulaError(f"the clock is real or manual, not {clock!r}")
        for name, limit in (
            ("baud", baud),
            ("flash_bytes", flash_bytes),
            ("heap_bytes", heap_bytes),
        ):
            if limit is not None and not limit > 0:
                raise UndulaError(f"{name} must be positive, not {limit}")
        if isinstance(model, str | os.PathLike):
            from undula.model import load

            model = load(model)
        self.rows: list[dict[str, str]] = []
        self.beeps: list[int] = []
        self.nmea_out = bytearray()
        self._model = model
        self._model_name = model_name
        self._runtime = Runtime(runtime)
        self._settings = {name: str(value) for name, value in (settings or {}).items()}
        self._data = data
        self._baud = baud
        self._heap_bytes = heap_bytes
        self._on_row = on_row or self.rows.append
        self._setup = {
            "real_clock": clock == "real",
            "start_ticks": start_ticks % 2**30,
            "display": display,
            "flash_bytes": flash_bytes,
        }
        self._names: list[str] = []
        self._lock = threading.RLock()
        self._woken = threading.Event()
        self._process: FirmwareProcess | None = None
        self._fault: Exception | None = None

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="undula-")))
            self.data = Path(self._data or self._folder / "data").resolve()
            self.data.mkdir(parents=True, exist_ok=True)
            self._runtime.write_library(self._folder / "library", ["simulator"])
            self._cable = Cable(self._baud, self._woken.set)
            stack.callback(self._cable.close)
            self.port = self._cable.port
            stack.callback(self._power_off)
            self.restart()
            self._store_model_and_settings()
            self._running = True
            thread = threading.Thread(target=self._keep_running, name="undula board", daemon=True)
            thread.start()
            stack.callback(self._stop, thread)
            self._resources = stack.pop_all()
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        self._resources.close()
        # A crash while the link was in use shows there only as silence; this names the cause.
        if self._fault and (kind is None or issubclass(kind, Exception)):
            raise self._fault

    def feed(self, nmea: bytes) -> None:
        """Send bytes as the receiver, and return when the firmware has read them all."""
        rest = memoryview(nmea)
        while rest:
            with self._lock:
                process = self._powered()
                try:
                    rest = rest[write_some(process.receiver, rest) :]
                except BrokenPipeError:
                    raise process.failure() from None
                self._settle()

    def finish(self) -> None:
        """End the last epoch now, as the receiver's silence would after a moment."""
        self._request("finish")

    def advance(self, milliseconds: int) -> None:
        """Let this much time pass at once, with the firmware running throughout."""
        if milliseconds < 0:
            raise UndulaError("the clock cannot go back")
        step = max(_STEP_MS, milliseconds // _MOST_STEPS)
        with self._lock:
            self._settle()
            self._request("advance", milliseconds // step, step)
            self._request("advance", 1, milliseconds % step)
            self._settle()

    def press(self, *buttons: str, hold_ms: int = 40) -> None:
        """Press and release each of "up", "down", "ok" and "back" in turn."""
        for button in buttons:
            if button.lower() not in BUTTONS:
                raise UndulaError(
                    f"there is no button {button!r}; choose from {', '.join(BUTTONS)}"
                )
            with self._lock:
                self._request("hold", BUTTONS[button.lower()])
                self.advance(hold_ms)
                self._request("hold", 0)
                self.advance(40)

    def screen(self) -> Screen:
        """What the firmware last sent to its display."""
        pixels = self._request("screen")
        if pixels is None:
            raise UndulaError("this simulator was started without a display")
        return Screen(bytes.fromhex(pixels.decode()))

    def column_names(self) -> list[str]:
        """The keys that a row has under the active model."""
        return self._request("names")

    def restart(self) -> None:
        """Cut the power and switch on again. The data folder and the port stay."""
        with self._lock:
            self._power_off()
            setup = {**self._setup, "root": str(self.data)}
            self._process = FirmwareProcess(
                self._runtime, self._folder, self._cable, setup, self._heap_bytes, self._take_event
            )
            self._settle()

    def evaluate(self, expression: str) -> Any:
        """For debugging firmware: the value of an expression in `controller`, as a literal."""
        return self._request("evaluate", expression)

    def _store_model_and_settings(self) -> None:
        if self._settings:
            self._request("change", self._settings)
        if self._model:
            file = self._folder / "model.geoid"
            file.write_bytes(self._model.to_bytes())
            self._request("add_model", str(file), stored_name(self._model, self._model_name))

    def _powered(self) -> FirmwareProcess:
        fault, self._fault = self._fault, None
        if fault:
            raise fault
        if self._process is None:
            raise UndulaError("the simulator is not running: use it in a `with` block")
        return self._process

    def _request(self, name: str, *arguments: object) -> Any:
        with self._lock:
            return self._powered().request(name, *arguments)

    def _settle(self) -> None:
        while self._request("run"):
            pass

    def _take_event(self, kind: str, text: str) -> None:
        if kind == "row":
            self._on_row(dict(zip(self._names, text.split(","), strict=True)))
        elif kind == "names":
            self._names = text.split(",")
        elif kind == "beep":
            self.beeps.append(int(text))
        elif kind == "nmea":
            self.nmea_out += bytes.fromhex(text)

    def _keep_running(self) -> None:
        """Run the firmware whenever the link has bytes for it or a real clock has moved on."""
        while self._running:
            self._woken.wait(_IDLE_SECONDS if self._setup["real_clock"] else None)
            self._woken.clear()
            with self._lock:
                try:
                    if self._running and not self._fault and self._request("run"):
                        self._woken.set()
                except Exception as fault:
                    self._fault = fault

    def _stop(self, thread: threading.Thread) -> None:
        self._running = False
        self._woken.set()
        thread.join()

    def _power_off(self) -> None:
        process, self._process = self._process, None
        if process:
            process.power_off()
