"""The unit of each length in a file, decided once from all that speaks for one.

A column's own unit stands in `--columns`, its header or its cells. For a column without one, what
the file states of its heights decides. Feet anywhere else are a hint, which forbids assuming
metres, and which h - H against EGM96 may confirm. Whatever conflicts or stays open is refused.
"""

from itertools import product
from typing import TYPE_CHECKING

from undula.errors import UndulaError, warn
from undula.geodesy.units import METRES_PER_UNIT
from undula.tables.decoding.units import FEET
from undula.tables.doubt import Doubt
from undula.tables.fields import HEIGHT_PAIR
from undula.tables.layout.rows import Cells
from undula.tables.meaning import unit_statements as said
from undula.tables.meaning.binding import Binding
from undula.tables.meaning.geoid_evidence import GeoidEvidence
from undula.tables.meaning.unit_statements import Statement, family
from undula.tables.meaning.values import Converter

if TYPE_CHECKING:
    from undula.crs import CoordinateSystem

_SUBJECTS = {"ellipsoidal_height": said.ELLIPSOIDAL, "local_h": said.ELLIPSOIDAL}
_SUBJECTS |= dict.fromkeys(("orthometric_height", "levelled_height", "height"), said.LEVELS)
# A height datum may be metres from the geoid, so a nearer misfit tells nothing against metres.
_NO_DATUM_OFFSET = 20.0
_NAMES = {"m": "metres", "ft": "feet", "usft": "US survey feet", "in": "inches"}


class HeightUnits:
    """`update` takes each block of rows once it is converted, and gives the units by field."""

    def __init__(
        self,
        binding: Binding,
        converter: Converter,
        crs: "CoordinateSystem | None",
        geoid: GeoidEvidence,
    ) -> None:
        self._binding, self._converter, self._geoid = binding, converter, geoid
        self._lengths = {n: c for n, c in binding.columns.items() if c.field.kind == "length"}
        self._telling = said.telling_columns(binding)
        self._statements = list(said.of_the_file(binding, crs))
        if grid := converter.plan_in_feet():
            self._statements.append(Statement(grid[0], said.PLAN, f"{grid[1]} is in feet"))
        self._seen: object = None
        self._units: dict[str, str] = {}

    def update(self, cells: Cells) -> dict[str, str]:
        known = {(each.unit, each.about, each.column) for each in self._statements}
        for each in said.in_cells(self._binding, self._telling, cells):
            if (each.unit, each.about, each.column) not in known:
                known.add((each.unit, each.about, each.column))
                self._statements.append(each)
        seen = known, {name: set(units) for name, units in self._converter.written.items()}
        if seen != self._seen:
            earlier, self._seen, self._units = self._units, seen, self._decide()
            late = [n for n in earlier if earlier[n] != self._units[n]]
            if late:
                cause = f"only on line {cells.lines[0]} or below does the file show the unit"
                raise self._doubt(cause, late, [self._units[late[0]]])
        return self._units

    def _written(self, name: str) -> set[str | None]:
        """The units after the column's numbers; None stands for a bare number."""
        if name in self._converter.columns:
            return self._converter.written[name]
        return self._binding.units_in_cells(self._lengths[name].indices[0])

    def _own(self, name: str) -> str | None:
        written = self._written(name)
        units = sorted(unit for unit in written if unit)
        return self._lengths[name].unit or (units[0] if units and None not in written else None)

    def _about(self, name: str) -> list[Statement]:
        """The statements that speak for a column."""
        subjects = (said.HEIGHTS, _SUBJECTS.get(name))
        return [each for each in self._statements if each.about in subjects]

    def _decide(self) -> dict[str, str]:
        filled = [
            n for n, c in self._lengths.items() if not c.field.incidental and self._written(n)
        ]
        own = {name: unit for name in filled if (unit := self._own(name))}
        self._refuse_conflicts(filled, own)
        hints = [each for each in self._statements if each.unit in FEET or each.column is not None]
        for name in filled:
            for unit in [u for u in FEET if u in (own.get(name), *self._written(name))]:
                source = f"{self._binding.label(self._lengths[name].indices[0])} is in feet"
                hints.append(Statement(unit, said.OTHER, source))
        foot = "usft" if any(each.unit == "usft" for each in hints) else "ft"
        units, assumed = dict(own), set[str]()
        unsettled: dict[str, str] = {}  # why, by column
        for name in filled:
            if name in own:
                continue
            about = self._about(name)
            units[name] = about[0].unit if about else "m"
            weaker = (said.OTHER,) if about else (said.OTHER, said.PLAN, *_SUBJECTS.values())
            against = [
                e for e in hints if e.about in weaker and family(e.unit) != family(units[name])
            ]
            if against:
                unsettled[name] = " and ".join(e.source for e in (*about[:1], against[0]))
            elif not about:
                assumed.add(name)
            self._refuse_some_cells(name, units[name])
        self._weigh_separation(units, unsettled, assumed, foot)
        wanted = [name for name in unsettled if name in self._converter.columns]
        if wanted:
            label = self._binding.label(self._lengths[wanted[0]].indices[0])
            cause = f"{unsettled[wanted[0]]}, but {label} states no unit"
            raise self._doubt(cause, wanted, [foot, "m"])
        units = {
            name: foot if unit == "ft" and name not in own else unit for name, unit in units.items()
        }
        return {name: units.get(name) or self._following(name, units) for name in self._lengths}

    def _following(self, name: str, units: dict[str, str]) -> str:
        """A sigma, an antenna height or a station goes with the heights by default."""
        leader = next((units[height] for height in _SUBJECTS if height in units), None)
        if name == "station":
            leader = (self._converter.plan_in_feet() or [None])[0] or leader
            return self._own(name) or (leader if leader in FEET else None) or "m"
        return self._own(name) or leader or "m"

    def _refuse_conflicts(self, filled: list[str], own: dict[str, str]) -> None:
        for name in filled:
            if name not in self._converter.columns:
                continue
            about = self._about(name)
            for first, other in product(about, about):
                one_column = first.column is not None and first.column == other.column
                if one_column and family(first.unit) != family(other.unit):
                    cause = f"{first.source} on some rows and {other.unit!r} on others"
                    raise UndulaError(f"{cause}. A file has one unit: split it", self._binding.path)
            if self._lengths[name].stated or name not in _SUBJECTS:
                continue
            voices = {family(each.unit): (each.unit, each.source) for each in about[::-1]}
            # With h in metres and H in feet, "heights in feet" is true enough.
            borne_out = {family(own[n]) for n in own if n in _SUBJECTS and self._about(n) == about}
            if name in own and borne_out.isdisjoint(voices):
                label = self._binding.label(self._lengths[name].indices[0])
                voices[family(own[name])] = own[name], f"{label} is in {own[name]}"
            if len(voices) > 1:
                units, sources = zip(*voices.values(), strict=True)
                names = [n for n in filled if n in self._converter.columns and n not in own]
                raise self._doubt(
                    ", but ".join(sources), [name] if name in own else names, [*units]
                )

    def _refuse_some_cells(self, name: str, unit: str) -> None:
        others = [each for each in self._written(name) if each and family(each) != family(unit)]
        if others and name in self._converter.columns:
            label = self._binding.label(self._lengths[name].indices[0])
            cause = f"some cells of {label} say {others[0]}, and the rest state no unit"
            raise self._doubt(f"{cause}. If they differ, mend the file", [name], others[:1])

    def _weigh_separation(
        self, units: dict[str, str], unsettled: dict[str, str], assumed: set[str], foot: str
    ) -> None:
        """Settle what h - H, or else N, against EGM96 can settle; refuse what it contradicts."""
        names = HEIGHT_PAIR if units.keys() >= set(HEIGHT_PAIR) else ("geoid_height",)
        columns = [self._lengths[name] for name in names if name in units]
        mixed = any(
            len({family(u) for u in self._written(n) if u}) > 1 for n in names if n in units
        )
        if len(columns) < len(names) or mixed or all(column.stated for column in columns):
            return
        values = [self._binding.numbers(name) for name in names]
        now = tuple(family(units[name]) for name in names)
        options = [
            {unit} if c.stated else {unit, "m", "ft"} for c, unit in zip(columns, now, strict=True)
        ]
        readings = {}
        for reading in product(*options):
            first, *second = (v * METRES_PER_UNIT[u] for v, u in zip(values, reading, strict=True))
            readings[reading] = first - sum(second)
        best = self._geoid.singles_out(readings)
        if best is None:
            return
        changed = {n: u for n, u, was in zip(names, best, now, strict=True) if u != was}
        surprising = {name for name in changed if name not in unsettled or self._about(name)}
        if surprising <= assumed and self._geoid.misfit(readings[now]) < _NO_DATUM_OFFSET:
            if surprising:
                return
        elif surprising:
            cause = (
                f"{'h - H' if names == HEIGHT_PAIR else 'N'} fits the geoid only if "
                + " and ".join(
                    f"{self._binding.label(self._lengths[name].indices[0])} is in {_NAMES[unit]}"
                    for name, unit in changed.items()
                )
            )
            answer = {name: foot if unit == "ft" else unit for name, unit in changed.items()}
            if not (surprising <= assumed and self._geoid.in_usa):
                column = self._lengths[next(iter(changed))].indices[0]
                raise self._binding.doubt(cause, column, self._binding.in_units("that", answer))
            if not self._units:
                warn(f"{cause}, and is read so", self._binding.path)
        units.update(changed)
        for name in names:
            unsettled.pop(name, None)
        if len(set(best)) == 1 and not any(column.unit for column in columns):
            for name in [n for n in (*unsettled, *assumed) if not self._about(n)]:
                units[name] = best[0]
                unsettled.pop(name, None)

    def _doubt(self, cause: str, names: list[str], units: list[str]) -> Doubt:
        choices = [
            self._binding.in_units(_NAMES.get(unit, unit), dict.fromkeys(names, unit))
            for unit in units
        ]
        return self._binding.doubt(cause, self._lengths[names[0]].indices[0], *choices)
