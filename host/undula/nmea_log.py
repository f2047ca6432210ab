"""Heights from a receiver's log in the office, and simulated sentences.

The log goes through the same epoch and height code as on the controller, so both give the same
digits. Only the search for sentences differs: a regular expression is much faster here.
"""

import io
import os
import re
from collections.abc import Iterator
from datetime import datetime
from functools import reduce
from operator import xor
from typing import TYPE_CHECKING, TextIO

from undula.errors import UndulaError
from undula.progress import track
from undula_core import nmea
from undula_core.epochs import EpochReader
from undula_core.readout import Readout, column_names

if TYPE_CHECKING:
    from undula.model import Model

_KINDS = {
    b"GGA": nmea.GGA,
    b"GNS": nmea.GNS,
    b"GST": nmea.GST,
    b"RMC": nmea.RMC,
    b"ZDA": nmea.ZDA,
    None: nmea.GGK,
}
_TEXT = rb"[^\x00-\x1f$*]"
_WANTED = re.compile(
    rb"\$((?:%s{2}(GGA|GNS|GST|RMC|ZDA)|PTNL,GGK),%s{0,%d})\*([0-9A-Fa-f]{2})"
    % (_TEXT, _TEXT, nmea.MAX_LINE - 6)
)
_ANY = re.compile(rb"\$[A-Z]{4,6},%s{0,%d}\*[0-9A-Fa-f]{2}" % (_TEXT, nmea.MAX_LINE))
_BLOCK = 1 << 18


def is_nmea_log(path: str | os.PathLike[str]) -> bool:
    """Whether the start of the file holds NMEA sentences."""
    return _ANY.search(next(read_blocks(path), b"")) is not None


def read_blocks(path: str | os.PathLike[str]) -> Iterator[bytes]:
    """A log's bytes as the receiver sent them, a block at a time."""
    with open(path, "rb") as file:
        # A Windows shell saves redirected output as UTF-16.
        wide = file.peek(2)[:2] in (b"\xff\xfe", b"\xfe\xff")
        while block := file.read(_BLOCK):
            yield block.replace(b"\0", b"") if wide else block


def _sentences(path: str | os.PathLike[str]) -> Iterator[tuple[int, bytes]]:
    rest = b""
    with track("Reading the log", os.path.getsize(path)) as advance:
        for block in read_blocks(path):
            block, end = rest + block, 0
            for match in _WANTED.finditer(block):
                body, end = match[1], match.end()
                if reduce(xor, body) == int(match[3], 16) and len(body) <= nmea.MAX_LINE:
                    yield _KINDS[match[2]], body
            rest = block[max(end, len(block) - nmea.MAX_LINE - 4) :]
            advance(_BLOCK)


def write_heights(
    path: str | os.PathLike[str],
    model: "Model | None",
    out: TextIO,
    *,
    pole: float | None = None,
    altitude: str = "unknown",
) -> None:
    """Write a CSV row for each epoch of an NMEA log.

    `pole` is the antenna height in metres. `altitude` says what the receiver's altitude means when
    its separation is blank: "unknown" withholds H, "ellipsoidal" takes it as h.
    """
    from undula_core.model import Model as Evaluator

    if altitude not in ("unknown", "ellipsoidal"):
        raise UndulaError(f"altitude must be unknown or ellipsoidal, not '{altitude}'")
    evaluator = Evaluator(io.BytesIO(model.to_bytes())) if model else None
    readout = Readout()
    readout.antenna_tmm = round((pole or 0) * 10_000)
    readout.altitude_is_ellipsoidal = altitude == "ellipsoidal"

    def write_row() -> None:
        if readout.status == "no_data":
            out.write(",".join(column_names(evaluator)) + "\n")
        readout.update(reader, evaluator)
        out.write(",".join(readout.columns(evaluator)) + "\n")

    reader = EpochReader(write_row)
    for kind, body in _sentences(path):
        reader.take(kind, body)
    reader.close()
    if readout.status == "no_data":
        raise UndulaError("holds no GGA, GNS or GGK sentence with a good checksum", path)


def epoch_sentences(
    utc: datetime,
    lat: float,
    lon: float,
    ellipsoidal_height: float,
    *,
    quality: int = 4,
    sigma: float = 0.015,
    separation: float = 20.0,
    satellites: int = 18,
    correction_age: float = 1.0,
) -> bytes:
    """RMC, GGA and GST as a simulated receiver at this place would send them.

    `quality` is GGA's code, `sigma` that of the height in metres, and `separation` the
    receiver's own crude geoid, which cancels in h.
    """
    import pynmea2

    time = f"{utc:%H%M%S}.{utc.microsecond // 10_000:02d}"
    lon = (lon + 180) % 360 - 180
    place = (_minutes(lat, 2), "NS"[int(lat < 0)], _minutes(lon, 3), "EW"[int(lon < 0)])
    separation = round(separation, 4)
    altitude = (f"{ellipsoidal_height - separation:.4f}", "M", f"{separation:.4f}", "M")
    fix = (str(quality), f"{satellites:02d}", "0.7")
    across = f"{sigma * 0.5:.4f}"
    sentences = (
        pynmea2.RMC("GN", "RMC", (time, "A", *place, "0.0", "", f"{utc:%d%m%y}", "", "")),
        pynmea2.GGA("GN", "GGA", (time, *place, *fix, *altitude, f"{correction_age:.1f}", "0000")),
        pynmea2.GST("GN", "GST", (time, "", across, across, "0", across, across, f"{sigma:.4f}")),
    )
    return "".join(sentence.render(newline=True) for sentence in sentences).encode()


def _minutes(angle: float, degree_digits: int) -> str:
    whole, fraction = divmod(round(abs(angle) * 60e8), 10**8)
    return f"{whole // 60:0{degree_digits}d}{whole % 60:02d}.{fraction:08d}"
