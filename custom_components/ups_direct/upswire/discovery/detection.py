"""Find out what is on a port."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import replace
import logging

from ..config import AUTO, Config, Host
from ..driver.base import Driver
from ..driver.clock import now
from ..driver.search import Candidate, Stage
from ..errors import (
    BadAnswerError,
    CannotConnectError,
    LinkError,
    NoAnswerError,
    UpsError,
)
from ..links.address import EndpointKind, is_network, is_usb
from ..links.descriptor import parse
from ..protocols.registry import DRIVERS, create_driver, driver_class, resolve
from .listing import find_usb_drivers
from .servers import check_for_server

_LOGGER = logging.getLogger(__name__)

_JUNK_SECONDS = 25.0
"""After this, a unit that answers, if only with junk, gets no other modem lines."""


class NothingDetectedError(NoAnswerError):
    """No protocol got an answer."""

    key = "nothing_detected"
    template = (
        "Nothing answers on {device}. Check that the UPS is on and that the cable is "
        "the one its maker supplied. On an APC Smart-UPS, Modbus is off from the "
        "factory: turn it on in the front panel's Advanced menu, under Configuration. "
        "If you know the protocol, choose it, and more is tried."
    )


class UnsuitableLinkError(LinkError):
    """The protocol does not run over this kind of link."""

    key = "unsuitable_link"
    template = (
        "The protocol {protocol} cannot be used over {device}. Choose another "
        "protocol, or the serial port of the UPS."
    )


class UnknownUsbError(LinkError):
    """No driver knows the USB device."""

    key = "unknown_usb"
    template = (
        "{device} is not the USB id of a UPS that can be read here, so nothing was "
        "sent to it. If it is a Megatec unit, choose that protocol."
    )


async def connect(
    config: Config,
    host: Host | None = None,
    on_progress: Callable[[float], None] | None = None,
) -> Driver:
    """Try each protocol and speed that the configuration leaves open.

    Return the connected driver, whose `config` says what was found. `on_progress`
    hears the share of the search that is done.
    """
    host = host or Host()
    config, drivers = await _drivers_to_try(resolve(config))
    candidates = sorted(
        (
            (attempt, driver.protocol)
            for address, driver in drivers
            for candidate in driver.candidates(address)
            for attempt in _attempts(candidate)
        ),
        key=lambda pair: pair[0].order,
    )
    may_be_server = (
        config.endpoint.kind is EndpointKind.TCP and not drivers[0][1].has_url
    )
    if may_be_server:
        await check_for_server(config, usual_port_only=True)
    failures: list[UpsError] = []
    junk_deadline = now() + _JUNK_SECONDS
    for done, (candidate, protocol) in enumerate(candidates):
        answers = any(isinstance(each, BadAnswerError) for each in failures)
        if (
            answers
            and candidate.order == Stage.OTHER_MODEM_LINES
            and now() > junk_deadline
        ):
            continue
        if on_progress:
            on_progress(done / len(candidates))
        driver = create_driver(replace(candidate.config, protocol=protocol), host)
        try:
            await _connect_unless_silent(driver, candidate.first_try_seconds)
        except (NoAnswerError, BadAnswerError) as error:
            failures.append(error)
        except LinkError as error:
            # A server may hang up on a protocol that it does not speak.
            if type(error) is not LinkError or not is_network(config.device):
                raise
            failures.append(error)
        else:
            return driver
        _LOGGER.debug("No %s unit on %s: %s", protocol, config.name, failures[-1])
    if may_be_server and config.protocol == AUTO:
        await check_for_server(config, usual_port_only=False)
    raise _most_useful(failures, config)


async def connect_first(configs: Sequence[Config], host: Host | None = None) -> Driver:
    """Connect by the first configuration that works, as when a host may run any server.

    If none does, the error is that of the one which got furthest.
    """
    failures: list[UpsError] = []
    for config in configs:
        try:
            return await connect(config, host)
        except (LinkError, NoAnswerError, BadAnswerError) as error:
            failures.append(error)
    raise min(
        failures,
        key=lambda e: (isinstance(e, CannotConnectError), isinstance(e, NoAnswerError)),
    )


def _attempts(candidate: Candidate) -> list[Candidate]:
    """Make a short try first where other protocols wait on the same local port."""
    config, full = candidate.config, replace(candidate, first_try_seconds=None)
    local = not (is_network(config.device) or is_usb(config.device))
    if candidate.first_try_seconds is None or config.protocol != AUTO or not local:
        return [full]
    return [candidate, replace(full, order=Stage.SECOND_TRY)]


async def _connect_unless_silent(driver: Driver, seconds: float | None) -> None:
    """Connect, but give up if nothing comes within `seconds` of the first request."""
    if seconds is None:
        await driver.connect()
        return
    wire, limit = driver.host.wire, asyncio.timeout(None)

    def on_traffic(sent: bool) -> None:
        if limit.expired():
            return
        if not sent:
            wire.on_traffic = None
            limit.reschedule(None)
        elif limit.when() is None:
            limit.reschedule(now() + seconds)

    try:
        async with limit:
            wire.on_traffic = on_traffic
            await driver.connect()
    except TimeoutError:
        raise NoAnswerError(device=driver.config.name) from None
    finally:
        wire.on_traffic = None


async def _drivers_to_try(
    config: Config,
) -> tuple[Config, list[tuple[Config, type[Driver]]]]:
    """Return the port under its own name, and each driver with its address for it."""
    auto = config.protocol == AUTO
    drivers = list(DRIVERS.values()) if auto else [driver_class(config.protocol)]
    as_given = [(config, driver) for driver in drivers]
    if not is_usb(config.device):
        return config, as_given
    try:
        found, matches = await asyncio.to_thread(find_usb_drivers, config.device)
    except LinkError:
        if auto:
            raise
        return config, as_given  # the driver may know of another way to it
    # Only its ids and its descriptor tell what a device can be sent without harm.
    matching = [
        (replace(config, device=device.address.url), driver)
        for device, driver in matches
        if driver in drivers
    ]
    if auto and not matching:
        parse(found.descriptor)  # a garbled one is the cause to name
    named = replace(config, device=found.address.url)
    return named, matching if auto else matching or as_given


def _most_useful(failures: list[UpsError], config: Config) -> UpsError:
    """Prefer an unreadable answer, which shows that something is there, to silence."""
    for failure in failures:
        if isinstance(failure, BadAnswerError):
            return failure
    if not failures:
        unknown = config.protocol == AUTO and is_usb(config.device)
        kind = UnknownUsbError if unknown else UnsuitableLinkError
        return kind(protocol=config.protocol, device=config.name)
    # One attempt, as on a USB unit that names its protocol, knows best what went wrong.
    if len(failures) == 1 and is_usb(config.device):
        return failures[0]
    if config.protocol != AUTO or all(isinstance(f, LinkError) for f in failures):
        return failures[0]
    return NothingDetectedError(device=config.name)
