"""A UPS with a network card."""

from collections.abc import AsyncIterator, Callable, Iterable, Mapping
from contextlib import asynccontextmanager
from dataclasses import replace
from typing import override

from simulator.faults import Faults
from simulator.managed import ManagedUps
from simulator.server.base import TICK
from simulator.server.udp import UdpServer
from simulator.unit import Reply

from . import codec
from .agent import Agent, RequestError
from .codec import Binding, Operation, Request, Status
from .deviations import Deviation, deviate
from .objects import Kind, Object, Table, Tree, Value, oid, parse_walk

type Mib = Callable[[Card], Tree]

FLOOD_ROWS = 2000
_OVERSIZED_BYTES = 60000


class Card(ManagedUps):
    """Serves some MIBs from the state of its UPS, or a recorded walk."""

    def __init__(
        self,
        *deviations: Deviation,
        mibs: Iterable[Mib] = (),
        walk: Iterable[str] = (),
        system_id: str = "1.3.6.1.4.1.8072.3.2.10",
        manufacturer: str = "Simulated",
        model: str = "Rack 1500",
        serial_number: str = "SIM0000001",
        phases: int = 1,
        outlets: int = 0,
    ) -> None:
        self._stale: Table | None = None
        super().__init__(
            manufacturer=manufacturer,
            model=model,
            serial_number=serial_number,
            outlets=outlets,
        )
        self.system_id = system_id
        self.phases = phases
        if phases > 1:
            self.rated_apparent_power, self.rated_power = 30000, 27000
        self.deviations = set(deviations)
        self.overrides: dict[str, Value] = {}
        """Values to serve whatever the state, by dotted OID. None removes one."""
        self.read_community = "public"
        self.write_community: str | None = "private"
        """It may read too."""
        self.versions = {codec.VERSION_1, codec.VERSION_2C}
        self.most_oids: int | None = None
        """A request for more is answered with tooBig."""
        self.response_delay = 0.0
        self.lose_write_answers = 0
        """How many of the next writes are carried out, but not answered."""
        self.obeys = True
        """While false, writes are acknowledged and nothing happens."""
        self.writes: list[tuple[str, Value]] = []
        """Each write that was accepted, also one that changed nothing."""
        self.fan_failure = False
        self.shuts_down_system = False
        """RFC 1628's shutdown type: the whole UPS goes off, and stays off."""
        self.shutdown_delay = 90
        """The unit's own delay in seconds, in the MIBs whose orders carry none."""
        self.commands_locked = False
        """The front panel's lock, in Eaton's MIB."""
        self.test_lock = 1
        self._mibs = tuple(mibs)
        self._walk = parse_walk(walk)
        self._alarm_rows: dict[str, int] = {}
        self._last_alarm_row = 0
        self._built_for: object = None

    # mypy sees no @override on a property that has a setter and replaces an attribute.
    @property  # type: ignore[explicit-override]
    def linked(self) -> bool:
        """Whether the card can reach its UPS. If not, its readings go stale."""
        return self._stale is None

    @linked.setter
    def linked(self, linked: bool) -> None:
        if linked:
            self._stale = None
        elif self._stale is None:
            table = self._agent().table
            self._stale = {k: replace(v, reading=v.read()) for k, v in table.items()}

    @property
    def source(self) -> str:
        """What feeds the output: `off`, `battery`, `test`, or else the mode."""
        if not self.output_on:
            return "off"
        if self.testing and Deviation.TEST_READS_ON_BATTERY not in self.deviations:
            return "test"
        return "battery" if self.discharging else self.mode

    @property
    def seconds_on_battery(self) -> float:
        """How long the battery has been carrying the load."""
        return self.discharging * (self.now - self.on_battery_since)

    def alarm_rows(self, numbers: Mapping[str, int]) -> dict[int, int]:
        """Return a MIB's number for each present alarm that it knows, by row."""
        flood = FLOOD_ROWS * (Deviation.ALARM_FLOOD in self.deviations)
        rows = dict.fromkeys(range(1, flood + 1), numbers["fan"])
        present = self._alarm_rows.items()
        return rows | {flood + row: numbers[k] for k, row in present if k in numbers}

    def value(self, name: str) -> Value:
        """Return what the card serves at a dotted OID."""
        return self._agent().table[oid(name)].read()

    def walk(self) -> list[str]:
        """Return all that it serves, as the lines of a recording."""
        lines = []
        for name, item in sorted(self._agent().table.items()):
            value = item.read()
            tag = str(Kind.NULL if value is None else item.kind)
            if isinstance(value, bytes):
                tag, value = "4x", value.hex()
            elif isinstance(value, tuple):
                value = ".".join(map(str, value))
            text = "" if value is None else value
            lines.append(f"{'.'.join(map(str, name))}|{tag}|{text}")
        return lines

    @override
    def receive(self, data: bytes) -> list[Reply]:
        """Answer one whole datagram. A wrong community gets silence."""
        request = codec.decode(data)
        if not request or request.version not in self.versions:
            return []
        self.record(data)
        community = request.community.decode(errors="replace")
        if community not in (self.read_community, self.write_community):
            return []
        try:
            if request.operation is Operation.SET:
                bindings = self._set(request, community)
            else:
                bindings = self._get(request)
        except RequestError as error:
            answer = codec.encode(request, request.bindings, error.status, error.index)
        else:
            if bindings is None:
                return []
            answer = codec.encode(request, bindings)
        return [Reply(answer, self.response_delay)]

    def _get(self, request: Request) -> list[Binding] | None:
        count = len(request.bindings)
        if count > 1 and Deviation.ONE_OID_AT_A_TIME in self.deviations:
            return None
        if self.most_oids is not None and count > self.most_oids:
            raise RequestError(request, Status.TOO_BIG, 0)
        bindings = self._agent().read(request)
        if bindings and Deviation.OVERSIZED_REPLY in self.deviations:
            bindings[0] = bindings[0][0], Object(Kind.TEXT, "x" * _OVERSIZED_BYTES)
        return bindings

    def _set(self, request: Request, community: str) -> list[Binding] | None:
        if community != self.write_community:
            raise RequestError(request, Status.NO_ACCESS, 1)
        agent = self._agent()
        writes = agent.check(request)
        if not self.linked:
            raise RequestError(request, Status.GENERAL_ERROR, 1)
        names = {write.name for write in writes}
        if "upsTestId" in names and "upsTestSpinLock" not in names:
            raise RequestError(request, Status.INCONSISTENT_VALUE, 1)
        for (name, given), write in zip(request.bindings, writes, strict=True):
            value = given.read()
            self.writes.append((write.name, value))
            changes = value != agent.table[name].read()
            if self.obeys and (changes or (write.is_order and value != -1)):
                self._note_command(write.name, value)
                write.apply(value)
        if self.lose_write_answers:
            self.lose_write_answers -= 1
            return None
        return request.bindings

    def _note_command(self, name: str, value: Value) -> None:
        if name != "upsTestSpinLock":
            shown = value[-1] if isinstance(value, tuple) else value
            self.commands.append(f"{name}={shown!r}")

    def _alarms(self) -> list[str]:
        if not self.linked:
            return ["lost"]
        present = {
            "replace": self.replace_battery,
            "on_battery": self.discharging,
            "low": self.battery_low,
            "input": not self.mains,
            "overload": self.overload,
            "bypass": self.source == "bypass",
            "off": not self.output_on,
            "fan": self.fan_failure,
            "test_failed": self.test_result == "failed",
            "awaiting_power": self.awaiting_power,
            "pending": self.seconds_left("shutdown") >= 0,
            "imminent": 0 <= self.seconds_left("shutdown") < 5,
            "testing": self.testing,
        }
        return [name for name, holds in present.items() if holds]

    def _agent(self) -> Agent:
        """Return the agent, made anew if objects have come or gone."""
        alarms = self._alarms()
        state = (alarms, set(self.deviations), dict(self.overrides), self.test_lock)
        if state != self._built_for:
            self._built_for = state
            self._number_alarms(alarms)
            self._built = Agent(self._table(), self.deviations)
        return self._built

    def _number_alarms(self, alarms: list[str]) -> None:
        """Keep the row of each alarm that lasts, and use no row twice."""
        rows = {k: row for k, row in self._alarm_rows.items() if k in alarms}
        for alarm in alarms:
            if alarm not in rows:
                rows[alarm] = self._last_alarm_row = self._last_alarm_row + 1
        self._alarm_rows = rows

    def _table(self) -> Table:
        trees = [mib(self) for mib in self._mibs]
        table = {k: v for tree in trees for k, v in tree.objects.items()}
        deviate(table, self.deviations)
        if self._stale is not None:
            keep = Deviation.NO_ROWS_WHEN_LOST not in self.deviations
            # What the table no longer has are the rows of alarms that have gone.
            table = {k: v for k, v in self._stale.items() if keep and k in table}
            table |= {k: v for tree in trees for k, v in tree.when_lost.items()}
        table |= self._walk
        for name, value in self.overrides.items():
            old = table.pop(oid(name), None)
            if value is not None:
                write = old.write if old else None
                table[oid(name)] = Object(_kind(value, old), value, write)
        return table


def _kind(value: Value, old: Object | None) -> Kind:
    """Choose the type for a value that replaces an object's own."""
    if isinstance(value, tuple):
        return Kind.OID
    if not isinstance(value, int | float):
        return Kind.TEXT
    if value >= 0 and old and old.kind in (Kind.COUNTER, Kind.GAUGE, Kind.TICKS):
        return old.kind
    return Kind.GAUGE if value >= 2**31 else Kind.INTEGER


@asynccontextmanager
async def serve_snmp(
    card: Card, *, faults: Faults | None = None, port: int = 0, tick: float = TICK
) -> AsyncIterator[UdpServer]:
    """Serve on a UDP port of 127.0.0.1."""
    async with UdpServer(card, faults, tick, port, "snmp") as server:
        yield server
