"""Send a command, read its effect back, and send it again only if it had none."""

import asyncio
from collections.abc import Awaitable, Callable
from types import EllipsisType

from ..errors import (
    BadAnswerError,
    DeclinedError,
    DifferentUnitError,
    NoAnswerError,
    NotConfirmedError,
    NotTakenError,
    UpsError,
    ValueKeptError,
)
from ..model.snapshot import Value
from .clock import now

MAX_ATTEMPTS = 3
READ_BACK_SECONDS = 2.0
"""How long a unit is given to show the effect of a command."""
_READ_PAUSE_SECONDS = 0.25
_BUSY_PAUSE_SECONDS = 0.5

type Send = Callable[[int], Awaitable[object]]
"""Sends a command once. It is told how many tries came before this one.

It raises `DeclinedError` if the unit was busy or did not understand, and
`NoAnswerError`, `BadAnswerError` or `NotConfirmedError` if an answer was due and was
lost. Any other error is final.
"""
type EffectCheck = Callable[[], Awaitable[bool | None]]
"""Reads whether the command took effect. Returns None if the unit cannot show it."""


async def carry_out(
    name: str,
    send: Send,
    took: EffectCheck | None = None,
    *,
    before: bool | EllipsisType | None = ...,
    harmless: bool = False,
    tries: int = MAX_ATTEMPTS,
    timeout: float = READ_BACK_SECONDS,
) -> bool:
    """Carry out a command once. Return False if the unit cannot show that it did.

    `took` reads whether the command has taken effect. An effect that showed before the
    command proves nothing, so `took` is also called first, unless the caller gives its
    answer as `before`. Pass False if only the resulting state matters, whatever caused
    it. A command that is `harmless` to carry out twice is also repeated when its answer
    is lost and its effect cannot be read.
    """
    if before is ...:
        before = await took() if took else None
    failure: UpsError | None = None
    for attempt in range(tries):
        failure = None
        try:
            await send(attempt)
        except (
            DeclinedError,
            NoAnswerError,
            BadAnswerError,
            NotConfirmedError,
        ) as error:
            failure = error
        if declined := isinstance(failure, DeclinedError):
            await asyncio.sleep(_BUSY_PAUSE_SECONDS)
        # Read back after a refusal too: a damaged answer can look like one.
        shown = await watch(name, took, 0 if declined else timeout) if took else None
        if shown and before is False:
            return True
        if shown is False or declined:
            continue
        if failure is None:
            return False
        if not harmless or attempt == tries - 1:
            if isinstance(failure, NotConfirmedError):
                raise failure
            raise NotConfirmedError(name=name) from failure
    if isinstance(failure, DeclinedError):
        raise failure
    raise NotTakenError(name=name) from failure


async def watch(
    name: str, took: EffectCheck, timeout: float = READ_BACK_SECONDS
) -> bool | None:
    """Read back until an effect shows or the time is up.

    If the last read fails, the effect is unknown, and `NotConfirmedError` is raised.
    """
    deadline = now() + timeout
    while True:
        last_chance = now() >= deadline
        try:
            shown = await took()
        except DifferentUnitError:
            raise
        except UpsError as error:
            if now() >= deadline:
                raise NotConfirmedError(name=name) from error
        else:
            if shown is not False or last_chance:
                return shown
        await asyncio.sleep(_READ_PAUSE_SECONDS)


async def store(
    name: str, write: Send, read: Callable[[], Awaitable[Value]], wanted: Value
) -> None:
    """Change a setting. If the unit keeps another value, the error names it."""
    kept: Value = None

    async def took() -> bool | None:
        nonlocal kept
        return None if (kept := await read()) is None else kept == wanted

    try:
        await carry_out(name, write, took, before=False, harmless=True)
    except NotTakenError as error:
        raise ValueKeptError(name=name, value=kept) from error


def outcome(confirmed: bool) -> dict[str, bool] | None:
    """Return what `Ups.send` reports of a command that `carry_out` has sent."""
    return None if confirmed else {"confirmed": False}
