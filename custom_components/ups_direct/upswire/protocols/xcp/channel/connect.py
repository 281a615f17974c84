"""The links that carry XCP, and how to get a unit's attention on each."""

import asyncio
from collections.abc import Iterator
from dataclasses import replace
from enum import Enum, auto

from ....config import AUTO, Config
from ....driver.search import Candidate, Risk, Stage
from ....errors import BadAnswerError, InvalidAddressError
from ....links.address import EndpointKind, UsbfsAddress, is_usb
from ....links.link import Link
from ....links.serial import SerialLink
from ....links.usbfs import UsbfsLink
from ....links.usbfs_node import Setup
from ....links.wire import WireLog
from ..codec.requests import Code, Request
from .line import MAX_RESPONSE_SECONDS, Exchange
from .session import USUAL_PAUSE_SECONDS, Session, identifies

_STRING_DESCRIPTOR, _VENDOR_REQUEST = Setup(0x00, 0x07, 0x0304), Setup(0x42, 0x0D)
USB_UNITS = {
    (0x0592, 0x0002): _STRING_DESCRIPTOR,
    (0x06DA, 0x0002): _VENDOR_REQUEST,
    (0x03F0, 0x1F01): _VENDOR_REQUEST,
    (0x03F0, 0x1F02): _VENDOR_REQUEST,
}
"""By their ids, the control transfer in which they take a frame."""

_FACTORY_SPEEDS = (9600, 19200)
_SPEEDS = (*_FACTORY_SPEEDS, 4800, 1200, 2400)
_USUAL_BAUDRATE = 9600

_LEAVE_MENU = b"\x1b"
_LEAVE_MENU_SECONDS = 0.09
_QUICK_REPLY_SECONDS = 0.35
_SHOWN_BYTES = 32
_IDENTIFY, _WAKE = Request(Code.IDENTIFICATION), Request(Code.REQUESTED_MODE)


class Greeting(Enum):
    """How much is tried before a port counts as silent."""

    FULL = auto()
    QUICK = auto()
    """Finds a unit that is in no menu and answers promptly, as most do."""
    CAUTIOUS = auto()
    """Has no letter or digit, which an old APC unit would take as a command."""


def attempts(
    config: Config, *, ascii_mode: bool
) -> Iterator[tuple[Greeting, Candidate]]:
    """List the settings at which a unit might answer, each with its greeting."""
    if (kind := config.endpoint.kind) is not EndpointKind.SERIAL:
        if kind is EndpointKind.TCP or _usb_setup(config):
            yield Greeting.FULL, Candidate(config, Stage.WAKE_UP)
        return
    for speed in [config.baudrate] if config.baudrate else _SPEEDS:
        line = replace(config, baudrate=speed)
        # In ASCII mode, even the cautious greeting is written in hex digits.
        if not (ascii_mode or Risk.STRAY_CHARACTERS.is_allowed(line)):
            yield Greeting.CAUTIOUS, Candidate(line, Stage.OTHER_SETTINGS, Risk.NONE)
        factory = speed in _FACTORY_SPEEDS
        if factory and config.protocol == AUTO:
            yield Greeting.QUICK, Candidate(line, Stage.WAKE_UP)
        stage = Stage.AUTHORIZED if factory else Stage.OTHER_SETTINGS
        yield Greeting.FULL, Candidate(line, stage)
        if not config.rts:
            # Eaton found that RTS disturbs some other units.
            greeting = Greeting.FULL if config.baudrate else Greeting.QUICK
            yield greeting, Candidate(replace(line, rts=True), Stage.DISTURBING)


def make_link(config: Config, wire: WireLog) -> Link:
    """Return the link to the configured port, not yet open."""
    if not is_usb(config.device):
        speed = config.baudrate or _USUAL_BAUDRATE
        return SerialLink(
            config.device, wire, baudrate=speed, dtr=config.dtr, rts=config.rts
        )
    if (setup := _usb_setup(config)) is None:
        raise InvalidAddressError(device=config.name, reason="it does not carry XCP")
    return UsbfsLink(config.device, wire, lambda _found: setup)


def _usb_setup(config: Config) -> Setup | None:
    address = UsbfsAddress.parse(config.device)
    return USB_UNITS.get(address.ids) if address else None


async def greet(session: Session, greeting: Greeting) -> bytes:
    """Return the ID block of a unit that may be in a menu or another mode."""
    line = session.line
    tried: list[Exchange] = []

    async def ask(request: Request, reply_timeout: float) -> bool:
        tried.append(await line.exchange(request, reply_timeout))
        return identifies(tried[-1])

    if not isinstance(line.link, SerialLink):
        found = await ask(_IDENTIFY, MAX_RESPONSE_SECONDS) or await ask(
            _IDENTIFY, MAX_RESPONSE_SECONDS
        )
    else:
        # This is also the byte that the 9355's service port loses.
        await line.link.write(_LEAVE_MENU)
        await asyncio.sleep(_LEAVE_MENU_SECONDS)
        if greeting is Greeting.CAUTIOUS:
            found = await ask(_WAKE, _QUICK_REPLY_SECONDS) or await ask(
                _WAKE, MAX_RESPONSE_SECONDS
            )
        elif greeting is Greeting.QUICK:
            found = await ask(_IDENTIFY, _QUICK_REPLY_SECONDS) or await ask(
                _IDENTIFY, _QUICK_REPLY_SECONDS
            )
        elif not (found := await ask(_IDENTIFY, _QUICK_REPLY_SECONDS)):
            await line.tell(session.authorization, USUAL_PAUSE_SECONDS)
            # Some wake without a reply. The late reply of another serves both requests.
            found = await ask(_WAKE, _QUICK_REPLY_SECONDS) or await ask(
                _IDENTIFY, MAX_RESPONSE_SECONDS - _QUICK_REPLY_SECONDS
            )
    if not found and any(each.first_byte is not None for each in tried):
        again = _WAKE if greeting is Greeting.CAUTIOUS else _IDENTIFY
        if not await ask(again, _QUICK_REPLY_SECONDS):
            shown = line.last_received[:_SHOWN_BYTES].hex(" ") or "what came"
            raise BadAnswerError(reason=f"{shown} is no identification block of XCP")
    return line.reply_to(tried[-1]).data
