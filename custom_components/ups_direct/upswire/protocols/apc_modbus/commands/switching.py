"""Turn the output and its groups off and on."""

from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress

from ....driver import read_back
from ....driver.clock import now
from ....driver.timer import (
    COUNTDOWN_TOLERANCE_SECONDS,
    OwnCountdown,
    countdown_matches,
)
from ....errors import NotSupportedError, NotTakenError, RefusedError
from ....model import commands
from ....model.arming import Arming, Countdown, Recall
from ....model.features import Command, Feature, Rank, Setting
from .. import settings, status
from ..errors import (
    ArmingChangedError,
    EarlyCutError,
    FixedDelayError,
    MainGroupOffError,
    WriteRefusedError,
)
from ..groups import BUSY, CYCLING, MAIN, REBOOTING, SHUTTING_DOWN, WAITING, Group
from ..tables import blocks, registers
from .delays import Delays, Notes
from .writer import Shown, Writer

# An outlet command is one action, its modifiers, its targets and a source.
_CANCEL, _ON, _OFF, _SHUTDOWN, _REBOOT = (1 << bit for bit in range(5))
_COLD_BOOT, _USE_ON_DELAY, _USE_OFF_DELAY = (1 << bit for bit in range(5, 8))
_FIRST_TARGET_BIT = 8
_MIN_STAY_OFF_SECONDS = 4

# The simple signals, which act on the whole unit and take no delay.
_SIGNAL_SHUTDOWN, _SIGNAL_OFF, _SIGNAL_ON = (1 << bit for bit in range(3))

_BY_COMMAND = Arming(
    shortest=0, longest=settings.MAX_DELAY_SECONDS, recall=Recall.CANCEL
)
# An SRT1000XLA refused every outlet command, and its signal took "about 60 s":
# https://github.com/vifair22/airies-ups-c/blob/130c29c/docs/reference/apc-srt-modbus.md
_BY_SIGNAL = Arming(shortest=60, longest=60, recall=Recall.NONE)
_SKU_THAT_REFUSES = "SRT1000XLA"
_REFUSES_KEY = "apc_refuses_outlet_commands"


def _delayed(command: Command) -> Command:
    return commands.limited(command, commands.DELAY, maximum=settings.MAX_DELAY_SECONDS)


SIMPLE_SHUTDOWN = Command(
    "simple_shutdown", "Shut down with the UPS's own delay", power=True, rank=Rank.RARE
)
_REBOOT_GROUP = Command("reboot", "Reboot", power=True, rank=Rank.SECONDARY)
_SHUT_DOWN = _delayed(commands.SHUTDOWN_AND_RETURN)
_DELAYED = (_delayed(commands.TURN_OFF_AFTER), _delayed(commands.TURN_ON_AFTER))

_OF_ANY_UNIT = (commands.TURN_ON, commands.TURN_OFF, _SHUT_DOWN, SIMPLE_SHUTDOWN)
_OF_ALL_GROUPS = (*_DELAYED, commands.CANCEL_SHUTDOWN)
_OF_EACH_GROUP = (
    commands.OUTLET_SWITCH,
    *map(commands.per_outlet, (_SHUT_DOWN, *_DELAYED, _REBOOT_GROUP)),
    commands.per_outlet(commands.CANCEL_SHUTDOWN).ranked(Rank.RARE),
)

FEATURES = (*_OF_ANY_UNIT, *_OF_ALL_GROUPS, *_OF_EACH_GROUP)


class Switchboard:
    """Carries out the commands that switch, on freshly read status."""

    def __init__(self, writer: Writer, groups: Sequence[Group], notes: Notes) -> None:
        self._writer = writer
        self._image = writer.image
        self._groups = [group for group in groups if group.switchable]
        self._notes = notes
        self._sources = deque(writer.channel.sources)
        self._signal = OwnCountdown()
        self.delays = Delays(writer, self._groups, notes)

    @property
    def arming(self) -> Arming:
        """How the unit arms, as far as is known without writing to it."""
        reported = registers.SKU.text(self._image) == _SKU_THAT_REFUSES
        refuses = self._notes.get(_REFUSES_KEY, reported)
        return _BY_SIGNAL if refuses or not self._groups else _BY_COMMAND

    def signalled(self) -> Countdown | None:
        """Return our simple shutdown while it runs. The unit may show no countdown."""
        imminent = status.shutdown_imminent(self._image) and not self._status_has(
            status.OFF
        )
        countdown = self._signal.see(imminent)
        return countdown if countdown and countdown.seconds is not None else None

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

    async def carry_out(self, command: Command, delay: int) -> bool:
        """Send one of `FEATURES`. Return whether its effect showed."""
        name, outlet = command.key, command.outlet
        match command.family.removeprefix("outlet_"):
            case commands.TURN_ON.key | commands.TURN_ON_AFTER.key:
                await self._turn_on(name, outlet, delay)
            case commands.TURN_OFF.key | commands.TURN_OFF_AFTER.key:
                await self._turn_off(name, outlet, delay)
            case commands.SHUTDOWN_AND_RETURN.key:
                return await self._shut_down(name, outlet, delay)
            case commands.CANCEL_SHUTDOWN.key:
                await self._cancel(name, self._groups_cut_with(outlet))
            case _REBOOT_GROUP.key:
                # Without the cold-boot bit, a reboot in an outage would last until its
                # end.
                action = _REBOOT | _USE_OFF_DELAY | _USE_ON_DELAY | _COLD_BOOT
                await self._cut(name, action, self._groups_to_cycle(outlet), 0)
            case _:
                await self.delays.override_setting(settings.OFF_DELAY, (), 0)
                return await self._signal_shutdown(name)
        return True

    async def arm(self, delay: int, planned: Arming | None) -> bool:
        """Shut down and return, but by the signal only if that is what was planned."""
        name = _SHUT_DOWN.key
        return await self._shut_down(name, None, delay, signal=planned == _BY_SIGNAL)

    async def _turn_on(self, name: str, outlet: int | None, delay: int) -> None:
        image, main = self._image, Group(MAIN)
        targets = self._groups if outlet is None else [Group(outlet)]
        if main in self._groups and main not in targets and not main.is_on(image):
            raise MainGroupOffError
        # A unit that is running on battery may feed one more group; one that is off
        # waits for mains.
        action = _ON | (0 if self._status_has(status.OFF) else _COLD_BOOT)
        action |= _USE_ON_DELAY if delay else 0
        start = now()

        def coming(group: Group) -> bool:
            left = registers.ON_COUNTDOWN[group.number].bits(image)
            if left > 0:
                return countdown_matches(left, delay, start)
            return group.is_on(image) or group.shows(image, WAITING)

        idle = [group for group in targets if not group.is_on(image)]
        await self.delays.override_setting(settings.ON_DELAY, idle, delay)
        try:
            await self._send_outlet_command(
                name, action, targets, lambda: all(map(coming, targets))
            )
        except WriteRefusedError:
            if outlet is not None or delay:
                raise
            await self._writer.order(
                name,
                registers.SIGNAL_COMMAND,
                _SIGNAL_ON,
                lambda: (
                    self._status_has(status.PENDING_ON)
                    or not self._status_has(status.OFF)
                ),
            )

    async def _turn_off(self, name: str, outlet: int | None, delay: int) -> None:
        image, targets = self._image, self._groups_cut_with(outlet)
        if delay:
            await self._cut(name, _OFF | _USE_OFF_DELAY, targets, delay)
            return

        def off(group: Group) -> bool:
            return group.is_on(image) is False and not group.shows(image, CYCLING)

        try:
            await self._send_outlet_command(
                name, _OFF, targets, lambda: all(map(off, targets))
            )
        except WriteRefusedError:
            if outlet is not None:
                raise
            await self._writer.order(
                name,
                registers.SIGNAL_COMMAND,
                _SIGNAL_OFF,
                lambda: self._status_has(status.OFF),
            )

    async def _shut_down(
        self, name: str, outlet: int | None, delay: int, *, signal: bool = True
    ) -> bool:
        """Try the outlet command even if it was refused before: it may work now."""
        action = _SHUTDOWN | _USE_ON_DELAY | (_USE_OFF_DELAY if delay else 0)
        try:
            await self._cut(name, action, self._groups_to_cycle(outlet), delay)
        except (RefusedError, NotSupportedError, NotTakenError) as error:
            if outlet is not None or self.arming is _BY_COMMAND:
                raise
            if not signal:
                raise ArmingChangedError from error
            if delay > _BY_SIGNAL.longest:
                raise FixedDelayError(
                    delay=delay, longest=_BY_SIGNAL.longest
                ) from error
            return await self._signal_shutdown(name)
        return True

    async def _signal_shutdown(self, name: str) -> bool:
        image, field = self._image, registers.SIGNAL_COMMAND
        live = [group for group in self._groups if group.is_on(image)]
        warned = status.shutdown_imminent(image)

        def begun() -> bool | None:
            if self._status_has(status.OFF) or (
                live and all(group.shows(image, SHUTTING_DOWN) for group in live)
            ):
                return True
            # With a low battery the bit is set already, and proves nothing.
            return None if warned else status.shutdown_imminent(image)

        async def send(_: int) -> None:
            if fresh:
                self._signal.start(_BY_SIGNAL.longest, returns=True, at=now())
            await self._writer.write(name, field, [_SIGNAL_SHUTDOWN])

        # By APC's note 176, the unit ignores the signal while a shutdown is under way.
        fresh = not (begun() or self.signalled())
        try:
            return await read_back.carry_out(
                name, send, self._writer.took(begun), before=not fresh, harmless=True
            )
        except (RefusedError, NotTakenError):
            if fresh:
                self._signal.stop()
            raise

    async def _cut(
        self, name: str, action: int, targets: Sequence[Group], delay: int
    ) -> None:
        """Start a countdown, and see that it is this command's, and of this length."""
        image = self._image
        live = [group for group in targets if group.is_on(image)]
        counting = status.counting(self._groups, image)
        idle = [group for group in live if not counting or group.off_in(image) <= 0]
        process = REBOOTING if action & _REBOOT else SHUTTING_DOWN

        def under_way(group: Group) -> bool:
            if action & _OFF:
                right = not group.shows(image, CYCLING)
            else:
                right = group.shows(image, process)
            if not right:
                return False
            if not group.is_on(image) or action & _REBOOT:
                return True
            return countdown_matches(max(group.off_in(image), 0), delay, start)

        def shown() -> bool:
            return all(map(under_way, live or targets))

        def too_soon() -> bool:
            due = delay - (now() - start) - COUNTDOWN_TOLERANCE_SECONDS
            return any(g.is_on(image) and 0 < g.off_in(image) < due for g in idle)

        def repeatable() -> bool:
            # By now a cycle may have come and gone unseen.
            over = now() - start >= delay + _MIN_STAY_OFF_SECONDS
            return not (too_soon() or (over and not action & _OFF))

        for _ in range(2):
            await self.delays.override_setting(settings.OFF_DELAY, live, delay)
            start = now()
            try:
                await self._send_outlet_command(
                    name, action, targets, shown, repeatable
                )
            except NotTakenError:
                if too_soon():
                    with suppress(WriteRefusedError):
                        await self._cancel(name, targets)
                        raise EarlyCutError(delay=delay) from None
                raise
            # No document says that a running countdown is safe from its setting. If it
            # is not, it is started anew, and the setting stays until it has ended.
            if not await self.delays.put_back(just_overridden=True) or shown():
                return
            self.delays.hold()
        raise NotTakenError(name=name)

    async def _cancel(self, name: str, groups: Sequence[Group]) -> None:
        image = self._image

        def steady(group: Group) -> bool:
            counting = group.off_in(image) > 0 or group.shows(image, CYCLING)
            return bool(group.is_on(image)) and not counting

        # To cancel for a group that is off already would keep it from coming back.
        if targets := [group for group in groups if group.is_on(image)]:
            await self._send_outlet_command(
                name, _CANCEL, targets, lambda: all(map(steady, targets))
            )
            self._signal.stop()

    async def _send_outlet_command(
        self,
        name: str,
        action: int,
        targets: Sequence[Group],
        shown: Shown,
        repeatable: Callable[[], bool] = lambda: True,
    ) -> None:
        """Carry out an outlet command. Each try that fails leads to the next source."""
        if not targets:
            raise WriteRefusedError(name=name, reason="it has no outlet groups")
        field, sources = registers.OUTLET_COMMAND, self._sources
        bits = action | sum(
            1 << (_FIRST_TARGET_BIT + group.number) for group in targets
        )
        refused: set[int] = set()

        async def send(attempt: int) -> None:
            if attempt:
                if not repeatable():
                    raise NotTakenError(name=name)
                sources.rotate(-1)
            while True:
                if sources[0] not in refused:
                    try:
                        words = field.encode(bits | sources[0])
                        return await self._writer.write(name, field, words)
                    except WriteRefusedError:
                        refused.add(sources[0])
                        if len(refused) == len(sources):
                            raise
                sources.rotate(-1)

        took = self._writer.took(shown, blocks.COUNTDOWNS)
        tries = read_back.MAX_ATTEMPTS + len(sources) - 1
        try:
            await read_back.carry_out(name, send, took, before=False, tries=tries)
        except WriteRefusedError:
            whole = set(targets) >= set(self._groups_to_cycle(None))
            if whole and action & (_SHUTDOWN | _OFF):
                self._notes[_REFUSES_KEY] = True
            raise
        if self.arming is _BY_SIGNAL and action != _CANCEL:
            self._notes[_REFUSES_KEY] = False

    def _groups_cut_with(self, outlet: int | None) -> Sequence[Group]:
        """Return the groups to address. The main one goes off only with the others."""
        return self._groups if outlet is None or outlet == MAIN else [Group(outlet)]

    def _groups_to_cycle(self, outlet: int | None) -> Sequence[Group]:
        """Return the groups to cycle, less those that the owner has left off."""
        groups, image = self._groups_cut_with(outlet), self._image
        return [g for g in groups if g.is_on(image) or g.shows(image, BUSY)] or groups

    def _status_has(self, bit: int) -> bool:
        return bool(registers.STATUS.bits(self._image) & bit)
