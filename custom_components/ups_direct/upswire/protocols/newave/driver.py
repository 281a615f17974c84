"""The Newave driver."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, override

from ...config import Config, Host
from ...driver.base import Driver
from ...driver.confirm import MAX_READS, Confirmer
from ...driver.privacy import Mask, Redactor
from ...driver.search import Candidate, Stage
from ...errors import BadAnswerError, DifferentUnitError, LinkError, NotSupportedError
from ...links.address import EndpointKind
from ...links.serial import SerialLink
from ...model.commands import GET_CHALLENGE
from ...model.features import Command, Setting
from ...model.parameters import parse_all
from ...model.snapshot import HistoryEntry, Snapshot
from . import measurements, options, status
from .channel import Channel
from .codec import items
from .codec.envelope import GET, Envelope
from .commands import Commands
from .errors import LockedError
from .history import History
from .identity import SLOT, Survey, optional, survey
from .tables import alarms, commands, flags

_SPEEDS = (9600, 2400, 19200, 4800, 1200, 38400)
"""The document gives no line speed, so these are merely the common ones."""
_PROBE_SECONDS = 2.0


def _envelope(given: Mapping[str, Any]) -> Envelope:
    return Envelope(
        given[options.REQUEST_FRAME.key],
        given[options.REPLY_FRAME.key],
        given[options.CHECKSUM.key],
        given[options.ADDRESS.key],
    )


class NewaveDriver(Driver):
    """A unit that speaks Newave's extension, in the envelope that the options give."""

    protocol = "newave"
    title = "Newave (experimental)"
    features = (
        *status.FEATURES,
        *alarms.FEATURES,
        *measurements.FEATURES,
        measurements.RELAY_INPUT,
        measurements.RELAY_OUTPUT,
        SLOT,
        *commands.FEATURES,
    )
    options = options.OPTIONS
    endpoints = frozenset({EndpointKind.SERIAL, EndpointKind.TCP})
    setup_step = "envelope"
    status_lead = 0.1

    def __init__(self, config: Config, host: Host | None = None) -> None:
        super().__init__(config, host)
        envelope = _envelope(self._options)
        self._link = SerialLink(
            config.device,
            self.host.wire,
            baudrate=config.baudrate or _SPEEDS[0],
            dtr=config.dtr,
            rts=config.rts,
        )
        self._channel = Channel(self._link, self.host.wire, envelope, self._hear_status)
        self._commands = Commands(self._channel, config.name, self._read_word)
        self._history = History(
            self._channel, self._options[options.INSTALLATION_DATE.key]
        )
        self._survey: Survey | None = None
        """None until the unit on the link is known to be ours."""
        self._lacks: frozenset[int] = frozenset()
        self._command_mask: int | None = None
        self._word = Confirmer[int]()
        self._alarms: int | None = None
        self._counts: tuple[int, ...] = ()
        self._relays: items.Relays | None = None

    @classmethod
    @override
    def _candidates(cls, config: Config) -> Iterable[Candidate]:
        if config.baudrate or config.endpoint.kind is EndpointKind.TCP:
            return [Candidate(config, Stage.OTHER_SETTINGS)]
        return [
            Candidate(replace(config, baudrate=speed), Stage.OTHER_SETTINGS)
            for speed in _SPEEDS
        ]

    @classmethod
    @override
    def redactor(cls, config: Config, mask: Mask) -> Redactor | None:
        if config.protocol != cls.protocol:
            return None  # `auto` never speaks it, and has no envelope
        envelope = _envelope(parse_all(cls.options, config.options))
        asks_for_id = envelope.wrap(GET, items.UNIT_ID.xid)

        def redact(request: bytearray, reply: bytearray) -> None:
            if request == asks_for_id:
                envelope.replace_payloads(reply, mask)

        return redact

    @override
    async def probe(self) -> None:
        """Prove the envelope by reading the status word."""
        await self._link.open()
        await self._channel.get(items.STATUS, _PROBE_SECONDS)

    @override
    async def close(self) -> None:
        self._survey = None
        await self._link.close()

    @override
    async def _identify(self) -> None:
        self._survey = None
        found = await survey(self._channel, self._lacks)
        self._recognize(found.identity)
        self._word = Confirmer()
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
        before = self._word.value
        await self._read_word()
        # The word has no bit for an imminent shutdown, so only the alarms can tell.
        draining = self.snapshot.values.get(flags.DISCHARGING.key)
        answering = self.snapshot.values.get(alarms.IMMINENT.key) is not None
        if answering and (draining or self._word.value != before):
            await self._read_alarms()

    async def _read_word(self) -> Snapshot:
        mask = self._unit.status_mask
        for _ in range(MAX_READS):
            if (await self._channel.get(items.STATUS)).bits & mask == self._word.value:
                return self.snapshot
        raise BadAnswerError(reason="no two reads of the status word agree")

    def _hear_status(self, word: items.StatusWord) -> None:
        """Take every word. A late one may be the only trace of a short outage."""
        if self._survey and self._word.see(word.bits & self._survey.status_mask):
            self._publish_status()

    def _publish_status(self) -> None:
        if self._survey and self._word.value is not None:
            state = status.interpret(self._word.value, self._survey.status_mask)
            imminent = self.snapshot.values.get(alarms.IMMINENT.key)
            self._publish(state.values(imminent=imminent), status=state.status)

    async def _read_alarms(self) -> None:
        with self.parts.reading("alarms"):
            bits = await self._channel.get_confirmed(items.ALARMS, self._alarms)
            self._alarms = bits
            self._publish(alarms.values(bits), alarms=alarms.active(bits))
        self._publish_status()

    @override
    async def read_measurements(self) -> None:
        unit, read = self._unit, self._channel.get_confirmed
        known = unit.identity.serial_number
        with self.parts.reading("id"):
            if known and await read(items.UNIT_ID, known) != known:
                await self.close()
                raise DifferentUnitError(device=self.config.name)
        if unit.has(items.ALARMS):
            await self._read_alarms()
        if unit.has(items.MEASURES):
            with self.parts.reading("measures"):
                self._counts = await measurements.read_counts(
                    self._channel, self._counts
                )
                values = measurements.values(
                    self._counts,
                    self._options[options.VOLTAGE_SCALE.key],
                    self._options[options.CURRENT_SCALE.key],
                )
                self._publish(values, estimated=measurements.ESTIMATED)
        if unit.has(items.RELAYS):
            with self.parts.reading("relays"):
                self._relays = await read(items.RELAYS, self._relays)
                states = measurements.relay_states(self._relays)
                self._publish({relay.key: state for relay, state in states.items()})

    @override
    async def history(self, after: HistoryEntry | None = None) -> list[HistoryEntry]:
        """Fetch the event buffer, or only what follows an entry fetched before."""
        return await self._history.read(self._unit.status_mask, after)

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
        unit = self._unit
        result = await self._commands.send(command.key, arguments, unit.radix)
        if command.key == commands.UNLOCK.key and unit.command_mask is None:
            mask = await optional(self._channel, items.command_mask(unit.radix))
            self._adopt(replace(unit, command_mask=mask))
            self._notify()
        return result

    @override
    async def _set(self, setting: Setting, value: Any) -> None:
        raise NotSupportedError(name=setting.key)
