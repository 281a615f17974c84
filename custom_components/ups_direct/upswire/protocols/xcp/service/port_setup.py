"""The unit's serial ports, and leaving XCP on this one."""

from dataclasses import dataclass

from ....errors import InvalidValueError
from ....links.address import is_raw_tcp
from ....model.parameters import Parameter
from ..codec.cursor import Cursor
from ..codec.port_blocks import (
    PARITIES,
    Port,
    PortCapabilities,
    parse_port_capabilities,
    parse_port_list,
)
from ..codec.requests import REPORT_CAPABILITIES, Code, Request, word
from ..errors import FixedSpeedError, OwnPortError
from .base import Calls, offered, whole

_THIS_PORT = 0
_ANY_PORT = whole("port", 0, 254, required=False)
_PARAMETERS = {
    "baudrate": 1,
    "stop_bits": 2,
    "data_bits": 3,
    "parity": 4,
    "assign_outlet": 5,
    "release_outlet": 6,
    "usage": 7,
}
_OUTLETS = {str(number): number for number in range(1, 65)}
_VALUES = {
    "stop_bits": {"1": 0, "2": 1},
    "data_bits": {"7": 0, "8": 1},
    "parity": {name: code for code, name in enumerate(PARITIES)},
    "assign_outlet": _OUTLETS,
    "release_outlet": _OUTLETS,
    "usage": {"unused": 0, "waiting_for_ups": 2, "waiting_for_software": 4},
}


@dataclass(frozen=True, slots=True)
class PortParameters:
    """How many ports there are, and what can be set on them."""

    ports: int
    parameters: tuple[str, ...]


class Ports(Calls):
    """Ports count from 1, and 0 is the one in use."""

    @offered(Code.PORT_CAPABILITIES, _ANY_PORT, power=False)
    async def read_port_capabilities(self, port: int = _THIS_PORT) -> PortCapabilities:
        """Return the speeds and sizes that a port can take."""
        request = Request(Code.PORT_CAPABILITIES, bytes([port]))
        return await self._channel.fetch(request, parse_port_capabilities)

    @offered(Code.PORT_LIST, power=False)
    async def list_ports(self) -> list[Port]:
        """Return how each port is set up."""
        return await self._channel.fetch(Code.PORT_LIST, parse_port_list)

    @offered(Code.SET_PORT, power=False)
    async def list_port_parameters(self) -> PortParameters:
        """Return what can be set on the ports."""
        echo = await self._channel.inquire(Code.SET_PORT, 0, REPORT_CAPABILITIES, 0, 0)
        listed = tuple(key for key, code in _PARAMETERS.items() if code in echo[2:])
        return PortParameters(Cursor(echo, "port parameters").byte(), listed)

    @offered(Code.SET_PORT, whole("baudrate", 110, 57600), _ANY_PORT, power=False)
    async def set_baudrate(self, baudrate: int, port: int = _THIS_PORT) -> None:
        """Change a port's speed. On the port in use, the link changes with it."""
        request = _setting(port, "baudrate", baudrate)
        if not await self._is_in_use(port):
            await self._channel.command(request, "set_baudrate")
        elif is_raw_tcp(self._unit.config.device):
            raise FixedSpeedError
        else:
            await self._channel.change_speed(request, "set_baudrate", baudrate)

    @offered(
        Code.SET_PORT,
        whole("port", 0, 254),
        Parameter("parameter", str, required=True, choices={k: k for k in _VALUES}),
        Parameter("value", str, required=True),
        # Assigning an outlet changes what a later shutdown cuts.
        power=True,
    )
    async def set_port(self, port: int, parameter: str, value: int | str) -> None:
        """Change anything about a port but its speed."""
        values = _VALUES[parameter]
        if (code := values.get(str(value))) is None:
            allowed = "1 to 64" if values is _OUTLETS else " or ".join(values)
            raise InvalidValueError(
                name=parameter, value=repr(value), reason=f"it must be {allowed}"
            )
        if values is not _OUTLETS and await self._is_in_use(port):
            raise OwnPortError
        await self._channel.command(_setting(port, parameter, code), "set_port")

    @offered(Code.EXIT_TO_MENU, power=False)
    async def exit_to_menu(self) -> None:
        """Hand the port to the unit's menus, until the next connection."""
        await self._channel.command(Request(Code.EXIT_TO_MENU), "exit_to_menu")

    @offered(Code.EXIT, power=False)
    async def exit_xcp(self) -> None:
        """Leave XCP. On a 9355's service port, this frees the second slot at once."""
        await self._channel.command(Request(Code.EXIT), "exit_xcp")

    async def _is_in_use(self, port: int) -> bool:
        return port == _THIS_PORT or port == (await self.read_port_capabilities()).port


def _setting(port: int, parameter: str, value: int) -> Request:
    return Request(Code.SET_PORT, bytes([port, _PARAMETERS[parameter]]) + word(value))
