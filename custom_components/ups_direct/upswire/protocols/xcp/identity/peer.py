"""One unit for the length of one connection."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from types import EllipsisType
from typing import Protocol

from ....driver.confirm import confirmed
from ....driver.parts import Parts
from ....errors import BadAnswerError, DifferentUnitError, NoAnswerError, RefusedError
from ....model.arming import Countdown
from ....model.features import Level
from ....model.snapshot import Status, Value
from ..channel import Channel
from ..codec.identity import Configuration, parse_configuration, parse_identification
from ..codec.requests import Code
from .profile import Profile


class Publisher(Protocol):
    """The signature of `Ups._publish`."""

    def __call__(
        self,
        values: Mapping[str, Value],
        *,
        status: Status | EllipsisType | None = ...,
        alarms: Mapping[str, Level] | None = None,
        estimated: Iterable[str] = (),
        dips: int = 0,
        countdown: Countdown | EllipsisType | None = ...,
    ) -> None:
        """Merge values into the snapshot."""


@dataclass(slots=True)
class Peer:
    """The way to a unit, what it has, and where its values go."""

    channel: Channel
    profile: Profile
    configuration: Configuration
    """As it was read last."""
    publish: Publisher
    parts: Parts
    is_armed: Callable[[], bool]
    """Whether a countdown, should there be one, is protection's own."""

    async def check(self) -> None:
        """Read the configuration anew, and hang up if it is another unit's."""
        known, channel = self.configuration, self.channel
        if known == Configuration():
            return  # it has no such block
        read = partial(channel.fetch, Code.CONFIGURATION, parse_configuration)
        try:
            fresh = await confirmed(read, known, must_agree=False)
            same = _identifying_fields(fresh) == _identifying_fields(known)
        except (NoAnswerError, BadAnswerError, RefusedError):
            # One silent block must stop neither the alarms nor a shutdown.
            seen = await channel.fetch(Code.IDENTIFICATION, parse_identification)
            fresh, same = known, seen == self.profile.identification
        if not same:
            await channel.session.line.close()
            raise DifferentUnitError(device=channel.session.line.link.name)
        self.configuration = fresh


def _identifying_fields(configuration: Configuration) -> object:
    return configuration.serial_number, configuration.model_number
