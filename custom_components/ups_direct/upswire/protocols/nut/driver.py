"""The driver for a unit on a NUT server."""

import asyncio
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from functools import partial
import math
from typing import Any, override

from ...config import Config, Host
from ...driver.clock import now
from ...driver.nut import names
from ...driver.privacy import Mask, Redactor
from ...driver.read_back import outcome
from ...driver.relayed.base import FLAGS, LEFT_OVER, RelayedDriver
from ...errors import (
    AddressNotAllowedError,
    LoginRefusedError,
    ServerFailedError,
    SeveralUnitsError,
    StaleDataError,
    UnknownUnitError,
    UpsError,
)
from ...model import readings
from ...model.features import Command, Feature, Reading, Setting
from ...model.parameters import Option
from ...model.snapshot import Status, Value
from . import commands, identity, measurements, privacy, settings, status, tables
from .channel import Account, Channel
from .codec import Reply
from .status import Variables

UNSETTLED_LIST_SECONDS = 1.0
"""How often all variables are read while the status alone does not tell enough."""
_MAX_REMEMBERED_ALARMS = 256


class NutDriver(RelayedDriver):
    """Polls one variable, and lists them all when that one changes."""

    protocol = "nut"
    server_names = tables.NUMBERS
    title = "NUT server"
    default_port = 3493
    signature = (b"Q1\n", rb"ERR [A-Z]+-[A-Z]+")
    options = (tables.USERNAME, tables.PASSWORD, tables.UPS_NAME, tables.REQUIRE_TLS)
    credentials = (tables.USERNAME, tables.PASSWORD)
    unit_option = tables.UPS_NAME
    notices = (LEFT_OVER, tables.LOGIN_REFUSED)
    features = (
        *FLAGS,
        *names.FLAGS,
        *tables.NUMBERS.values(),
        readings.TEST_RESULT,
        readings.OUTLET,
        *(each.command for each in tables.COMMANDS),
        *settings.FEATURES,
    )

    def __init__(self, config: Config, host: Host | None = None) -> None:
        super().__init__(config, host)
        username, password, unit = map(self._one_line, self.options[:3])
        endpoint = self.config.endpoint
        self._account = Account(endpoint.host, endpoint.port, username, password)
        self._channel = Channel(
            self._account,
            self.host.wire,
            require_tls=self._options[tables.REQUIRE_TLS.key],
        )
        self._unit = unit or ""
        self._wants_login = False
        self._variables: Variables = {}
        self._listed_at = -math.inf
        self._settled = False
        self._numbers: dict[Reading, float | None] = {}
        """Each reading that has ever had a value, and its value in the latest list."""
        self._commands: dict[str, tuple[tables.InstantCommand, str]] = {}
        self._stored: dict[str, settings.Stored] = {}
        self._ordering = asyncio.Lock()

    def _one_line(self, option: Option) -> str | None:
        text: str | None = self._options[option.key]
        if text and not text.isprintable():
            raise option.invalid(text, "it must be one line of printable text")
        return text or None

    @classmethod
    @override
    def redactor(cls, config: Config, mask: Mask) -> Redactor:
        return partial(privacy.redact, mask=mask)

    @override
    async def probe(self) -> None:
        self.host.wire.opened(self.protocol)
        self._channel.device = self.config.name
        self._open()
        if not self._unit:
            self._unit = await self._only_unit()
            named = self.config.with_options(**{tables.UPS_NAME.key: self._unit})
            self.config = self.resolve(named)
            self._channel.device = self.config.name
            self._open()
        await self._list()

    def _open(self) -> None:
        self._channel.login_to = (self._wants_login and self._unit) or None
        self._channel.open()

    async def _only_unit(self) -> str:
        reply = await self._channel.ask("LIST", "UPS")
        await self._check(reply)
        if len(units := identity.units(reply)) > 1:
            raise SeveralUnitsError(device=self.config.name, units=units)
        if not units:
            raise StaleDataError(device=self.config.name)
        return next(iter(units))

    @override
    async def reconnect(self) -> None:
        """Wait for data on the open connection, so that the login is not lost."""
        await self.probe()
        await self.connect()

    @override
    async def _identify(self) -> None:
        if self._account.username or self._account.password:
            await self._channel.check_login(self._unit)
        self._note_connection()
        if self._account.password and not self._channel.login_refused:
            listed = await self._channel.ask("LIST", "CMD", self._unit)
            instant = {name for name, *_ in listed.listed("CMD", 2)}
            self._commands |= commands.offered(instant)
            self._stored |= await settings.find(
                self._channel, self._unit, self._variables, instant
            )
        self._declare_more(
            [
                *(each.command for each, _ in self._commands.values()),
                *(each.setting for each in self._stored.values()),
                *self._found(),
            ]
        )
        self._settled, self._listed_at = False, -math.inf

    @override
    async def log_in(self) -> None:
        self._wants_login = True
        if self._channel.is_open and self._unit and not self._channel.login_to:
            self._open()
            with suppress(UpsError):  # the next poll tries again
                await self._channel.check_login(self._unit)
            self._note_connection()

    def _note_connection(self) -> None:
        """Show what the channel has learned while it connected and logged in."""
        channel = self._channel
        if channel.require_tls and not self.config.options.get(tables.REQUIRE_TLS.key):
            self.config = self.config.with_options(**{tables.REQUIRE_TLS.key: True})
            self._notify()
        refused = channel.login_refused
        wrong = refused and bool(self._account.username or self._account.password)
        if wrong != (self.login_error is not None):
            self.login_error = (
                LoginRefusedError(device=self.config.name) if wrong else None
            )
            self._notify()
        self._set_notice(tables.LOGIN_REFUSED, active=refused and self._wants_login)

    @override
    async def read_status(self) -> None:
        if await self._has_changed() or (not self._settled and self._list_is_old()):
            await self._read_state()
            if self.snapshot.status is Status.ON_BATTERY:
                self._publish_readings(only=readings.BATTERY_KEYS)
        else:
            self._judge.note_unchanged()
        self._note_connection()

    async def _has_changed(self) -> bool:
        own = names.OWN_REVISION in self._variables
        name = names.OWN_REVISION if own else names.STATUS
        reply = await self._channel.ask("GET", "VAR", self._unit, name)
        if reply.words[0] == "VAR" and reply.words[2:3] == [name]:
            return " ".join(reply.words[3:]) != self._variables.get(name)
        # A server need not have `GET VAR`, nor a power strip a status.
        return reply.error in tables.NO_DATA or self._list_is_old()

    def _list_is_old(self) -> bool:
        return now() >= self._listed_at + UNSETTLED_LIST_SECONDS

    @override
    async def read_measurements(self) -> None:
        await self._read_state()
        self._publish_readings()

    async def _list(self) -> None:
        reply = await self._channel.ask("LIST", "VAR", self._unit)
        await self._check(reply)
        variables = reply.variables()
        said = status.words(variables)
        # A driver that is starting says `WAIT`, and one that has lost its unit nothing.
        fell_silent = not said and status.words(self._variables)
        if not variables or fell_silent or ("WAIT" in said and "FSD" not in said):
            raise StaleDataError(device=self.config.name)
        self._recognize(identity.identify(variables))
        self._variables, self._listed_at = variables, now()
        self._numbers = {
            **dict.fromkeys(self._numbers),
            **measurements.numbers(variables),
        }

    async def _check(self, reply: Reply) -> None:
        """Raise the cause, unless the reply is a list."""
        device = self.config.name
        if reply.error in tables.NO_DATA:
            raise StaleDataError(device=device)
        if reply.error in tables.REFUSALS:
            raise AddressNotAllowedError(device=device)
        if reply.error == "UNKNOWN-UPS":
            units = identity.units(await self._channel.ask("LIST", "UPS"))
            raise UnknownUnitError(device=device, units=", ".join(units)[:200] or "-")
        if reply.words[0] != "BEGIN":
            said = f"ERR {reply.error}" if reply.error else "something else than NUT"
            raise ServerFailedError(device=device, reason=f"it answers {said}")

    async def _read_state(self) -> Variables:
        """List the variables, and publish all that does not drift."""
        await self._list()
        variables = self._variables
        alarms, outlets = status.alarms(variables), measurements.outlets(variables)
        self._declare_more(
            [*self._found(), *(alarms if self._has_room_for_alarms() else ())],
            {number: measurements.outlet_name(variables, number) for number in outlets},
        )
        verdict = status.refine(self._judge.judge(status.signs(variables)), variables)
        self._test.see(running=verdict.status is Status.TESTING)
        self._test.report(status.test_result(variables))
        self._settled = verdict.settled and verdict.status is not Status.TESTING
        states: dict[str, Value] = {
            readings.OUTLET.numbered(number).key: outlets.get(number)
            for number in self._outlets
        }
        states |= {key: each.read(variables) for key, each in self._stored.items()}
        states[readings.TEST_RESULT.key] = self._test.result
        levels = {alarm.key: level for alarm, level in alarms.items()}
        self._publish_verdict(
            verdict, states, alarms=levels, estimated=status.estimated(variables)
        )
        return variables

    def _has_room_for_alarms(self) -> bool:
        return len(self.capabilities.alarms) < _MAX_REMEMBERED_ALARMS

    def _found(self) -> Iterator[Feature]:
        """Yield the readings that the latest list shows."""
        variables, numbers = self._variables, self._numbers
        yield from (each for each in numbers if each.key not in self._stored)
        yield from status.flags_shown(variables)
        yield from map(readings.OUTLET.numbered, measurements.outlets(variables))
        if status.test_result(variables) or names.OWN_TEST_RESULT in variables:
            yield readings.TEST_RESULT

    def _publish_readings(self, only: Collection[str] | None = None) -> None:
        numbers = {reading.key: number for reading, number in self._numbers.items()}
        self._publish_numbers(
            {k: v for k, v in numbers.items() if only is None or k in only},
            status.estimated(self._variables),
        )

    @override
    async def close(self) -> None:
        await self._channel.close()

    @override
    async def _send(self, command: Command, arguments: Mapping[str, Any]) -> Any:
        instant, name = self._commands[command.key]
        effect = commands.EFFECTS[instant.effect]
        async with self._ordering:
            # An effect that was there before proves nothing about this order.
            before = effect(await self._read_state())
            request = ("INSTCMD", self._unit, name)
            shown = await commands.carry_out(
                self._channel, command.key, request, effect, self._read_state
            )
        return outcome(shown and not before)

    @override
    async def _set(self, setting: Setting, value: Any) -> None:
        stored = self._stored[setting.key]
        async with self._ordering:
            # Some beepers can only be toggled.
            if stored.read(await self._read_state()) != value:
                await commands.carry_out(
                    self._channel,
                    setting.key,
                    stored.request(value),
                    lambda variables: stored.read(variables) == value,
                    self._read_state,
                )
