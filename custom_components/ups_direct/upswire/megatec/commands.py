"""Each command's bytes, and the status bit that shows that it worked."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .. import commands
from ..errors import NotConfirmedError, RefusedError
from . import codec, tables
from .codec import Flag

_SAFE_DELAY = 60
"""Some units ignore a shutdown whose delay is under a minute."""


class GarbledError(RefusedError):
    """The unit answered `@`."""

    key = "megatec_garbled"
    template = (
        "The UPS did not understand {name}, and did nothing. Try again, and check the "
        "cable if it happens often."
    )


class LowBatteryError(RefusedError):
    """A low battery ends a countdown at once, so no delay can be promised."""

    key = "megatec_low_battery"
    template = (
        "The battery is low, so the UPS would cut its output at once instead of after "
        "the delay. Nothing was sent."
    )


class IgnoredError(NotConfirmedError):
    """A shutdown was sent several times, and the bit stayed clear."""

    key = "megatec_ignored"
    template = (
        "{name} was sent {tries} times, and the UPS shows no countdown. Some units "
        "ignore a shutdown with a delay."
    )


@dataclass(frozen=True, slots=True)
class Order:
    """A request, after which `flag` should be set or clear."""

    request: bytes
    flag: Flag
    becomes: bool
    delay: int = 0
    """The seconds that a shutdown really takes."""


def toggle_beeper(on: bool) -> Order:
    """Return the order for a beeper that is known to be the other way."""
    return Order(b"Q", Flag.BEEPER, on)


_PLAIN = {
    commands.START_TEST.key: Order(b"T", Flag.TESTING, True),
    tables.START_DEEP_TEST.key: Order(b"TL", Flag.TESTING, True),
    commands.CANCEL_TEST.key: Order(b"CT", Flag.TESTING, False),
    commands.CANCEL_SHUTDOWN.key: Order(b"C", Flag.SHUTDOWN, False),
}


def order_for(key: str, arguments: Mapping[str, Any]) -> Order:
    """Return the order for one of `tables.commands_of`."""
    if key in _PLAIN:
        return _PLAIN[key]
    if key == commands.START_TIMED_TEST.key:
        return Order(codec.timed_test(arguments["duration"]), Flag.TESTING, True)
    delay, off_time = arguments["delay"], arguments.get("duration")
    if key == commands.SHUTDOWN_AND_RETURN.key:
        delay, off_time = max(delay, _SAFE_DELAY), tables.SHORTEST_OFF_TIME
    request = codec.shutdown(delay, off_time)
    return Order(request, Flag.SHUTDOWN, True, round(60 * float(request[1:3])))
