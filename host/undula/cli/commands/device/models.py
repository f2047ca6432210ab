"""`undula device models`."""

from typing import Annotated

import typer

from undula.cli.port_options import DEFAULT_BAUD, Baud, Port


def command(
    port: Port = None,
    remove: Annotated[
        str | None, typer.Option(metavar="NAME", help="Delete this model from the controller.")
    ] = None,
    baud: Baud = DEFAULT_BAUD,
) -> None:
    """List the stored models; * marks the active one."""
    from undula.link import Device

    with Device(port, baud) as device:
        if remove is not None:
            device.remove("model", remove)
        models = device.files("model")
    for model in models:
        print(f"{'*' if model.active else ' '} {model.name}  ({model.size:,} bytes)")
    if not models:
        print("No model is stored; send one with `undula upload`.")
