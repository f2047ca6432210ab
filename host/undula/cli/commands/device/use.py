"""`undula device use`."""

from typing import Annotated

import typer

from undula.cli.port_options import DEFAULT_BAUD, Baud, Port
from undula.errors import UndulaError


def command(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="As `undula device models` lists it.")
    ],
    port: Port = None,
    baud: Baud = DEFAULT_BAUD,
) -> None:
    """Make a stored model the active one."""
    from undula.link import Device

    with Device(port, baud) as device:
        stored = [model.name for model in device.files("model")]
        if name not in stored:
            name = name.removesuffix(".geoid")
        if name not in stored:
            others = ", ".join(stored) or "none"
            raise UndulaError(f"no model is called {name}; the controller has: {others}")
        device.use("model", name)
    print(f"{name} is verified and active.")
