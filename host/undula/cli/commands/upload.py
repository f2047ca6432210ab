"""`undula upload`."""

from pathlib import Path
from typing import Annotated

import typer

from undula.cli.port_options import DEFAULT_BAUD, Baud, Port


def command(
    model: Annotated[Path, typer.Argument(metavar="MODEL", help="A .geoid file.")],
    port: Port = None,
    name: Annotated[
        str | None, typer.Option(help="Its name on the controller. Default: the file's name.")
    ] = None,
    baud: Baud = DEFAULT_BAUD,
) -> None:
    """Send a model to the controller and make it active."""
    from undula.link import Device
    from undula.model import load

    loaded = load(model)
    with Device(port, baud) as device:
        name = device.upload(loaded, model.stem if name is None else name)
    print(f"Uploaded {name} ({len(loaded.to_bytes()):,} bytes); it is verified and active.")
