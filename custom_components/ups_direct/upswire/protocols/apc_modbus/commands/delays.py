"""Give one command a delay of its own.

A command carries no delay: it can only ask for the one that the group has stored. So
that setting is overridden for the command, and the owner's value is restored
afterwards.
"""

from collections.abc import Mapping, MutableMapping, Sequence
from contextlib import suppress

from ....errors import NotConfirmedError, NotSupportedError, RefusedError, UpsError
from ....model.features import Setting
from .. import settings
from ..groups import Group
from ..settings import Stored
from ..tables import blocks
from .writer import Writer

type Notes = MutableMapping[str, bool | int | float | str]
"""`Host.memory`, so that not even a crash loses the owner's value."""

_ORIGINAL_KEY, _OVERRIDE_KEY = "apc_owed_{}", "apc_lent_{}"
_COUNTDOWN_FOLLOWS_SETTING_KEY = "apc_countdown_follows_setting"


class Delays:
    """Tracks the delay settings that are overridden, and their original values."""

    def __init__(self, writer: Writer, groups: Sequence[Group], notes: Notes) -> None:
        self._writer = writer
        self._image = writer.image
        self._groups = groups
        self._notes = notes

    async def override_setting(
        self, setting: Setting, groups: Sequence[Group], delay: int
    ) -> None:
        """Store a delay, unless it is 0, for these groups. Others get their own."""
        wanted = {settings.of_group(setting, g): delay for g in groups if delay}
        if not (wanted or self._originals()):
            return
        await self._writer.refresh(blocks.SETTINGS)
        self._forget_finished()
        held = {stored: stored.register.integer(self._image) for stored in wanted}
        for stored, seconds in held.items():
            if seconds is None:
                raise NotSupportedError(name=stored.setting.key)
            if seconds != delay:
                self._notes.setdefault(
                    _ORIGINAL_KEY.format(stored.setting.key), seconds
                )
                self._notes[_OVERRIDE_KEY.format(stored.setting.key)] = delay
        await self._store(self._restorable() | wanted)

    async def put_back(self, *, just_overridden: bool = False) -> bool:
        """Restore the owner's values. Return whether it did, and read the countdowns.

        What fails here waits for the next command, and does not fail this one.
        """
        if self._writer.channel.interrupted or not self._originals():
            return False
        with suppress(UpsError):
            if not just_overridden:
                await self._writer.refresh(blocks.SETTINGS, blocks.COUNTDOWNS)
                self._forget_finished()
            await self._store(self._restorable())
            self._forget_finished()
            await self._writer.refresh(blocks.COUNTDOWNS)
            return True
        return False

    def hold(self) -> None:
        """From now on, leave an off delay alone while its countdown runs."""
        self._notes[_COUNTDOWN_FOLLOWS_SETTING_KEY] = True

    def _originals(self) -> dict[Stored, int]:
        delays = (settings.OFF_DELAY, settings.ON_DELAY)
        every = (settings.of_group(each, g) for g in self._groups for each in delays)
        return {
            stored: seconds
            for stored in every
            if isinstance(
                seconds := self._notes.get(_ORIGINAL_KEY.format(stored.setting.key)),
                int,
            )
        }

    def _restorable(self) -> dict[Stored, int]:
        held = [
            settings.of_group(settings.OFF_DELAY, group)
            for group in self._groups
            if _COUNTDOWN_FOLLOWS_SETTING_KEY in self._notes
            and group.off_in(self._image) > 0
        ]
        return {
            stored: n for stored, n in self._originals().items() if stored not in held
        }

    def _forget_finished(self) -> None:
        """Forget overrides that are restored, or that somebody else has changed."""
        for stored, original in self._originals().items():
            seconds = stored.register.integer(self._image)
            override_seconds = self._notes.get(_OVERRIDE_KEY.format(stored.setting.key))
            if seconds == original or seconds != override_seconds:
                self.release(stored)

    def release(self, stored: Stored) -> None:
        """Forget an override: the setting's present value is now the owner's."""
        for note in (_ORIGINAL_KEY, _OVERRIDE_KEY):
            self._notes.pop(note.format(stored.setting.key), None)

    async def _store(self, values: Mapping[Stored, int]) -> None:
        """Write settings, and read all back with one request if all goes well."""
        writer, image = self._writer, self._image
        changes = {s: n for s, n in values.items() if s.register.integer(image) != n}
        if not changes:
            return
        for stored, seconds in changes.items():
            # What does not take is tried again below, and fails there with its reason.
            with suppress(RefusedError, NotConfirmedError):
                await writer.write(stored.setting.key, stored.register, [seconds])
        expected = {stored.register.address: n for stored, n in changes.items()}
        await writer.refresh(blocks.SETTINGS, expected=expected)
        for stored, seconds in changes.items():
            if stored.register.integer(image) != seconds:
                await writer.store(stored, seconds)
