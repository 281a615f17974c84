"""Notice a server, such as NUT's, at an address that was given for a unit itself."""

from contextlib import suppress
import re

from ..config import Config
from ..driver.base import Driver
from ..driver.clock import now
from ..errors import LinkError
from ..links.address import join_host
from ..links.serial import SerialLink
from ..links.wire import WireLog
from ..protocols.registry import DRIVERS

_ANSWER_SECONDS = 1.0
_MAX_ANSWER_BYTES = 256


class ServerAtAddressError(LinkError):
    """A server answers where a unit or a serial device server was expected."""

    key = "server_at_address"
    template = (
        "A NUT or apcupsd server answers on {device}. Start again, and choose “NUT or "
        "apcupsd server”. On the command line, give {url}."
    )


async def check_for_server(config: Config, *, usual_port_only: bool) -> None:
    """Raise ServerAtAddressError if a TCP address answers as a known server does."""
    endpoint = config.endpoint
    for driver in DRIVERS.values():
        wanted = not usual_port_only or endpoint.port == driver.default_port
        if wanted and await _has_signature(config, driver):
            url = f"{driver.protocol}://{join_host(endpoint.host, endpoint.port)}"
            raise ServerAtAddressError(device=config.name, url=url)


async def _has_signature(config: Config, driver: type[Driver]) -> bool:
    if driver.signature is None:
        return False
    request, pattern = driver.signature
    link, answer = SerialLink(config.device, WireLog(), baudrate=9600), b""
    try:
        with suppress(LinkError):
            await link.open()
            await link.write(request)
            deadline = now() + _ANSWER_SECONDS
            while len(answer) < _MAX_ANSWER_BYTES and now() < deadline:
                answer += await link.read(deadline - now())
                if re.match(pattern, answer):
                    return True
    finally:
        await link.close()
    return False
