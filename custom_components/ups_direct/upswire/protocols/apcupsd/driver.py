"""The driver for a unit that apcupsd reads."""

from collections.abc import Mapping
from typing import Any, override

from ...config import Config, Host
from ...driver.clock import now
from ...driver.dips import Dips, counter_increase
from ...driver.privacy import Mask, Redactor
from ...driver.relayed.base import FLAGS, LEFT_OVER, RelayedDriver
from ...driver.relayed.values import parse_number
from ...errors import NotSupportedError, ServerFailedError, StaleDataError
from ...model import readings
from ...model.features import Command, Setting
from ...model.snapshot import HistoryEntry, Status, Value
from . import codec, history, identity, measurements, privacy, status, tables
from .channel import Channel
from .tables import Flag


class ApcupsdDriver(RelayedDriver):
    """The server has one reply for everything, and takes no commands."""

    protocol = "apcupsd"
    server_names = tables.NUMBERS
    title = "apcupsd server"
    default_port = 3551
    signature = (b"\x00\x02Q1", rb"\x00.Invalid command")
    notices = (LEFT_OVER,)
    features = (
        *FLAGS,
        *tables.NUMBERS.values(),
        readings.TEST_RESULT,
        tables.NO_BATTERY,
    )

    def __init__(self, config: Config, host: Host | None = None) -> None:
        super().__init__(config, host)
        endpoint = self.config.endpoint
        self._channel = Channel(
            endpoint.host, endpoint.port, self.config.name, self.host.wire
        )
        self._fields: status.Fields = {}
        self._settled_lines: list[bytes] | None = None
        """The lines behind the latest verdict, while only new ones can change that."""
        self._numbers: dict[str, Value] = {}
        self._on_battery_since: float | None = None
        self._dips = Dips[int](counter_increase)

    @classmethod
    @override
    def redactor(cls, config: Config, mask: Mask) -> Redactor:
        return lambda _request, reply: privacy.redact(reply, mask)

    @override
    async def probe(self) -> None:
        self.host.wire.opened(self.protocol)
        self._channel.open()
        self._take(await self._channel.ask("status"))

    @override
    async def _identify(self) -> None:
        """Do nothing more: every status says who the unit is and what it has."""

    def _take(self, lines: list[bytes]) -> None:
        self._settled_lines = None
        fields, device = codec.decode_fields(lines), self.config.name
        if "APC" not in fields or "END APC" not in fields:
            raise ServerFailedError(device=device, reason="it sends no whole status")
        if not status.has_data(status.flags(fields)):
            raise StaleDataError(device=device)
        self._recognize(identity.identify(fields))
        numbers = measurements.numbers(fields)
        tests = [readings.TEST_RESULT] if "SELFTEST" in fields else []
        self._declare_more([*FLAGS, tables.NO_BATTERY, *numbers, *tests], history=True)
        self._fields, self._numbers = fields, dict.fromkeys(self._numbers)
        self._numbers |= {reading.key: number for reading, number in numbers.items()}

    @override
    async def read_status(self) -> None:
        lines = await self._channel.ask("status")
        if status.state_lines(lines) == self._settled_lines:
            self._judge.note_unchanged()
            self.host.wire.drop_last_exchange()
            return
        self._take(lines)
        self._publish_status(lines)
        if self.snapshot.status is Status.ON_BATTERY:
            keys = readings.BATTERY_KEYS & self._numbers.keys()
            self._publish_numbers({key: self._numbers[key] for key in keys})

    def _publish_status(self, lines: list[bytes]) -> None:
        fields, flags = self._fields, status.flags(self._fields)
        since = now() if self._on_battery_since is None else self._on_battery_since
        self._on_battery_since = since if Flag.ONBATT in flags else None
        verdict = self._judge.judge(status.signs(fields, now() - since))
        self._test.see(running=verdict.status is Status.TESTING)
        self._test.report(tables.TEST_RESULTS.get(fields.get("SELFTEST", "")))
        transfers = parse_number(fields.get("NUMXFERS"))
        dips = self._dips.see(
            None if transfers is None else int(transfers),
            steady=Flag.ONBATT not in flags,
        )
        self._publish_verdict(
            verdict,
            {readings.TEST_RESULT.key: self._test.result},
            alarms=status.alarms(flags),
            dips=0 if status.last_transfer_was_test(fields) else dips,
        )
        self._settled_lines = status.state_lines(lines) if verdict.settled else None

    @override
    async def read_measurements(self) -> None:
        self._take(lines := await self._channel.ask("status"))
        self._publish_status(lines)
        self._publish_numbers(self._numbers)

    @override
    async def history(self) -> list[HistoryEntry]:
        await self._ready()
        return history.entries(await self._channel.ask("events"))

    @override
    async def close(self) -> None:
        self._channel.close()

    @override
    async def _send(self, command: Command, arguments: Mapping[str, Any]) -> Any:
        raise NotSupportedError(name=command.key)

    @override
    async def _set(self, setting: Setting, value: Any) -> None:
        raise NotSupportedError(name=setting.key)
