"""`undula device monitor`."""

import time
from contextlib import suppress
from typing import Annotated

import typer

from undula.cli.port_options import DEFAULT_BAUD, Baud, Port
from undula.cli.readout_text import height_text


def command(
    port: Port = None,
    count: Annotated[int | None, typer.Option(min=1, help="Stop after this many lines.")] = None,
    baud: Baud = DEFAULT_BAUD,
) -> None:
    """Show the live readout, up to five lines a second, until Ctrl-C."""
    from undula.link import Device

    shown, printed = None, 0
    with Device(port, baud) as device, suppress(KeyboardInterrupt):
        while printed != count:
            readout = device.request("readout")
            if readout != shown:
                place = f"{readout['lat']} {readout['lon']}"
                if readout.get("easting"):
                    place = f"E {readout['easting']} N {readout['northing']}"
                clock = readout["utc"].rpartition("T")[2]
                print(f"{clock}  {readout['fix']}  {place}  H {height_text(readout)}", flush=True)
                shown, printed = readout, printed + 1
            time.sleep(0.2)
