"""Commands that set a unit up or act on its output, and are not for every day."""

from collections.abc import Mapping
from dataclasses import dataclass

from ....errors import NotSupportedError
from ....model.parameters import Parameter
from ..codec.fields import ALL_FIELDS, FIELDS, parse_field_list
from ..codec.frames import FRAMING_BYTES
from ..codec.requests import REPORT_CAPABILITIES, Code, Request, word
from ..errors import UnacknowledgedError
from ..tables import states
from .base import Calls, offered, whole

_FIELD = whole("field", 1, 0xFFFE)
_DEFAULT_COMMAND_BYTES = 61
"""That of the 9355, for a unit that does not state its own."""
_MIN_STATUS_BYTES, _MAX_STATUS_BYTES = 4, 19
_SHUTDOWN_REQUIRED = 16
_UPDATE = 1
_ITEMS = {"temperature": 1, "humidity": 2}


@dataclass(frozen=True, slots=True)
class Parameters:
    """The standard and custom parameters by number, as words on the wire."""

    values: Mapping[int, int]
    writable: tuple[int, ...]


class Maintenance(Calls):
    """Whatever here can alter the output needs power control."""

    @offered(Code.LIMITS, power=False)
    async def read_parameters(self) -> Parameters:
        """Return the parameters of the extended limits block."""
        attached = self._attached()
        await attached.settings.read_parameters()
        writable = tuple(sorted(attached.peer.profile.writable))
        return Parameters(attached.settings.limits.parameters, writable)

    @offered(
        Code.SET_PARAMETER,
        whole("number", 1, 0xAF),
        whole("value", 0, 0xFFFF),
        power=True,
    )
    async def set_parameter(self, number: int, value: int) -> None:
        """Write a word to any parameter, such as a custom one."""
        request = Request(Code.SET_PARAMETER, bytes([number]) + word(value))
        await self._attached().control.run_once(request, "set_parameter")

    @offered(Code.CONDITIONAL_OFF, whole("delay", 0, 255), power=True)
    async def shutdown_unless_mains_returns(self, delay: int) -> None:
        """Cut the output after so many seconds and restart, unless mains is back."""
        request = Request(Code.CONDITIONAL_OFF, bytes([delay]))
        await self._attached().control.run_once(
            request, "shutdown_unless_mains_returns"
        )

    @offered(Code.RAISE_VOLTAGE, power=True)
    async def raise_voltage(self) -> float | None:
        """Raise the output by 1 %. Return its distance from nominal, in percent."""
        return await self._step(Code.RAISE_VOLTAGE, "raise_voltage")

    @offered(Code.LOWER_VOLTAGE, power=True)
    async def lower_voltage(self) -> float | None:
        """Lower the output by 1 %. Return its distance from nominal, in percent."""
        return await self._step(Code.LOWER_VOLTAGE, "lower_voltage")

    async def _step(self, code: Code, name: str) -> float | None:
        unit, key = self._unit, states.VOLTAGE_ADJUSTMENT.key
        before = self._attached().peer.configuration.voltage_adjustment
        try:
            await self._attached().control.run_once(Request(code), name)
        except UnacknowledgedError:
            if unit.snapshot.number(key) == before:
                raise
        return unit.snapshot.number(key)

    @offered(
        Code.POWER_SOURCE,
        Parameter(
            "status",
            bytes,
            required=True,
            minimum=_MIN_STATUS_BYTES,
            maximum=_MAX_STATUS_BYTES,
        ),
        Parameter("shutdown_imminent", bool),
        # The device sheds its outlets by what it is told.
        power=True,
    )
    async def update_power_source(
        self, status: bytes, shutdown_imminent: bool = False
    ) -> None:
        """Tell a power distribution unit the status block of the UPS that feeds it."""
        alarm = bytes([1, _SHUTDOWN_REQUIRED if shutdown_imminent else 0])
        status = status[
            : max(self._max_parameter_bytes - 1 - len(alarm), _MIN_STATUS_BYTES)
        ]
        request = Request(Code.POWER_SOURCE, bytes([len(status)]) + status + alarm)
        await self._channel.command(request, "update_power_source")

    @offered(Code.READ_FIELD, power=False)
    async def list_fields(self) -> dict[int, str | None]:
        """Return the configuration fields that can be read."""
        request = Request(Code.READ_FIELD, ALL_FIELDS, echo=2)
        return await self._channel.fetch(request, parse_field_list)

    @offered(Code.WRITE_FIELD, power=False)
    async def list_writable_fields(self) -> dict[int, str | None]:
        """Return the configuration fields that can be written."""
        echo = await self._channel.inquire(Code.WRITE_FIELD, *ALL_FIELDS)
        return parse_field_list(echo)

    @offered(Code.READ_FIELD, _FIELD, power=False)
    async def read_field(self, field: int) -> int | str | bytes:
        """Return a field's value, or its bytes if its type is not known."""
        known = FIELDS.get(field)
        secret = known is not None and known.secret
        request = Request(Code.READ_FIELD, word(field), echo=2, secret=secret)
        return await self._channel.fetch(
            request, lambda echo: known.decode(echo[2:]) if known else echo[2:]
        )

    @offered(
        Code.WRITE_FIELD, _FIELD, Parameter("value", str, required=True), power=True
    )
    async def write_field(self, field: int, value: int | str) -> None:
        """Change a field whose type is known."""
        if (known := FIELDS.get(field)) is None:
            raise NotSupportedError(name=f"field {field}")
        data = word(field) + known.encode(value, self._max_parameter_bytes - 2)
        request = Request(Code.WRITE_FIELD, data, secret=known.secret)
        await self._attached().control.run_once(request, "write_field")

    @offered(
        Code.DATA_PROVIDER,
        whole("temperature", -100, 100),
        whole("humidity", 0, 100, required=False),
        power=False,
    )
    async def provide_data(
        self, temperature: int, humidity: int | None = None
    ) -> list[str]:
        """Offer an outside sensor's readings, and return those that the unit took."""
        given = {"temperature": temperature, "humidity": humidity}
        items = {_ITEMS[key]: each for key, each in given.items() if each is not None}
        # Offering them each time spares keeping track of whether the unit restarted.
        offer = Request(Code.DATA_PROVIDER, bytes([REPORT_CAPABILITIES, *items]), 1)
        wanted = items.keys() & (await self._channel.fetch(offer, bytes))[1:]
        if wanted:
            data = b"".join(bytes([item]) + word(items[item]) for item in wanted)
            update = Request(Code.DATA_PROVIDER, bytes([_UPDATE]) + data, 1)
            await self._channel.fetch(update, bytes)
        return [key for key, item in _ITEMS.items() if item in wanted]

    @property
    def _max_parameter_bytes(self) -> int:
        """How many bytes of parameters fit the unit's buffer. It ignores more."""
        longest = self._attached().peer.profile.identification.longest_command
        return (longest or _DEFAULT_COMMAND_BYTES) - FRAMING_BYTES - 1
