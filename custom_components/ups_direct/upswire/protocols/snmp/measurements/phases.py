"""How many phases a card's tables really have, and what their readings are called."""

from collections.abc import Iterator, MutableMapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ....model import readings
from ....model.features import Kind, Rank, Reading
from .. import codec
from ..channel.objects import Channel
from ..codec import Oid, Values
from ..tables.mib import Meter, Mib, PhaseTable

PHASES = (1, 2, 3)
_MAX_VOLTS_TO_NEUTRAL = 300
"""A three-phase unit that reads more measures between lines."""

_PHASE_RANKS = {
    readings.LOAD.key: Rank.SECONDARY,
    readings.POWER.key: Rank.RARE,
    readings.APPARENT_POWER.key: Rank.RARE,
}
"""Where a phase matters less than the total."""


def on_phase(reading: Reading, phase: int) -> Reading:
    """Return a reading for one of several phases."""
    return reading.ranked(_PHASE_RANKS.get(reading.key, reading.rank)).on_phase(phase)


def between_lines(reading: Reading, phase: int) -> Reading:
    """Return a voltage between this line and the next."""
    other, first = phase % len(PHASES) + 1, reading.on_phase(phase)
    return replace(first, key=f"{first.key}_l{other}", name=f"{first.name}-L{other}")


@dataclass(frozen=True, slots=True)
class _Table:
    """One table as this card has it."""

    mib: Mib
    shape: PhaseTable
    rows: tuple[str, ...]
    """What follows a column's OID, for each phase."""

    @property
    def side(self) -> str:
        return self.shape.voltage.reading.key

    def cell(self, column: Meter, phase: int) -> Oid:
        return self.mib.oid(f"{column.oid}.{self.rows[phase - 1]}")

    def oids(self) -> Iterator[Oid]:
        yield from (self.cell(self.shape.voltage, phase) for phase in PHASES)
        if self.shape.count:
            yield self.mib.oid(self.shape.count)
        if self.shape.between_lines:
            yield self.mib.oid(self.shape.between_lines[0])

    def stated_count(self, values: Values) -> int | None:
        count = self.shape.count and values.get(self.mib.oid(self.shape.count))
        return count if isinstance(count, int) and count in PHASES else None

    def volts(self, values: Values) -> list[float | None]:
        column = self.shape.voltage
        cells = (values.get(self.cell(column, phase)) for phase in PHASES)
        return [codec.measure(each, Kind.VOLTAGE, column.scale) for each in cells]

    def is_between_lines(self, values: Values) -> bool:
        stated = self.shape.between_lines
        if stated and values.get(self.mib.oid(stated[0])) == stated[1]:
            return True
        return any((each or 0) > _MAX_VOLTS_TO_NEUTRAL for each in self.volts(values))


async def _find_rows(channel: Channel, mib: Mib, shape: PhaseTable) -> _Table:
    """Learn from the first row how rows are numbered. Some have an index more."""
    column = mib.oid(shape.voltage.oid)
    first = next(iter(await channel.walk(column, 1)), f"{column}.1")
    row = first.removeprefix(f"{column}.")
    after = ".0" if row.endswith(".0") else ""
    before, dot, number = row.removesuffix(after).rpartition(".")
    start = 0 if number == "0" else 1
    rows = (f"{before}{dot}{start + phase - 1}{after}" for phase in PHASES)
    return _Table(mib, shape, tuple(rows))


def _count(tables: Sequence[_Table], values: Values) -> int | None:
    """Return the stated count of phases, else the last row that has a voltage."""
    stated = next(filter(None, (each.stated_count(values) for each in tables)), None)
    live = (
        phase
        for each in tables
        for phase, volts in zip(PHASES, each.volts(values), strict=True)
        if volts
    )
    return stated or max(live, default=None)


async def survey(
    channel: Channel, mibs: Sequence[Mib], memory: MutableMapping[str, Any]
) -> dict[str, list[Meter]]:
    """Return the cells of the real phases for each MIB's name, with whole OIDs.

    A phase without voltage looks like one that does not exist. So what was seen is
    kept in `memory`, and a start during an outage gives the readings the same keys.
    """
    tables = [await _find_rows(channel, mib, t) for mib in mibs for t in mib.phases]
    values = await channel.explore(oid for table in tables for oid in table.oids())

    def count(side: str) -> int | None:
        seen = _count([each for each in tables if each.side == side], values)
        if most := max(seen or 0, int(memory.get(f"{side}_phases", 0))):
            memory[f"{side}_phases"] = most
        return most or None

    meters: dict[str, list[Meter]] = {mib.name: [] for mib in mibs}
    for table in tables:
        phases = count(table.side) or count(readings.OUTPUT_VOLTAGE.key) or 1
        lines = f"{table.mib.name} {table.side}_between_lines"
        if phases == len(PHASES) and table.is_between_lines(values):
            memory[lines] = True
        meters[table.mib.name] += _cells(table, phases, of_lines=lines in memory)
    return meters


def _cells(table: _Table, phases: int, *, of_lines: bool) -> Iterator[Meter]:
    for column in (table.shape.voltage, *table.shape.others):
        if phases == 1 or column.reading.kind is Kind.FREQUENCY:
            yield replace(column, oid=table.cell(column, 1))
            continue
        name = between_lines if of_lines and column is table.shape.voltage else on_phase
        for phase in PHASES[:phases]:
            reading = name(column.reading, phase)
            yield replace(column, reading=reading, oid=table.cell(column, phase))
