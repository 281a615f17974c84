"""One XCP unit: a single UPS, a parallel system as a whole, or one of its modules."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, override

from ...config import Config
from ...driver.ups import Ups
from ...errors import LinkError
from ...model.arming import Countdown
from ...model.commands import OUTLET_SWITCH
from ...model.features import Command, Setting
from ...model.snapshot import HistoryEntry
from .attachment import Attachment
from .channel import SYSTEM, Channel
from .codec.requests import EXITS, Code
from .codec.status import parse_status
from .history import read_history
from .identity import Peer, Profile
from .measurements import values as measured
from .service import OFFERS, Service
from .status import values


class XcpUnit(Ups):
    """A unit with maps and commands of its own."""

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self.profile: Profile | None = None
        """All that the unit has said about itself."""
        self.service = Service(self, lambda: self.attached)
        """Typed calls for the commands that only upswire offers."""
        self._attached: Attachment | None = None

    @property
    def attached(self) -> Attachment:
        """The latest connection's readers and commands."""
        if self._attached is None:
            raise LinkError(device=self.config.name, reason="it is not open")
        return self._attached

    async def attach(self, channel: Channel, profile: Profile) -> None:
        """Take up a new connection, and declare what the unit has."""
        configuration = profile.configuration
        block = await channel.status(partial(parse_status, configuration))
        peer = Peer(
            channel, profile, configuration, self._publish, self.parts, self._is_armed
        )
        before = self._attached.status if self._attached else None
        self._attached = new = Attachment(peer, block, before)
        self.profile, self.identity = profile, profile.identity
        # Leaving XCP from a module would leave it selected for the next host.
        codes = profile.codes if channel.level == SYSTEM else profile.codes - EXITS
        self._declare(
            [
                *new.measurements.metering.features,
                *values.features(profile, block),
                *new.settings.features,
                *measured.features(profile),
                *new.control.features,
                *(offer.command for offer in OFFERS.values() if offer.code in codes),
            ],
            outlets=dict.fromkeys(profile.outlets),
            history=Code.HISTORY in codes,
            arming=new.control.arming,
        )

    async def read_measurements(self) -> None:
        """Publish everything but the status."""
        await self.attached.measurements.read()
        if (arming := self.attached.control.arming) != self.capabilities.arming:
            self.capabilities = replace(self.capabilities, arming=arming)
            self._notify()

    @override
    async def history(self) -> list[HistoryEntry]:
        if not self.capabilities.history:
            return await super().history()
        await self._ready()
        return await read_history(self.attached.peer.channel)

    @override
    async def _send(self, command: Command, arguments: Mapping[str, Any]) -> Any:
        await self.attached.peer.check()
        if offer := OFFERS.get(command.key):
            given = {key: each for key, each in arguments.items() if each is not None}
            return await offer.run(self.service, **given)
        return await self.attached.control.send(command, arguments)

    @override
    async def _set(self, setting: Setting, value: Any) -> None:
        await self.attached.peer.check()
        if setting.family == OUTLET_SWITCH.family:
            await self.attached.control.switch(setting.outlet or 0, value, setting.key)
        else:
            await self.attached.settings.set(setting, value)

    def _is_armed(self) -> bool:
        running = self._mark_if_ours(self.snapshot.countdown or Countdown())
        return running is not None and running.ours
