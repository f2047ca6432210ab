"""What the firmware needs from a board. Only type checkers read this; the device never does."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Protocol

    class Board(Protocol):
        name: str
        root: str  # an existing data folder
        receiver: Any  # readinto(buffer) gives a count or None, without blocking
        link: Any  # readinto likewise, and write(bytes)
        nmea_out: Any  # write(bytes), or None
        display: Any  # show(buffer) for 128 x 64 pixels in MONO_VLSB, or None
        receiver_bauds: tuple[int, ...]  # rates to try; empty where there is no UART

        def ticks_ms(self) -> int:
            """Milliseconds, wrapping at 2**30."""
            ...

        def buttons(self) -> int:
            """Those now down, not debounced: 1 up, 2 down, 4 OK, 8 back."""
            ...

        def beep(self, milliseconds: int, /) -> None: ...

        def set_receiver_baud(self, baud: int, /) -> None: ...

        def keep_alive(self) -> None:
            """Called during a long job, when the main loop cannot feed the watchdog."""
            ...
