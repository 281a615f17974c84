"""What a unit says of itself. With no serial number, only this tells two apart."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

from ..errors import NoAnswerError, RefusedError, UpsError
from ..model import Identity
from . import codec
from .battery import is_per_cell
from .channel import Channel
from .codec import Query, Rating, StatusLine
from .reader import Reader

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

_SKIPS = {b"F": ("skip_rating", "ratings"), b"I": ("skip_identity", "name")}


class HungError(UpsError):
    """The unit answered until it was asked for its ratings or its name."""

    key = "megatec_hung"
    template = (
        "The UPS stopped answering when it was asked for its {what}, as some do. "
        "Unplug its cable and plug it in again. Then try again with the advanced "
        "option not to ask for that ({option})."
    )


class UnprovenError(RefusedError):
    """The unit no longer says what it said of itself."""

    key = "megatec_unproven"
    template = (
        "{name} was not sent: the UPS does not give its name or ratings as it did "
        "before, so it may be another one. Try again, or set it up anew if it was "
        "replaced."
    )


@dataclass(frozen=True, slots=True)
class Nameplate:
    """Each part is None where the unit left it out."""

    identity: Identity | None = None
    rating: Rating | None = None
    per_cell: bool | None = None

    def contradicts(self, other: "Nameplate") -> bool:
        """Whether the two cannot be the same unit."""
        ours, theirs = _traits(self), _traits(other)
        return any(ours[key] != theirs[key] for key in ours.keys() & theirs.keys())

    def completed(self, known: "Nameplate") -> Self:
        """Fill in the answers that the known unit gave and this one did not."""
        return replace(
            self,
            identity=self.identity or known.identity,
            rating=self.rating or known.rating,
        )


def _traits(nameplate: Nameplate) -> dict[str, object]:
    # Firmware can be updated, and the rated current follows the voltage setting.
    identity, rating = nameplate.identity, nameplate.rating or Rating()
    traits = {
        "name": identity and (identity.manufacturer, identity.model),
        "battery": rating.battery_voltage,
        f"current at {rating.voltage}": rating.current,
        "per_cell": nameplate.per_cell,
    }
    return {key: value for key, value in traits.items() if value is not None}


class Inquirer:
    """Asks F and I, and remembers for good which of them a unit ignores."""

    def __init__(self, channel: Channel, options: Mapping[str, Any]) -> None:
        self.skips = {option: True for option, _ in _SKIPS.values() if options[option]}
        """The options that say what not to ask."""
        self._channel = channel

    def known(self, identity: Identity, last: Nameplate) -> Nameplate:
        """Return what to expect of a unit whose name may come from an earlier run."""
        named = identity != Identity() and "skip_identity" not in self.skips
        return replace(last, identity=identity if named else None)

    async def read(
        self, reader: Reader, line: StatusLine, known: Nameplate, *, explore: bool
    ) -> Nameplate:
        """Ask what the unit has answered before, and to `explore`, the rest too."""
        rating = await self._ask(reader, codec.RATING, known.rating, explore)
        identity = await self._ask(reader, codec.IDENTITY, known.identity, explore)
        return Nameplate(
            None if identity == Identity() else identity,
            None if rating == Rating() else rating,
            is_per_cell(line.battery_voltage) if line.battery_voltage else None,
        )

    async def _ask[T: "DataclassInstance"](
        self, reader: Reader, query: Query[T], known: T | None, explore: bool
    ) -> T | None:
        option, what = _SKIPS[query.request]
        if known is not None:
            with suppress(NoAnswerError):
                return await reader.optional(query, known)
        elif explore and option not in self.skips:
            for _ in range(2):
                with suppress(NoAnswerError):
                    return await reader.optional(query, None)
                try:
                    await reader.call()
                except NoAnswerError:
                    await self._revive(reader, HungError(what=what, option=option))
                    break
            self.skips[option] = True
        return None

    async def _revive(self, reader: Reader, otherwise: HungError) -> None:
        """Try a fresh link, which brings some units back from a hang."""
        await self._channel.close()
        await self._channel.open()
        try:
            await reader.greet()
        except NoAnswerError:
            raise otherwise from None
