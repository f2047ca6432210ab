"""The options of every command that opens a controller's port."""

from typing import Annotated

import typer

DEFAULT_BAUD = 115200

Port = Annotated[
    str | None,
    typer.Option(
        "--port",
        metavar="PORT",
        help="Serial port, such as COM3 or /dev/ttyACM0. Default: the only board plugged in.",
    ),
]
Baud = Annotated[
    int, typer.Option("--baud", min=300, help="Line rate; a board's own USB port ignores it.")
]
