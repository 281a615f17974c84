"""Whether and how a card's UPS can be armed, and the countdown that it shows."""

from collections.abc import Iterator, MutableMapping, Sequence
import math
from typing import Any

from ....driver.clock import now
from ....driver.timer import OwnCountdown
from ....errors import NotConfirmedError, RefusedError
from ....model import commands, readings
from ....model.arming import Arming, Countdown
from ....model.features import Feature, Notice
from .. import codec, identity
from ..channel.objects import Channel
from ..codec import Oid, Values
from ..errors import CardSilentError, ReadOnlyError
from ..tables import apc, eaton, rfc1628
from ..tables.mib import HUNDREDTHS, Mib
from . import methods

REVIEW_SECONDS = 60.0
"""How often the settings on which arming depends are read again."""
UNCLEAR_RECHECK_SECONDS = 300.0
REFUSED_RECHECK_SECONDS = 3600.0
ALLOWED_RECHECK_SECONDS = 24 * 3600.0
"""Write access is tried seldom: cards log a refusal, and may store a write in flash."""
_RECHECK_SECONDS = {
    None: UNCLEAR_RECHECK_SECONDS,
    False: REFUSED_RECHECK_SECONDS,
    True: ALLOWED_RECHECK_SECONDS,
}
_WRITE_TRIES = 2

READ_ONLY = Notice(
    "snmp_read_only",
    "Can be read, not controlled",
    "The network card does not accept writes with this community or user. Readings "
    "and events work. Tests and outlets do not, and protection cannot have the UPS "
    "turn its output off and on, so a host that was stopped may stay off. If you want "
    "these, allow writing in the card, and enter the write community or the user with "
    "Reconfigure.",
    limits_protection=True,
)
SHORT_DELAY = Notice(
    "snmp_short_delay",
    "Output would be cut too soon",
    "The shutdown delay that is set in the UPS is under 20 seconds, so no shutdown is "
    "ordered from here, and a host that was stopped may stay off. On the web page of "
    "the network card, set the shutdown delay to at least the time that your host "
    "needs to stop.",
    limits_protection=True,
)
NOTICES = (READ_ONLY, SHORT_DELAY)
COMMANDS = (commands.SHUTDOWN_AND_RETURN, commands.CANCEL_SHUTDOWN)

_TIMERS = (rfc1628.SHUTDOWN_AFTER, rfc1628.STARTUP_AFTER)
_CONTROLS = {
    rfc1628.RFC_1628.name: (*_TIMERS, rfc1628.SHUTDOWN_TYPE, rfc1628.AUTO_RESTART),
    apc.POWERNET.name: (apc.REBOOT, apc.SHUTOFF_DELAY),
    eaton.XUPS.name: (eaton.SHED_AND_RESTART, eaton.SWITCHABLE),
}


def _has_timers(values: Values) -> bool:
    """Return whether RFC 1628's controls are real. Some cards have -1 in them all."""
    return (
        all(isinstance(values.get(each), int) for each in _TIMERS)
        and values.get(rfc1628.SHUTDOWN_TYPE)
        in (rfc1628.OUTPUT_ONLY, rfc1628.WHOLE_SYSTEM)
        and values.get(rfc1628.AUTO_RESTART)
        in (rfc1628.RESTART_ON, rfc1628.RESTART_OFF)
    )


class Output:
    """The whole output of one card's UPS. It outlives the link."""

    def __init__(self, channel: Channel, memory: MutableMapping[str, Any]) -> None:
        self.oids: list[Oid] = []
        """What to poll with the status."""
        self._channel = channel
        self._timers = methods.Timers(channel, memory)
        self._own = OwnCountdown()
        self._controls: list[Oid] = []
        self._method: methods.Method | None = None
        self._too_short = False
        self._may_write = False
        self._review_at = self._recheck_at = -math.inf

    @property
    def arming(self) -> Arming | None:
        """How the unit arms, if it can and we may."""
        return self._method.arming if self._method and self._may_write else None

    @property
    def notices(self) -> tuple[Notice, ...]:
        """What keeps a unit from being armed, and can be mended by its owner."""
        if self._too_short:
            return (SHORT_DELAY,)
        return (READ_ONLY,) if self._method and not self._may_write else ()

    def features(self) -> Iterator[Feature]:
        """Yield what the card has. Without write access, they say so when used."""
        if self._method or self.oids:
            yield readings.SHUTDOWN_PENDING
        if self._method:
            longest = self._method.arming.longest
            yield commands.limited(
                commands.SHUTDOWN_AND_RETURN, commands.DELAY, maximum=longest
            )
        if self._method is self._timers:
            yield commands.CANCEL_SHUTDOWN

    async def survey(self, mibs: Sequence[Mib]) -> None:
        """Learn which controls there are."""
        controls = (oid for mib in mibs for oid in _CONTROLS.get(mib.name, ()))
        has = await self._channel.explore(controls)
        self.oids = [each for each in _TIMERS if each in has]
        # Behind these cards, some units confirm a shutdown and then decide themselves.
        doubtful = await identity.is_generex_or_abb(self._channel, mibs)
        self._controls = [] if doubtful else list(has)
        # Access that was proven is not put in doubt here: this may be an outage.
        await self._review(check_access=not self._may_write)

    async def review_if_due(self, *, on_mains: bool) -> bool:
        """Follow what the owner has changed in the card. Return whether it looked."""
        if due := now() >= self._review_at:
            await self._review(check_access=on_mains or not self._may_write)
        return due

    async def _review(self, *, check_access: bool) -> None:
        values = await self._channel.get(self._controls)
        method = self._choose(values)
        if method and check_access and now() >= self._recheck_at:
            allowed = await self._write_back(method.harmless, values)
            self._may_write = self._may_write if allowed is None else allowed
            self._recheck_at = now() + _RECHECK_SECONDS[allowed]
        self._method, self._review_at = method, now() + REVIEW_SECONDS

    def _choose(self, values: Values) -> methods.Method | None:
        """Return the best method of those after which the output is known to return."""
        channel, own = self._channel, self._own
        self._too_short = False
        if values.get(eaton.SWITCHABLE) == eaton.LOCKED_OUT:
            return None
        ticks = codec.integer(values.get(apc.SHUTOFF_DELAY))
        if apc.REBOOT in values and ticks is not None:
            if (seconds := int(ticks * HUNDREDTHS)) < methods.MIN_DELAY_SECONDS:
                self._too_short = True
                return None
            fixed = seconds, apc.GRACEFULLY
            return methods.SingleOrder(
                channel, own, apc.REBOOT, apc.SHUTOFF_DELAY, fixed
            )
        if _has_timers(values):
            return self._timers
        may_switch = values.get(eaton.SWITCHABLE) == eaton.MAY_SWITCH
        if eaton.SHED_AND_RESTART in values and may_switch:
            return methods.SingleOrder(
                channel, own, eaton.SHED_AND_RESTART, eaton.SWITCHABLE
            )
        return None

    async def _write_back(self, oid: Oid, values: Values) -> bool | None:
        """Return whether the card accepts a setting's own value. None is no verdict."""
        for _ in range(_WRITE_TRIES):
            try:
                await self._channel.set(oid, {oid: values[oid]})
            except ReadOnlyError:
                return False
            except (RefusedError, NotConfirmedError):
                return None  # it is busy, or has just lost its UPS
            except CardSilentError:
                # A wrong write community gets silence, and so does a dead link.
                await self._channel.session.check_alive()
            else:
                return True
        return False

    def countdown(self, values: Values, *, pending: bool) -> Countdown | None:
        """Return the countdown. `pending` is whether a flag or an alarm shows one."""
        return methods.shown_countdown(values) or self._own.see(pending or None)

    async def begin(self, name: str, delay: int) -> bool:
        """Order the cut, and return whether that showed."""
        promised = self._method
        if isinstance(promised, methods.SingleOrder):
            # With a delay that has just been shortened, it would cut a running host.
            await self._review(check_access=False)
            if (
                not self._method
                or self._method.arming.shortest < promised.arming.shortest
            ):
                raise RefusedError(name=name)
        if self._method is None:
            raise RefusedError(name=name)
        return await self._method.begin(name, self._method.arming.delay(delay))

    async def cancel(self, name: str) -> bool:
        """Stop the countdown, and return whether that showed."""
        return await self._timers.cancel(name)
