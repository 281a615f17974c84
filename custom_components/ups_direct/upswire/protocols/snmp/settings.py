"""The beeper and the outlets."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from ...driver.read_back import carry_out, store
from ...model import commands, readings
from ...model.features import Feature
from ...model.snapshot import Value
from . import codec
from .channel.objects import Channel
from .codec import Oid, Values
from .tables import rfc1628
from .tables.mib import Mib

MAX_OUTLETS = 24

FEATURES = (commands.BEEPER, commands.MUTE, readings.OUTLET, commands.OUTLET_SWITCH)


@dataclass(frozen=True, slots=True)
class _Switch:
    """Something that is on or off, and what to write for each."""

    oid: Oid
    states: Mapping[int, bool]
    orders: Mapping[bool, Values]

    def state(self, values: Values) -> bool | None:
        number = codec.integer(values.get(self.oid))
        return None if number is None else self.states.get(number)


_BEEPER = _Switch(
    rfc1628.BEEPER,
    {rfc1628.BEEPER_OFF: False, rfc1628.BEEPER_ON: True, rfc1628.BEEPER_MUTED: True},
    {
        False: {rfc1628.BEEPER: rfc1628.BEEPER_OFF},
        True: {rfc1628.BEEPER: rfc1628.BEEPER_ON},
    },
)


class Settings:
    """The switches of one card."""

    def __init__(self, channel: Channel) -> None:
        self.outlets: dict[int, str | None] = {}
        """Each outlet's number and name."""
        self._channel = channel
        self._switches: dict[str, _Switch] = {}
        self._features: list[Feature] = []

    async def survey(self, mibs: Sequence[Mib]) -> None:
        """Learn which there are."""
        self.outlets, self._switches, self._features = {}, {}, []
        if _BEEPER.state(await self._channel.explore([_BEEPER.oid])) is not None:
            self._switches[commands.BEEPER.key] = _BEEPER
            self._features += (commands.BEEPER, commands.MUTE)
        await self._survey_outlets(mibs[0])

    async def _survey_outlets(self, mib: Mib) -> None:
        if (table := mib.outlets) is None:
            return
        column = mib.oid(table.state)
        rows = await self._channel.walk(column, MAX_OUTLETS)
        for oid, value in rows.items():
            row = oid.removeprefix(f"{column}.")
            if value not in table.states or not row.isdigit():
                continue
            on, off = (mib.oid(f"{each.oid}.{row}") for each in (table.on, table.off))
            label = [mib.oid(f"{table.name}.{row}")] if table.name else []
            has = await self._channel.explore([on, off, *label])
            reading = readings.OUTLET.numbered(number := int(row))
            self.outlets[number] = codec.text(has.get(label[0])) if label else None
            orders = {True: {on: table.on.value}, False: {off: table.off.value}}
            self._switches[reading.key] = _Switch(oid, table.states, orders)
            self._features.append(reading)
            if on in has and off in has:
                self._features.append(commands.OUTLET_SWITCH.numbered(number))

    def features(self) -> Iterator[Feature]:
        """Yield what the card has."""
        yield from self._features

    async def read(self) -> dict[str, Value]:
        """Read all of them."""
        values = await self._channel.get(each.oid for each in self._switches.values())
        return {key: each.state(values) for key, each in self._switches.items()}

    async def change(self, key: str, wanted: bool) -> None:
        """Turn one on or off."""
        switch = self._switches[key]

        async def read() -> Value:
            return switch.state(await self._channel.get([switch.oid]))

        await store(
            key, lambda _: self._channel.set(key, switch.orders[wanted]), read, wanted
        )

    async def mute(self) -> bool:
        """Silence the beeper until the next alarm, and return whether that showed."""
        name, channel = commands.MUTE.key, self._channel

        async def took() -> bool:
            return await channel.value(rfc1628.BEEPER) != rfc1628.BEEPER_ON

        # Muting ends by enabling the beeper, which its owner may have turned off.
        return await took() or await carry_out(
            name,
            lambda _: channel.set(name, {rfc1628.BEEPER: rfc1628.BEEPER_MUTED}),
            took,
            before=False,
            harmless=True,
        )
