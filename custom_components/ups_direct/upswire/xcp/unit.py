"""One XCP unit: a single UPS, a parallel system as a whole, or one of its modules."""

from collections.abc import Mapping
from functools import partial
import logging
from typing import Any, override

from ..arming import Arming, Countdown, Recall
from ..config import Config
from ..errors import LinkError, UpsError
from ..features import Command, Setting
from ..model import HistoryEntry
from ..ups import Ups
from . import values
from .channel import Channel
from .codec.requests import EXITS, Code
from .codec.status import parse_status
from .control import Control
from .countdown import Countdowns
from .history import read_history
from .load import LONGEST_DELAY
from .profile import Profile
from .reader import Reader
from .service import OFFERS, Service
from .session import SYSTEM
from .verdict import Verdict

_LOGGER = logging.getLogger(__name__)


class XcpUnit(Ups):
    """A unit with maps and commands of its own."""

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self.profile: Profile | None = None
        """All that the unit has said about itself."""
        self.service = Service(self)
        """Typed calls for the commands that only upswire offers."""
        self._control: Control | None = None
        self._missed = False
        self._countdowns = Countdowns()

    @property
    def control(self) -> Control:
        """What sends this unit's everyday commands."""
        if self._control is None:
            raise LinkError(device=self.config.name, reason="it is not open")
        return self._control

    @property
    def reader(self) -> Reader:
        """What reads this unit's blocks."""
        return self.control.reader

    async def attach(self, channel: Channel, profile: Profile) -> None:
        """Take up a new connection, and declare what the unit has."""
        status = await channel.status(partial(parse_status, profile.configuration))
        before = self.reader.verdict if self._control else Verdict()
        reader = Reader(
            channel,
            profile,
            status,
            self._publish,
            before,
            countdowns=self._countdowns,
            is_armed=self._is_armed,
        )
        self._control = Control(reader, lambda: self.snapshot)
        self.profile, self.identity = profile, profile.identity
        # Leaving XCP from a module would leave it selected for the next host.
        codes = profile.codes if channel.level == SYSTEM else profile.codes - EXITS
        self._declare(
            [
                *reader.metering.features,
                *values.features(profile, status),
                *self.control.features,
                *(offer.command for offer in OFFERS.values() if offer.code in codes),
            ],
            outlets=dict.fromkeys(profile.outlets),
            history=Code.HISTORY in codes,
            arming=Arming(
                shortest=1,
                longest=LONGEST_DELAY,
                recall=Recall.POSTPONE,
                shown=status.has_restart_timer
                or (bool(profile.outlets) and profile.addresses_outlets),
            )
            if Code.OFF_AND_RESTART in codes
            else None,
        )

    def _is_armed(self) -> bool:
        """Whether a countdown, should there be one, is protection's own."""
        running = self._attribute(self.snapshot.countdown or Countdown())
        return running is not None and running.ours

    async def refresh(self) -> None:
        """Read a module. One that fails twice in a row is unknown, and no more."""
        try:
            await self.reader.read_status()
            await self.reader.read_measurements()
        except UpsError as error:
            _LOGGER.debug("A module cannot be read: %s", error)
            if self._missed:
                self._publish({}, alarms={})
                self._publish(dict.fromkeys(self.capabilities.readings), status=None)
            self._missed = True
        else:
            self._missed = False

    @override
    async def history(self) -> list[HistoryEntry]:
        if not self.capabilities.history:
            return await super().history()
        await self._ready()
        return await read_history(self.reader.channel)

    @override
    async def _send(self, command: Command, arguments: Mapping[str, Any]) -> Any:
        await self.reader.blocks.check_unit()
        if offer := OFFERS.get(command.key):
            given = {key: each for key, each in arguments.items() if each is not None}
            return await offer.run(self.service, **given)
        return await self.control.send(command, arguments)

    @override
    async def _set(self, setting: Setting, value: Any) -> None:
        await self.reader.blocks.check_unit()
        self._publish(await self.control.set(setting, value))
