"""Read a card's states and alarm rows, as a set of conditions."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from ....driver.confirm import confirmed
from .. import codec
from ..channel.objects import Channel
from ..codec import Oid, Raw, Values
from ..tables.conditions import Condition
from ..tables.mib import AlarmTable, Digits, Mib, Role, State

MAX_ALARM_ROWS = 32


@dataclass(frozen=True, slots=True)
class Observation:
    """What one poll has shown."""

    conditions: frozenset[Condition]
    values: Values


class _Alarms:
    """One table of alarms. Its rows are polled, and walked again when one changes."""

    def __init__(self, mib: Mib, table: AlarmTable) -> None:
        self.count = mib.oid(table.count)
        self.meanings = {mib.oid(oid): each for oid, each in table.meanings.items()}
        self._column = mib.oid(table.column)
        self.seen: dict[Oid, Raw] = {self.count: 0}
        """The count, and the rows that went with it."""

    async def conditions(self, channel: Channel, values: Values) -> set[Condition]:
        if any(values.get(oid) != value for oid, value in self.seen.items()):
            count = codec.integer(values.get(self.count))
            # The count does not bound the walk: rows repeat, and some are padding.
            rows = await channel.walk(self._column, MAX_ALARM_ROWS) if count else {}
            self.seen = {self.count: count, **rows}
        names = (each for each in self.seen.values() if isinstance(each, str))
        return {self.meanings[each] for each in names if each in self.meanings}


def _choose(mibs: Sequence[Mib], has: Values) -> Iterator[State | Digits]:
    """Yield the states of the MIB that tells the source, and others for its gaps."""
    present = [
        (mib, replace(state, oid=mib.oid(state.oid)))
        for mib in mibs
        for state in mib.states
        if has.get(mib.oid(state.oid)) is not None
    ]
    main = next((mib for mib, state in present if state.role is Role.SOURCE), mibs[0])
    taken: set[Role] = set()
    for mib, state in present:
        if state.role and state.role not in taken:
            taken.add(state.role)
            yield state
        elif not state.role and mib is main:
            yield state


class Observer:
    """The objects that make up one card's status."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._states: list[State | Digits] = []
        self._tables: list[_Alarms] = []
        self._last: Observation | None = None

    async def survey(self, mibs: Sequence[Mib]) -> None:
        """Learn which of them exist."""
        tables = [_Alarms(mib, mib.alarms) for mib in mibs if mib.alarms]
        states = (mib.oid(state.oid) for mib in mibs for state in mib.states)
        has = await self._channel.explore([*states, *(each.count for each in tables)])
        self._states = list(_choose(mibs, has))
        self._tables = [each for each in tables if each.count in has]

    @property
    def source(self) -> Oid | None:
        """The object that says where the power comes from, if there is one."""
        return next((s.oid for s in self._states if s.role is Role.SOURCE), None)

    @property
    def possible(self) -> set[Condition]:
        """All the conditions that this card can show."""
        parts: list[State | Digits | _Alarms] = [*self._states, *self._tables]
        return {each for part in parts for each in part.meanings.values()}

    async def observe(self, also: Iterable[Oid] = ()) -> Observation:
        """Poll, with some more objects. A change is believed at the second read."""
        more = list(also)
        self._last = await confirmed(
            lambda: self._read(more),
            self._last,
            compare_by=lambda each: each.conditions,
            must_agree=False,
        )
        return self._last

    async def _read(self, more: Iterable[Oid]) -> Observation:
        rows = (oid for table in self._tables for oid in table.seen)
        # The source goes first, so that a test that put it on battery shows after it.
        values = await self._channel.get([*(s.oid for s in self._states), *more, *rows])
        found = {c for s in self._states for c in s.conditions(values.get(s.oid))}
        for table in self._tables:
            found |= await table.conditions(self._channel, values)
        return Observation(frozenset(found), values)
