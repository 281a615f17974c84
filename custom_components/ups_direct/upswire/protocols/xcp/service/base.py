"""Makes one method both a typed call and a command for `Ups.send`."""

from collections.abc import Awaitable, Callable, Coroutine
from dataclasses import dataclass
from functools import wraps
from inspect import signature
from typing import Any, Concatenate

from ....driver.ups import Ups
from ....model.features import Command, Rank
from ....model.parameters import Parameter
from ..attachment import Attachment
from ..channel import Channel
from ..codec.requests import Code


class Calls:
    """A group of service commands."""

    def __init__(self, unit: Ups, attached: Callable[[], Attachment]) -> None:
        self._attached = attached
        self._unit = unit

    @property
    def _channel(self) -> Channel:
        return self._attached().peer.channel


@dataclass(frozen=True, slots=True)
class Offer:
    """A command, the code that a unit must list for it, and what carries it out."""

    command: Command
    code: Code
    run: Callable[..., Awaitable[Any]]


OFFERS: dict[str, Offer] = {}

type _Method[C, **P, R] = Callable[Concatenate[C, P], Coroutine[Any, Any, R]]


def offered[C: Calls, **P, R](
    code: Code, *parameters: Parameter, power: bool
) -> Callable[[_Method[C, P, R]], _Method[C, P, R]]:
    """Offer a method under its own name, and send calls to it through the checks."""

    def register(method: _Method[C, P, R]) -> _Method[C, P, R]:
        key = method.__name__
        name = key.replace("_", " ").capitalize()
        command = Command(key, name, parameters, power=power, rank=Rank.LIBRARY)
        OFFERS[key] = Offer(command, code, method)

        @wraps(method)
        async def checked(self: C, /, *args: P.args, **kwargs: P.kwargs) -> R:
            arguments = signature(method).bind(self, *args, **kwargs).arguments
            del arguments["self"]
            result: R = await self._unit.send(key, **arguments)
            return result

        return checked

    return register


def whole(key: str, minimum: int, maximum: int, *, required: bool = True) -> Parameter:
    """Make the parameter for a whole number."""
    return Parameter(key, int, required=required, minimum=minimum, maximum=maximum)
