"""Turn the output and its groups off and on."""

from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
import math

from ... import commands
from ...errors import NotConfirmedError, NotSupportedError, RefusedError, UpsError
from ...features import Command, Feature, Rank, Setting
from .. import settings, status
from ..channel.base import now
from ..errors import (
    EarlyCutError,
    FixedDelayError,
    MainGroupOffError,
    WriteRefusedError,
)
from ..groups import MAIN, Group
from ..tables import blocks, registers
from .writer import Writer

# An outlet command is one action, its modifiers, its targets and a source.
_CANCEL, _ON, _OFF, _SHUTDOWN, _REBOOT = (1 << bit for bit in range(5))
_COLD_BOOT, _USE_ON_DELAY, _USE_OFF_DELAY = (1 << bit for bit in range(5, 8))
_FIRST_TARGET = 8

# The simple signals, which act on the whole unit and take no delay.
_SIGNAL_SHUTDOWN, _SIGNAL_OFF, _SIGNAL_ON = (1 << bit for bit in range(3))
# A unit that refused every outlet command went off "about 60 s" after the signal.
_SIGNAL_EARLIEST, _SIGNAL_LATEST = 50, 90
_COUNTDOWN_SLACK = 2


def _delayed(command: Command) -> Command:
    return commands.limited(command, commands.DELAY, maximum=settings.LONGEST_DELAY)


_SIMPLE_SHUTDOWN = Command(
    "simple_shutdown", "Shut down with the UPS's own delay", power=True, rank=Rank.RARE
)
_REBOOT_GROUP = Command("reboot", "Reboot", power=True, rank=Rank.SECONDARY)
_DELAYED = (
    _delayed(commands.SHUTDOWN_AND_RETURN),
    _delayed(commands.TURN_OFF_AFTER),
    _delayed(commands.TURN_ON_AFTER),
)

_OF_ANY_UNIT = (commands.TURN_ON, commands.TURN_OFF, _SIMPLE_SHUTDOWN)
_OF_ALL_GROUPS = (*_DELAYED, commands.CANCEL_SHUTDOWN)
_OF_EACH_GROUP = (
    commands.OUTLET_SWITCH,
    *map(commands.per_outlet, (*_DELAYED, _REBOOT_GROUP)),
    commands.per_outlet(commands.CANCEL_SHUTDOWN).ranked(Rank.RARE),
)

FEATURES = (*_OF_ANY_UNIT, *_OF_ALL_GROUPS, *_OF_EACH_GROUP)


class Switchboard:
    """Carries out the commands that switch, on freshly read status."""

    def __init__(self, writer: Writer, groups: Sequence[Group]) -> None:
        self._writer = writer
        self._image = writer.image
        self._groups = [group for group in groups if group.switchable]
        self._signalled_at = -math.inf

    @property
    def signalled(self) -> bool:
        """Whether our simple shutdown is under way, which may show no countdown."""
        return now() < self._signalled_at + _SIGNAL_LATEST

    def features(self) -> list[Feature]:
        """Return the commands and switches that the unit has."""
        return [
            *_OF_ANY_UNIT,
            *(_OF_ALL_GROUPS if self._groups else ()),
            *(each.numbered(g.number) for g in self._groups for each in _OF_EACH_GROUP),
        ]

    async def switch(self, setting: Setting, on: bool) -> None:
        """Turn one group on or off at once."""
        action = self._turn_on if on else self._turn_off
        await action(setting.key, setting.outlet, 0)

    async def carry_out(self, command: Command, delay: int) -> None:
        """Send one of `FEATURES`, and read back its effect."""
        name, outlet = command.key, command.outlet
        match command.family.removeprefix("outlet_"):
            case commands.TURN_ON.key | commands.TURN_ON_AFTER.key:
                await self._turn_on(name, outlet, delay)
            case commands.TURN_OFF.key | commands.TURN_OFF_AFTER.key:
                await self._turn_off(name, outlet, delay)
            case commands.SHUTDOWN_AND_RETURN.key:
                await self._shut_down(name, outlet, delay)
            case commands.CANCEL_SHUTDOWN.key:
                await self._cancel(name, self._cut_with(outlet))
            case _REBOOT_GROUP.key:
                # Without a cold boot, a reboot in an outage would last until its end.
                action = _REBOOT | _USE_OFF_DELAY | _USE_ON_DELAY | _COLD_BOOT
                await self._cut(name, action, self._returning(outlet), 0)
            case _:
                await self._signal_shutdown(name)

    async def _turn_on(self, name: str, outlet: int | None, delay: int) -> None:
        image, main = self._image, Group(MAIN)
        targets = self._groups if outlet is None else [Group(outlet)]
        if main in self._groups and main not in targets and not main.is_on(image):
            raise MainGroupOffError
        # A unit that is running on battery may feed one more group; one that is off
        # waits for mains.
        action = _ON | (0 if self._is(status.OFF) else _COLD_BOOT)
        action |= _USE_ON_DELAY if delay else 0
        try:
            async with self._at_least(delay, settings.ON_DELAY, targets):
                await self._order(name, action, targets)
        except WriteRefusedError:
            if outlet is not None or delay:
                raise
            await self._writer.order(name, registers.SIGNAL_COMMAND, _SIGNAL_ON)
            await self._writer.confirm(
                name, lambda: self._is(status.PENDING_ON) or not self._is(status.OFF)
            )
            return
        await self._writer.confirm(
            name,
            lambda: all(
                group.is_on(image)
                or group.is_busy(image)
                or registers.ON_COUNTDOWN[group.number].bits(image) > 0
                for group in targets
            ),
            blocks.COUNTDOWNS,
        )

    async def _turn_off(self, name: str, outlet: int | None, delay: int) -> None:
        targets = self._cut_with(outlet)
        if delay:
            await self._cut(name, _OFF | _USE_OFF_DELAY, targets, delay)
            return
        try:
            await self._order(name, _OFF, targets)
        except WriteRefusedError:
            if outlet is not None:
                raise
            await self._writer.order(name, registers.SIGNAL_COMMAND, _SIGNAL_OFF)
            await self._writer.confirm(name, lambda: self._is(status.OFF))
            return
        await self._writer.confirm(
            name,
            lambda: all(group.is_on(self._image) is False for group in targets),
            blocks.COUNTDOWNS,
        )

    async def _shut_down(self, name: str, outlet: int | None, delay: int) -> None:
        action = _SHUTDOWN | _USE_ON_DELAY | (_USE_OFF_DELAY if delay else 0)
        targets = self._returning(outlet)
        try:
            await self._cut(name, action, targets, delay)
        except WriteRefusedError as error:
            if outlet is not None:
                raise
            if delay > _SIGNAL_EARLIEST:
                raise FixedDelayError(delay=delay, longest=_SIGNAL_EARLIEST) from error
            # Other units may take the signal's delay from their settings.
            async with self._at_least(delay, settings.OFF_DELAY, targets):
                await self._signal_shutdown(name)

    async def _signal_shutdown(self, name: str) -> None:
        before, self._signalled_at = self._signalled_at, now()
        warned = status.shutdown_imminent(self._image)

        def begun() -> bool:
            # With a low battery the bit is set already, and proves nothing.
            telling = acknowledged or not warned
            imminent = status.shutdown_imminent(self._image)
            return (imminent and telling) or self._is(status.OFF)

        try:
            acknowledged = await self._writer.order(
                name, registers.SIGNAL_COMMAND, _SIGNAL_SHUTDOWN
            )
            await self._writer.confirm(name, begun, blocks.COUNTDOWNS)
        except UpsError:
            self._signalled_at = before
            raise

    async def _cut(
        self, name: str, action: int, targets: Sequence[Group], delay: int
    ) -> None:
        """Start a countdown, and see that it is at least as long as the delay."""
        image = self._image
        live = [group for group in targets if group.is_on(image)]
        async with self._at_least(delay, settings.OFF_DELAY, live):
            start = now()
            await self._order(name, action, targets)

        def too_soon(group: Group) -> bool:
            due = delay - (now() - start) - _COUNTDOWN_SLACK
            return 0 <= group.off_in(image) < due

        def under_way(group: Group) -> bool:
            counting = group.off_in(image) > 0 or group.is_busy(image)
            return (counting or not group.is_on(image)) and not too_soon(group)

        watched = live or targets
        if await self._writer.sees(
            name, lambda: all(map(under_way, watched)), blocks.COUNTDOWNS
        ):
            return
        if any(group.is_on(image) and too_soon(group) for group in live):
            with suppress(WriteRefusedError):
                await self._cancel(name, targets)
                raise EarlyCutError(delay=delay)
        raise NotConfirmedError(name=name)

    async def _cancel(self, name: str, groups: Sequence[Group]) -> None:
        image = self._image
        # To cancel for a group that is off already would keep it from coming back.
        if targets := [group for group in groups if group.is_on(image)]:
            await self._order(name, _CANCEL, targets)
            await self._writer.confirm(
                name,
                lambda: all(g.is_on(image) and g.off_in(image) <= 0 for g in targets),
                blocks.COUNTDOWNS,
            )
            self._signalled_at = -math.inf

    async def _order(self, name: str, action: int, targets: Sequence[Group]) -> None:
        """Write an outlet command. Only an outright refusal leads to another source."""
        if not targets:
            raise WriteRefusedError(name=name, reason="it has no outlet groups")
        bits = action | sum(1 << (_FIRST_TARGET + group.number) for group in targets)
        *likelier, last = self._writer.sources
        for source in likelier:
            with suppress(WriteRefusedError):
                await self._writer.order(name, registers.OUTLET_COMMAND, bits | source)
                return
        await self._writer.order(name, registers.OUTLET_COMMAND, bits | last)

    @asynccontextmanager
    async def _at_least(
        self, delay: int, setting: Setting, groups: Sequence[Group]
    ) -> AsyncIterator[None]:
        """Raise the stored delays that are too short, and put them back on a refusal.

        A command carries no delay of its own: it can only ask for the stored one.
        """
        raised = []
        try:
            if delay:
                await self._writer.refresh(blocks.SETTINGS)
                for group in groups:
                    stored = settings.of_group(setting, group)
                    if (old := stored.register.integer(self._image)) is None:
                        raise NotSupportedError(name=stored.setting.key)
                    if old < delay:
                        await self._writer.store(stored, delay)
                        raised.append((stored, old))
            yield
        except RefusedError:
            for stored, old in raised:
                await self._writer.store(stored, old)
            raise

    def _cut_with(self, outlet: int | None) -> Sequence[Group]:
        """Return the groups to address. The main one goes off only with the others."""
        return self._groups if outlet is None or outlet == MAIN else [Group(outlet)]

    def _returning(self, outlet: int | None) -> Sequence[Group]:
        """Return the groups to cycle, less those that the owner has left off."""
        groups, image = self._cut_with(outlet), self._image
        return [g for g in groups if g.is_on(image) or g.is_busy(image)] or groups

    def _is(self, bit: int) -> bool:
        return bool(registers.STATUS.bits(self._image) & bit)
