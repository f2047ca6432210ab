"""Heights from a receiver's log in the office, by the controller's own code and with its digits."""

import io
import os
from collections import Counter
from collections.abc import Iterator
from operator import attrgetter
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np
from numpy.typing import NDArray

from undula.errors import UndulaError, warn
from undula.heights.lockstep import in_lockstep
from undula.heights.log_files import read_sentences, why_no_epoch
from undula.tables.writing import chosen_words, csv_rows, fixed_point
from undula.text.statuses import say_status
from undula.text.wording import say_count, say_list
from undula_core.epochs import EpochReader
from undula_core.model import Model as Evaluator
from undula_core.nmea import BLANK, DIMENSIONS, FIELD_SLOTS
from undula_core.readout import ANSWERS, Readout, column_names, decimals_of, utc_text

if TYPE_CHECKING:
    from undula.model import Model

# What `Readout.update` reads of an epoch, beside its `fields`.
_EPOCH = (
    *("date", "utc_ms", "fix", "satellites", "age_ms", "base", "local_datum", "grade"),
    *("altitude_tmm", "separation_tmm", "north_sigma_tmm", "east_sigma_tmm", "up_sigma_tmm"),
)
_ADVICE = {
    "altitude": "If the receiver's manual says that its altitude is then the ellipsoidal height, "
    "give --altitude ellipsoidal",
    "separation_sign": "Check on a benchmark, and give --separation-sign reversed or as_sent",
    "separation": "If the separation is an exact constant, give --separation exact",
}


def write_log_heights(
    path: str | os.PathLike[str],
    model: "Model | None",
    out: TextIO,
    *,
    pole: float | None = None,
    altitude: str = "unknown",
    separation: str = "unknown",
    separation_sign: str = "unknown",
) -> None:
    """Write a CSV row for each epoch of an NMEA log, and warn of what puts its heights in doubt.

    `pole` is the antenna height in metres. The others are the controller's settings of the same
    names: what the `altitude` is beside a blank or zero separation ("ellipsoidal", "sea_level"),
    whether a one-decimal `separation` is "exact" or "rounded", and whether its `separation_sign`
    is right "as_sent" or "reversed".
    """
    readout = Readout()
    readout.antenna_tmm = round((pole or 0) * 10_000)
    given = {"altitude": altitude, "separation": separation, "separation_sign": separation_sign}
    for name, answer in given.items():
        if answer not in ANSWERS[name]:
            raise UndulaError(f"{name} must be one of {', '.join(ANSWERS[name])}, not '{answer}'")
        setattr(readout, name, answer)
    evaluator = Evaluator(io.BytesIO(model.to_bytes())) if model else None
    rows = _Rows(readout, evaluator)
    for epochs in _epochs(path):
        if not rows.statuses:
            out.write(",".join(column_names(evaluator)) + "\n")
        out.write(rows.text(epochs))
    if not rows.statuses:
        raise UndulaError(why_no_epoch(path), path)
    for doubt in rows.doubts():
        warn(doubt, path)


def _epochs(path: str | os.PathLike[str]) -> Iterator[NDArray[np.int64]]:
    """Batches of epochs, a row each: `_EPOCH`, then the fields."""
    numbers: list[int] = []
    described = attrgetter(*_EPOCH)

    def note() -> None:
        numbers.extend(described(reader))
        numbers.extend(reader.fields)

    def noted() -> Iterator[NDArray[np.int64]]:
        if numbers:
            yield np.array(numbers, np.int64).reshape(-1, len(_EPOCH) + FIELD_SLOTS)
            numbers.clear()

    reader = EpochReader(note)
    take, state = reader.take, reader.state
    for sentences in read_sentences(path):
        yield from noted()
        # A few at a time: many live lists would keep the garbage collector busy.
        for start in range(0, len(sentences), 256):
            for fields in sentences[start : start + 256].tolist():
                dimensions, kind = fields.pop(), fields.pop()
                if kind:
                    take(kind, fields)
                elif dimensions > state[DIMENSIONS]:
                    state[DIMENSIONS] = dimensions
    reader.close()
    yield from noted()


class _Rows:
    """Turns epochs into CSV, and keeps count of what was in them."""

    def __init__(self, readout: Readout, model: Evaluator | None) -> None:
        self._readout = readout
        self._model = model
        self._names = column_names(model)[1:]
        self.statuses: Counter[tuple[str, str | None]] = Counter()  # each with its question
        self._bases: dict[str, str] = {}  # when each was first used
        self._dates: set[int] = set()

    def text(self, epochs: NDArray[np.int64]) -> str:
        words = {"": 0}
        table = np.full((len(self._names), len(epochs)), np.nan)
        for rows, (question, *values) in in_lockstep(self._values, epochs):
            status = values[self._names.index("status")]
            self.statuses[status, question] += np.size(rows)
            for column, value in zip(table, values, strict=True):
                if isinstance(value, str):
                    column[rows] = words.setdefault(value, len(words))
                elif value is not None:
                    column[rows] = value
        dates, clocks = epochs[:, :2].T.tolist()
        times = list(map(utc_text, dates, [None if ms == BLANK else ms for ms in clocks]))
        self._dates.update(dates)
        spelled = list(words)
        bases = table[self._names.index("base_id")]
        for row in sorted(np.unique(bases, return_index=True)[1]):
            if bases[row]:
                self._bases.setdefault(spelled[int(bases[row])], times[row])
        cells = [
            fixed_point(column / 10**decimals, decimals)
            if (decimals := decimals_of(name))
            else chosen_words(spelled, column.astype(np.intp))
            for name, column in zip(self._names, table, strict=True)
        ]
        return csv_rows(times, cells)

    def _values(self, row: list[Any]) -> list[Any]:
        epoch: Any = SimpleNamespace(**dict(zip(_EPOCH, row, strict=False)))
        epoch.fields = row[len(_EPOCH) :]
        self._readout.update(epoch, self._model)
        return [self._readout.question, *self._readout.values(self._model)]

    def doubts(self) -> Iterator[str]:
        has_height = any(status in ("ok", "coarse_height") for status, _ in self.statuses)
        for (status, question), count in self.statuses.most_common():
            if question or status == "local_datum" or (self._model and not has_height):
                advice = f". {_ADVICE[question]}" if question else ""
                yield f"in {say_count(count, 'epoch')}, {say_status(status)}{advice}"
        if self._model and any(map(self._model.has_aged, self._dates)):
            yield "the model's epoch is old for this log: compile it again with --receiver-frame"
        if len(self._bases) > 1:
            bases = say_list([f"{base} from {time}" for base, time in self._bases.items()])
            yield f"the base changes, and heights may step with it: {bases}"
