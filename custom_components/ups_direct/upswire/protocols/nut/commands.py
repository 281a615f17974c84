"""Orders to the unit. `OK` only says that the server has passed one to its driver."""

from collections.abc import Awaitable, Callable, Collection, Mapping

from ...driver.nut import names
from ...driver.read_back import watch
from ...errors import (
    CommandDeniedError,
    NotConfirmedError,
    NotSupportedError,
    OrderFailedError,
    ServerFailedError,
    StaleDataError,
)
from . import status, tables
from .channel import Channel
from .status import Variables

READ_BACK_SECONDS = 10.0
"""A NUT driver reads its unit every two seconds, and some units are slow to obey."""

type Effect = Callable[[Variables], bool | None]
"""Whether the variables show an order's effect. None where they cannot."""


def _testing(variables: Variables) -> bool | None:
    if variables.get(names.OWN_STATUS) == "testing" or status.signs(variables).testing:
        return True
    # Without a result, many drivers show nothing of a test.
    return None if status.test_result(variables) is None else False


def _says(word: str) -> Effect:
    return lambda variables: word in status.words(variables)


def _opposite(effect: Effect) -> Effect:
    return lambda variables: None if (shown := effect(variables)) is None else not shown


EFFECTS: Mapping[str | None, Effect] = {
    None: lambda _: None,
    "testing": _testing,
    "not_testing": _opposite(_testing),
    "off": _says("OFF"),
    "on": _opposite(_says("OFF")),
    "bypass": _says("BYPASS"),
    "not_bypass": _opposite(_says("BYPASS")),
    "counting": status.is_counting_down,
    "not_counting": _opposite(status.is_counting_down),
}


def offered(listed: Collection[str]) -> dict[str, tuple[tables.InstantCommand, str]]:
    """Return, by our key, each command that the unit has, and NUT's name for it."""
    return {
        each.command.key: (each, name)
        for each in tables.COMMANDS
        for name in reversed(each.names)
        if name in listed
    }


async def carry_out(
    channel: Channel,
    name: str,
    request: tuple[str, ...],
    effect: Effect,
    read: Callable[[], Awaitable[Variables]],
) -> bool:
    """Send an order once and read back. Return False if the unit cannot show it.

    It is never sent again: a server's values can be half a minute old, so they cannot
    prove that an order did not take.
    """
    await channel.ask("SET", "TRACKING", "ON")
    try:
        reply = await channel.ask(*request)
    except ServerFailedError as error:
        raise NotConfirmedError(name=name) from error
    if reply.error in tables.REFUSALS:
        raise CommandDeniedError(name=name)
    if reply.error in tables.NO_DATA:
        raise StaleDataError(device=channel.device)
    if reply.error in ("CMD-NOT-SUPPORTED", "VAR-NOT-SUPPORTED", "READONLY"):
        raise NotSupportedError(name=name)
    if reply.error is not None:
        raise OrderFailedError(name=name, reason=reply.error)
    ticket = reply.words[2:3] if reply.words[1:2] == ["TRACKING"] else []
    failure: str | None = None

    async def took() -> bool | None:
        nonlocal failure
        if ticket:
            progress = await channel.ask("GET", "TRACKING", *ticket)
            if progress.words[0] == "PENDING":
                return False
            if progress.error not in (None, "UNKNOWN"):
                failure = progress.error
                return None
        return effect(await read())

    shown = await watch(name, took, READ_BACK_SECONDS)
    if failure is not None:
        raise OrderFailedError(name=name, reason=failure)
    if shown is False:
        raise NotConfirmedError(name=name)
    return bool(shown)
