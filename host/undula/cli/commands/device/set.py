"""`undula device set`."""

from typing import Annotated

import typer

from undula.cli.port_options import DEFAULT_BAUD, Baud, Port
from undula.errors import UndulaError


def command(
    changes: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME=VALUE]...", help="Such as pole=2.0; lengths are metres."),
    ] = None,
    port: Port = None,
    baud: Baud = DEFAULT_BAUD,
) -> None:
    """Change settings, or list them all."""
    from undula.link import Device

    changes = changes or []
    if len(changes) == 2 and "=" not in "".join(changes):
        changes = ["=".join(changes)]
    wanted = {}
    for change in changes:
        name, equals, value = change.partition("=")
        if not equals:
            raise UndulaError(f"'{change}' has no value; write NAME=VALUE, such as pole=2.0")
        wanted[name.replace("-", "_")] = value
    with Device(port, baud) as device:
        settings = device.settings(**wanted)
    for name in wanted or sorted(settings):
        print(f"{name}={settings[name]}")
