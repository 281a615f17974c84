"""The Newave driver."""

import asyncio
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from statistics import median_low
from typing import Any, override

from ..commands import ANSWER, GET_CHALLENGE
from ..config import Config, Host
from ..driver import Candidate, Driver
from ..errors import BadAnswerError, DifferentUnitError, LinkError, NotSupportedError
from ..features import Command, Setting
from ..links.address import is_hid, is_raw_tcp
from ..links.serial import SerialLink
from ..model import HistoryEntry, Value
from . import alarms, commands, items, measures, options, status
from .channel import MOST_READS, Channel
from .control import Control
from .envelope import Envelope
from .errors import LockedError
from .events import START, Event
from .history import read_events
from .survey import SLOT, Survey, optional, survey

_SPEEDS = (9600, 2400, 19200, 4800, 1200, 38400)
"""The document gives no line speed, so these are merely the common ones."""
_FIRST_ORDER = 100
_PROBE_TIME = 2.0


class NewaveDriver(Driver):
    """A unit that speaks Newave's extension, in the envelope that the options give."""

    protocol = "newave"
    title = "Newave (experimental)"
    features = (
        *status.FEATURES,
        *alarms.FEATURES,
        *measures.FEATURES,
        measures.RELAY_INPUT,
        measures.RELAY_OUTPUT,
        SLOT,
        *commands.FEATURES,
    )
    options = options.OPTIONS
    status_lead = 0.1

    def __init__(self, config: Config, host: Host | None = None) -> None:
        super().__init__(config, host)
        envelope = Envelope(
            self._options[options.REQUEST_FRAME.key],
            self._options[options.REPLY_FRAME.key],
            self._options[options.CHECKSUM.key],
            self._options[options.ADDRESS.key],
        )
        self._link = SerialLink(
            config.device,
            self.host.wire,
            baudrate=config.baudrate or _SPEEDS[0],
            dtr=config.dtr,
            rts=config.rts,
        )
        self._channel = Channel(self._link, self.host.wire, envelope, self._hear_status)
        self._control = Control(self._channel, config.name)
        self._survey: Survey | None = None
        """None until the unit on the link is known to be ours."""
        self._lacks: frozenset[int] = frozenset()
        self._command_mask: int | None = None
        self._heard: int | None = None
        self._published: int | None = None
        self._alarms: int | None = None
        self._counts: tuple[int, ...] | None = None
        self._relays: items.Relays | None = None
        self._events: list[Event] = []
        """What an interrupted reading of the history had fetched."""
        self._history_lock = asyncio.Lock()

    @classmethod
    @override
    def candidates(cls, config: Config) -> Iterable[Candidate]:
        """Offer each speed, but only when Newave was chosen."""
        if config.protocol != cls.protocol or is_hid(config.device):
            return []
        if config.baudrate or is_raw_tcp(config.device):
            return [Candidate(config, _FIRST_ORDER)]
        return [
            Candidate(replace(config, baudrate=speed), order)
            for order, speed in enumerate(_SPEEDS, _FIRST_ORDER)
        ]

    @override
    async def probe(self) -> None:
        """Prove the envelope by reading the status word."""
        await self._link.open()
        await self._channel.get(items.STATUS, _PROBE_TIME)

    @override
    async def close(self) -> None:
        self._survey = None
        await self._link.close()

    @override
    async def _identify(self) -> None:
        self._survey = None
        found = await survey(self._channel, self._lacks)
        self._recognize(found.identity)
        self._heard = self._published = None
        self._adopt(found)
        self._publish({SLOT.key: found.slot})

    def _adopt(self, found: Survey) -> None:
        # A unit may tell its commands only while it is unlocked.
        if found.command_mask is not None:
            self._command_mask = found.command_mask
        self._survey = replace(found, command_mask=self._command_mask)
        self._lacks = found.lacks - {items.COMMAND_XID}
        self._declare(self._survey.features(), history=True)

    @property
    def _unit(self) -> Survey:
        if self._survey is None:
            raise LinkError(device=self.config.name, reason="it is not open")
        return self._survey

    @override
    async def read_status(self) -> None:
        """Read the status word, and once more if it has changed."""
        mask = self._unit.status_mask
        for _ in range(MOST_READS):
            if (await self._channel.get(items.STATUS)).bits & mask == self._published:
                return
        raise BadAnswerError(reason="no two reads of the status word agree")

    def _hear_status(self, word: items.StatusWord) -> None:
        """Publish a word that came twice running.

        Late words count too: they may be the only trace of a short outage.
        """
        if self._survey is None:
            return
        mask = self._survey.status_mask
        previous, self._heard = self._heard, word.bits & mask
        if previous == self._heard != self._published:
            self._published = self._heard
            state = status.interpret(word.bits, mask)
            self._publish(state.flags, status=state.status)

    @override
    async def read_measurements(self) -> None:
        unit, read = self._unit, self._channel.get_confirmed
        known = unit.identity.serial_number
        if known and await read(items.UNIT_ID, known) != known:
            await self.close()
            raise DifferentUnitError(device=self.config.name)
        if unit.has(items.ALARMS):
            bits = self._alarms = await read(items.ALARMS, self._alarms)
            self._publish(alarms.values(bits), alarms=alarms.active(bits))
        if unit.has(items.MEASURES):
            self._counts = await self._read_counts()
            values = measures.values(
                self._counts,
                self._options[options.VOLTAGE_SCALE.key],
                self._options[options.CURRENT_SCALE.key],
            )
            self._publish(values, estimated=measures.ESTIMATED)
        if unit.has(items.RELAYS):
            self._relays = await read(items.RELAYS, self._relays)
            states = measures.relay_states(self._relays)
            self._publish({relay.key: state for relay, state in states.items()})

    async def _read_counts(self) -> tuple[int, ...]:
        """Outvote a damaged read. Measures drift, so two reads may never agree."""
        first = await self._channel.get(items.MEASURES)
        if first == self._counts:
            return first
        if (second := await self._channel.get(items.MEASURES)) == first:
            return first
        third = await self._channel.get(items.MEASURES)
        return tuple(map(median_low, zip(first, second, third, strict=True)))

    @override
    async def history(self, after: HistoryEntry | None = None) -> list[HistoryEntry]:
        """Fetch the event buffer, or only what follows an entry fetched before.

        A fetch of the whole buffer that was interrupted carries on where it stopped.
        """
        mask = self._unit.status_mask
        events: list[Event] = []
        if after is not None:
            time, code = after.details["raw_time"], after.details["code"]
            cursor = int(str(time), items.HEX), int(str(code))
            await read_events(self._channel, cursor, events)
        else:
            async with self._history_lock:
                await read_events(self._channel, START, self._events)
                events, self._events = self._events, []
        installed = self._options[options.INSTALLATION_DATE.key]
        return [event.entry(mask, installed) for event in events]

    async def unlock_with(
        self, scramble: Callable[[int], int], level: int = commands.COMMAND_LEVEL
    ) -> None:
        """Unlock with a function that turns the 32-bit challenge into its answer."""
        challenge = (await self.send(GET_CHALLENGE.key))["challenge"]
        answer = scramble(int(challenge, items.HEX))
        await self.send(commands.UNLOCK.key, answer=f"{answer:X}", level=level)

    @override
    async def send(self, key: str, /, **arguments: object) -> Any:
        """Carry out a command. One that a locked unit hides is not "unsupported"."""
        if key in commands.OPERATIONS and self._unit.command_mask is None:
            raise LockedError(name=key, level=commands.COMMAND_LEVEL)
        return await super().send(key, **arguments)

    @override
    async def _send(self, command: Command, arguments: Mapping[str, Any]) -> Any:
        unit, control = self._unit, self._control
        reserved = self._channel.envelope.reserved
        match command.key:
            case GET_CHALLENGE.key:
                return {"challenge": f"{await control.challenge():08X}"}
            case commands.UNLOCK.key:
                answer = commands.parse_answer(arguments[ANSWER.key])
                await control.authorize(arguments[commands.LEVEL.key], answer)
                if unit.command_mask is None:
                    await self._learn_commands()
            case commands.LOCK.key:
                await control.authorize(0, 0)
            case commands.CALL_FUNCTION.key:
                payload = commands.function_payload(**arguments, reserved=reserved)
                return {"outputs": await control.call(payload)}
            case commands.RUN_FUNCTION.key:
                payload = commands.function_payload(**arguments, reserved=reserved)
                return await self._write_blind(items.FUNCTION_XID, payload)
            case commands.CONFIGURE_BOARD.key:
                payload = commands.board_payload(**arguments, reserved=reserved)
                return await self._write_blind(items.BOARD_XID, payload)
            case key:
                operation = commands.OPERATIONS[key]
                await control.operate(operation, unit.radix, self._read_flag)
        return None

    async def _write_blind(self, xid: int, payload: str) -> dict[str, bool]:
        """Write an item that has no effect to read back, and say so."""
        await self._control.write(xid, payload)
        return {"confirmed": False}

    async def _learn_commands(self) -> None:
        mask = await optional(self._channel, items.command_mask(self._unit.radix))
        self._adopt(replace(self._unit, command_mask=mask))
        self._notify()

    async def _read_flag(self, key: str) -> Value:
        await self.read_status()
        return self.snapshot.values.get(key)

    @override
    async def _set(self, setting: Setting, value: Any) -> None:
        raise NotSupportedError(name=setting.key)
