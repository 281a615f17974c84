"""One XCP unit: a single UPS, a parallel system as a whole, or one of its modules."""

from collections.abc import Mapping
from functools import partial
import logging
from typing import Any, override

from ..config import Config
from ..errors import LinkError, UpsError
from ..features import Command, Setting
from ..ups import Ups
from . import values
from .codec.status import parse_status
from .control import Control
from .profile import Profile
from .reader import Reader
from .session import Channel
from .verdict import Verdict

_LOGGER = logging.getLogger(__name__)


class XcpUnit(Ups):
    """A unit with maps and commands of its own."""

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self.profile: Profile | None = None
        """All that the unit has said about itself."""
        self._parts: tuple[Reader, Control] | None = None

    @property
    def reader(self) -> Reader:
        """What reads this unit's blocks."""
        return self._attached[0]

    @property
    def _attached(self) -> tuple[Reader, Control]:
        if self._parts is None:
            raise LinkError(device=self.config.name, reason="it is not open")
        return self._parts

    async def attach(self, channel: Channel, profile: Profile) -> None:
        """Take up a new connection, and declare what the unit has."""
        status = await channel.status(partial(parse_status, profile.configuration))
        before = self._parts[0].verdict if self._parts else Verdict()
        reader = Reader(channel, profile, status, self._publish, before)
        control = Control(reader, lambda: self.snapshot)
        self.profile, self.identity = profile, profile.identity
        self._parts = reader, control
        self._declare(
            [
                *reader.metering.features,
                *values.features(profile, status),
                *control.features,
            ],
            outlets=dict.fromkeys(profile.outlets),
        )

    async def refresh(self) -> None:
        """Read a module. One that has dropped out is unknown, and no more than that."""
        try:
            await self.reader.read_status()
            await self.reader.read_measurements()
        except UpsError as error:
            _LOGGER.debug("A module cannot be read: %s", error)
            self._publish({}, alarms={})
            self._publish(dict.fromkeys(self.snapshot.values), status=None)

    @override
    async def _send(self, command: Command, arguments: Mapping[str, Any]) -> Any:
        await self._attached[1].send(command, arguments)

    @override
    async def _set(self, setting: Setting, value: Any) -> None:
        self._publish(await self._attached[1].set(setting, value))
