"""The commands of a unit, and the status bit that shows that each worked."""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
import math
from typing import Any

from ...driver.clock import now
from ...driver.read_back import READ_BACK_SECONDS, carry_out
from ...errors import DeclinedError, NotConfirmedError, NotTakenError, RefusedError
from ...model import commands, readings
from ...model.arming import Arming, Recall
from ...model.commands import BEEPER, DELAY, DURATION, limited
from ...model.features import Command, Feature
from ...model.snapshot import Status
from .channel.reader import Reader
from .codec import text
from .codec.replies import Flag, Verdict
from .status import State, StatusWatch
from .tables.dialects import Dialect

type Carries = Callable[[bytes], bool]
"""Whether a link takes a request as it is."""

_MIN_DELAY_SECONDS = 60
"""Some units ignore a shutdown whose delay is under a minute."""
_MIN_OFF_SECONDS = 180
"""Early firmware never comes back after one or two minutes, and 0 means stay off."""
_SAMPLE_ARGUMENTS = {"delay": _MIN_DELAY_SECONDS, "duration": _MIN_OFF_SECONDS}


class GarbledError(DeclinedError):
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


@dataclass(frozen=True, slots=True)
class Order:
    """A request, after which `flag` should be set or clear."""

    name: str
    requests: tuple[bytes, ...]
    """Each is tried once the one before it has been refused."""
    flag: Flag
    becomes: bool
    delay: int = 0
    """The seconds that a shutdown really takes."""
    toggles: bool = False


def beeper_order(dialect: Dialect, *, on: bool) -> Order:
    """Return the order for a beeper that is known to be the other way."""
    toggles = len(set(dialect.beeper)) == 1
    return Order(BEEPER.key, (dialect.beeper[on],), Flag.BEEPER, on, toggles=toggles)


def order_for(dialect: Dialect, key: str, arguments: Mapping[str, Any]) -> Order:
    """Return the order for one of a dialect's commands."""
    off_time: int | None
    match key:
        case commands.START_TEST.key:
            return Order(key, (b"T",), Flag.TESTING, True)
        case commands.START_DEEP_TEST.key:
            return Order(key, (b"TL",), Flag.TESTING, True)
        case commands.START_TIMED_TEST.key:
            request = text.timed_test(arguments["duration"])
            return Order(key, (request,), Flag.TESTING, True)
        case commands.CANCEL_TEST.key:
            return Order(key, (b"CT",), Flag.TESTING, False)
        case commands.CANCEL_SHUTDOWN.key:
            return Order(key, dialect.cancels, Flag.SHUTDOWN, False)
        case commands.SHUTDOWN_AND_RETURN.key:
            delay, off_time = (
                max(arguments["delay"], _MIN_DELAY_SECONDS),
                _MIN_OFF_SECONDS,
            )
        case commands.SHUTDOWN_AND_RESTORE.key:
            delay, off_time = arguments["delay"], arguments["duration"]
        case _:
            delay, off_time = arguments["delay"], None
    request = text.shutdown(delay, off_time)
    return Order(key, (request,), Flag.SHUTDOWN, True, text.shutdown_delay(delay))


def _fits(dialect: Dialect, command: Command, carries: Carries) -> bool:
    return carries(order_for(dialect, command.key, _SAMPLE_ARGUMENTS).requests[0])


def offered(dialect: Dialect, carries: Carries) -> list[Feature]:
    """Return what a unit can be told through a link, exactly as it is meant."""
    found: list[Feature] = [BEEPER] if carries(dialect.beeper[0]) else []
    if commands.START_TEST in dialect.commands:
        found.append(readings.TEST_RESULT)
    for command in dialect.commands:
        if _fits(dialect, command, carries):
            shortest, longest = (
                (None, 99 * 60)
                if command is commands.START_TIMED_TEST
                else (_MIN_OFF_SECONDS, 9999 * 60)
            )
            timed = limited(command, DURATION, minimum=shortest, maximum=longest)
            found.append(limited(timed, DELAY, maximum=dialect.longest_delay))
    return found


def arming_of(dialect: Dialect, carries: Carries, *, shown: bool) -> Arming | None:
    """Return how a unit arms, or None if its link cannot carry the order."""
    if not _fits(dialect, commands.SHUTDOWN_AND_RETURN, carries):
        return None
    return Arming(
        shortest=_MIN_DELAY_SECONDS,
        longest=dialect.longest_delay,
        step=60,
        recall=Recall.CANCEL,
        cuts_when_low=True,
        shown=shown,
    )


class OrderRun:
    """Sends one order and reads it back. It never cancels a running shutdown."""

    def __init__(
        self,
        order: Order,
        reader: Reader,
        watch: StatusWatch,
        read: Callable[[], Awaitable[State]],
    ) -> None:
        self._order, self._reader, self._watch, self._read = order, reader, watch, read
        self._refusals = 0
        self._accepted_at = math.inf
        """When the unit accepted the order, or when a toggle was sent."""

    async def run(self, before: State) -> bool:
        """Carry it out, and return whether the unit showed that."""
        order = self._order
        already_set = order.becomes and order.flag in before.flags
        try:
            shown = await carry_out(
                order.name, self._send, self._took, before=already_set
            )
        except NotTakenError:
            if order.delay:
                self._watch.ordered.stop()
            raise
        except DeclinedError as error:
            if isinstance(error, GarbledError):
                raise
            raise RefusedError(name=order.name) from None
        if order.toggles and not shown:
            raise NotConfirmedError(name=order.name)
        return shown

    async def _send(self, _attempt: int) -> None:
        order, sent = self._order, now()
        request = order.requests[self._refusals % len(order.requests)]
        verdict = await self._reader.tell(request)
        if verdict is Verdict.GARBLED:
            raise GarbledError(name=order.name)
        if verdict is Verdict.REFUSED:
            # Damage on the way is refused too, and a shutdown is worth another try.
            self._refusals += 1
            refusal = DeclinedError if order.flag is Flag.SHUTDOWN else RefusedError
            raise refusal(name=order.name)
        if verdict is Verdict.ACCEPTED or order.toggles:
            self._accepted_at = now()
        self._note(sent)

    def _note(self, sent: float) -> None:
        order, watch = self._order, self._watch
        if order.delay:
            # Nothing shows whether a second order has replaced the first.
            left = watch.countdown.seconds if watch.countdown else None
            sooner = min(left or order.delay, order.delay)
            watch.ordered.start(sooner, returns=True, at=sent)
        elif order.flag is Flag.TESTING and not order.becomes:
            watch.test.cancel()
        elif order.flag is Flag.SHUTDOWN and not watch.shows_shutdown:
            watch.ordered.stop()

    async def _took(self) -> bool | None:
        order, state = self._order, await self._read()
        if (order.flag in state.flags) == order.becomes:
            return True
        # While the output is off, the bit stays set for ten seconds after a cancel.
        cannot_show = not self._watch.shows_shutdown or state.status is Status.OFF
        if order.flag is Flag.SHUTDOWN and not order.becomes and cannot_show:
            return None
        # Any bit can be constant, so an ACK counts for more than a bit that stays.
        return None if now() >= self._accepted_at + READ_BACK_SECONDS else False
