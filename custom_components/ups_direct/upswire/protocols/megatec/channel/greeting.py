"""Find out a unit's bridge and dialect, with status requests alone."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby

from ....config import Config
from ....errors import (
    BadAnswerError,
    LinkError,
    NoAnswerError,
    PortBusyError,
    PortPermissionError,
    UpsError,
)
from ....links import hidraw, usbfs
from ....links.address import is_hid, is_usb, public_address
from ....links.hid_without_node import UsbUnboundError
from ....links.usb import UsbDevice
from ....links.wire import WireLog
from ..codec.replies import Query, UnreadableError, quote
from ..tables import bridges, dialects
from ..tables.dialects import DIALECTS, Dialect
from .exchange import REPLY_TIMEOUT_SECONDS, Channel, UnknownRequestError
from .reader import Reader
from .transfers import BAUDRATE, serial_transfer, usb_transfer

_ATTEMPTS = 4


class UnknownDialectError(BadAnswerError):
    """The link works, but the unit's answers are in no known dialect."""

    key = "megatec_unknown_dialect"
    template = (
        "Something answers on {device}, but in a dialect that is not known here: "
        "{reason}. If it is a UPS, please report this message with its make and "
        "model. If the answer looks like noise, try another line speed."
    )


class _UnknownFormatError(BadAnswerError):
    """Every answer was unreadable, and as long as the others, which noise is not."""


class UnknownBridgeError(LinkError):
    """Nothing says how to talk through a device that hidraw does not reach."""

    key = "megatec_unknown_bridge"
    template = (
        "{device} is no Megatec bridge that is read through usbfs. Plug it in again "
        "and choose it from the list of USB units, or name its bridge in the advanced "
        "options."
    )


async def find_unit(
    config: Config, wire: WireLog, bridge: str | None, dialect: str | None
) -> tuple[Channel, Dialect, Config]:
    """Return an open channel, its dialect, and the configuration that finds both."""
    transfers = {}
    if not is_usb(config.device):
        config = replace(config, baudrate=config.baudrate or BAUDRATE)
        transfers[""] = serial_transfer(config, wire)
    elif bridge:
        chosen = bridges.BRIDGES[bridge]
        if not (chosen.usbfs or is_hid(config.device)):
            twin = await asyncio.to_thread(_by_hidraw, config.device)
            config = replace(config, device=twin.address.url)
        transfers[bridge] = usb_transfer(config, wire, chosen.framing)
    else:
        for each in bridges.to_try(await asyncio.to_thread(_look_up, config.device)):
            transfers[each.key] = usb_transfer(config, wire, each.framing)
    failures: list[UpsError] = []
    for key, transfer in transfers.items():
        channel = Channel(config.name, transfer)
        try:
            await transfer.open()
            found = await _detect_dialect(
                channel, DIALECTS[dialect] if dialect else None
            )
        except BaseException as error:
            await transfer.close()
            if not isinstance(error, NoAnswerError | BadAnswerError | LinkError):
                raise
            failures.append(error)
        else:
            learned = {"bridge": key} if failures else {}
            return channel, found, config.with_options(dialect=found.key, **learned)
    raise min(failures, key=_error_rank, default=UnknownBridgeError(device=config.name))


def _error_rank(error: UpsError) -> int:
    """Rank errors, most useful first. One from a wrong bridge says nothing."""
    if isinstance(error, UnknownDialectError):
        return 0
    return 1 if isinstance(error, PortPermissionError | PortBusyError) else 2


def _look_up(device: str) -> UsbDevice:
    return hidraw.find_device(device) if is_hid(device) else usbfs.find_device(device)


def _by_hidraw(device: str) -> UsbDevice:
    folder = usbfs.find_device(device).folder
    for each in hidraw.list_devices():
        if each.folder == folder:
            return each
    raise UsbUnboundError(device=public_address(device))


async def _detect_dialect(channel: Channel, chosen: Dialect | None) -> Dialect:
    """Return the dialect that the unit speaks. It is asked in no other than `chosen`.

    Nothing follows Q1 unless the unit has answered or refused it as Megatec units do:
    to an old APC unit, S means shut down and D means run flat.
    """
    wanted = [
        each
        for each in DIALECTS.values()
        if channel.carries(each.status)
        and (chosen is None or each.status.request == chosen.status.request)
    ]
    said: list[str] = []
    for _, alike in groupby(wanted, key=lambda each: each.status.request):
        try:
            found = await _probe(channel, list(alike))
        except (UnknownRequestError, _UnknownFormatError) as error:
            said.append(error.placeholders["reason"])
            if isinstance(error, _UnknownFormatError):
                break
        except NoAnswerError:
            if not said:
                raise
        else:
            return found if chosen else await _prefer_qgs(channel, found)
    if not said:
        raise NoAnswerError(device=channel.name)
    raise UnknownDialectError(device=channel.name, reason="; ".join(said))


async def _probe(channel: Channel, alike: Sequence[Dialect]) -> Dialect:
    """Tell dialects that share a request apart, by the shape of two replies."""

    def dialect_of(line: bytes) -> Dialect:
        for dialect in alike[1:]:
            with suppress(UnreadableError):
                dialect.status.parse(line)
                return dialect
        alike[0].status.parse(line)
        return alike[0]

    status = alike[0].status
    query = Query(status.request, dialect_of, status.length)
    found: list[Dialect] = []
    errors: list[BadAnswerError] = []
    while len(errors) < _ATTEMPTS and len(found) < _ATTEMPTS:
        try:
            dialect = await channel.ask(query, REPLY_TIMEOUT_SECONDS)
        except UnknownRequestError as refusal:
            # Bytes from a try at another speed may have stood before the first Q1.
            if errors or not (status.sometimes_refused or status is dialects.Q1.status):
                raise
            errors.append(refusal)
        except BadAnswerError as error:
            errors.append(error)
        else:
            # A T line that has lost its end looks like a P line.
            if dialect is not dialects.QS_P or dialect in found:
                return dialect
            found.append(dialect)
    lines = [error.line for error in errors if isinstance(error, UnreadableError)]
    if len(lines) == _ATTEMPTS and len(set(map(len, lines))) == 1:
        raise _UnknownFormatError(
            reason=f"it answers {status.request.decode()} with {quote(lines[-1])}"
        )
    raise errors[-1]


async def _prefer_qgs(channel: Channel, found: Dialect) -> Dialect:
    """Prefer QGS. Many of its units answer Q1 or QS too, but then refuse commands."""
    if found in (dialects.Q1, dialects.QS):
        with suppress(NoAnswerError):
            if await Reader(channel, found.status).explore(
                dialects.QGS.status, what="long status", option=f"dialect: {found.key}"
            ):
                return dialects.QGS
    return found
