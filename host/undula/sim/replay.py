"""Replay a receiver's log through the firmware as fast as it goes."""

import os
from pathlib import Path
from typing import Any, TextIO

from undula.errors import UndulaError, warn
from undula.heights.log_files import is_nmea_log, read_blocks, why_no_epoch
from undula.progress import track
from undula.sim.simulator import Simulator

_REDRAW_MS = 500


def replay_to_csv(log: Path, out: TextIO, screenshot: Path | None = None, **options: Any) -> None:
    """Write a row for each epoch; `options` are those of `Simulator`.

    The clock stands still, so the rows depend on the log alone and not on this computer's speed.
    """
    size = os.path.getsize(log)
    started = False

    def write(row: dict[str, str]) -> None:
        nonlocal started
        if not started:
            started = True
            out.write(",".join(row) + "\n")
        out.write(",".join(row.values()) + "\n")

    display = screenshot is not None
    with Simulator(clock="manual", display=display, on_row=write, **options) as simulator:
        with track("Replaying the log", size) as advance:
            for block in read_blocks(log):
                simulator.feed(block)
                advance(len(block))
        simulator.finish()
        if not started:
            if not (log.is_file() and is_nmea_log(log)):
                raise UndulaError("holds no NMEA sentences", log)
            warn(f"{log} {why_no_epoch(log)}")
            out.write(",".join(simulator.column_names()) + "\n")
        if screenshot:
            simulator.advance(_REDRAW_MS)
            simulator.screen().save(screenshot)
