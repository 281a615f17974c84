"""What a unit says of itself. With no serial number, only this tells two apart."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from ...errors import NoAnswerError, RefusedError
from ...model.snapshot import Identity
from .battery import is_per_cell
from .channel.reader import Reader
from .codec.binary import parse_ratings
from .codec.replies import Query, Rating, StatusLine
from .tables.dialects import Dialect

type _Part = Identity | Rating

_SKIPS = {Rating: ("skip_rating", "ratings"), Identity: ("skip_identity", "name")}
_BLANK = (None, Identity(), Rating())
_MAX_REREADS = 6


class UnprovenError(RefusedError):
    """The unit no longer gives the name or ratings that identified it."""

    key = "megatec_unproven"
    template = (
        "{name} was not sent: the UPS does not give its name or ratings as it did "
        "before, so it may be another one. Try again, or set it up anew if it was "
        "replaced."
    )


@dataclass(frozen=True, slots=True)
class Nameplate:
    """A unit's name and ratings. Each is None if the unit did not give it."""

    identity: Identity | None = None
    rating: Rating | None = None
    per_cell: bool | None = None

    def contradicts(self, other: "Nameplate") -> bool:
        """Whether the two cannot be the same unit. A name outweighs the ratings."""
        if {self.per_cell, other.per_cell} == {True, False}:
            return True
        if self.identity and other.identity:
            return _name(self.identity) != _name(other.identity)
        ours, theirs = _sizes(self.rating), _sizes(other.rating)
        return any(ours[key] != theirs[key] for key in ours.keys() & theirs.keys())

    def proves(self, known: "Nameplate") -> bool:
        """Whether it gives the known unit's name or, if that has none, its ratings."""
        if known.identity:
            return self.identity is not None
        return self.rating is not None or known.rating is None

    def completed(self, known: "Nameplate") -> "Nameplate":
        """Fill in the answers that the known unit gave and this one did not."""
        identity, rating = self.identity or known.identity, self.rating or known.rating
        return replace(self, identity=identity, rating=rating)


def _name(identity: Identity) -> tuple[str | None, str | None]:
    """Leave out the firmware, which can be updated."""
    return identity.manufacturer, identity.model


def _sizes(rating: Rating | None) -> dict[str, float]:
    rating = rating or Rating()
    # The rated current follows the voltage setting.
    sizes = {"battery": rating.battery_voltage, f"at {rating.voltage}": rating.current}
    return {key: value for key, value in sizes.items() if value is not None}


class NameplateReader:
    """Asks for the ratings and the name, and remembers what a unit ignores."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        self.skips = {option: True for option, _ in _SKIPS.values() if options[option]}
        """The options that say what not to ask."""
        self._answers: dict[Query[_Part], _Part] = {}
        self._rereads_left = _MAX_REREADS

    def known(self, identity: Identity, last: Nameplate) -> Nameplate:
        """Return what to expect of a unit whose name may come from an earlier run."""
        named = identity != Identity() and "skip_identity" not in self.skips
        return replace(last, identity=identity if named else None)

    def should_reread(self) -> bool:
        """Whether to ask again. Some units leave the battery blank for a while."""
        self._rereads_left -= 1
        return self._rereads_left >= 0 and any(
            isinstance(each, Rating) and each.battery_voltage is None
            for each in self._answers.values()
        )

    async def read(
        self,
        reader: Reader,
        dialect: Dialect,
        line: StatusLine,
        known: Nameplate,
        *,
        explore: bool,
    ) -> Nameplate:
        """Ask what the unit has answered before, and to `explore`, the rest too."""
        rated = await self._ask(reader, Rating, dialect.ratings, None, explore)
        named = await self._ask(
            reader, Identity, dialect.names, known.identity, explore
        )
        identity = named if isinstance(named, Identity) else None
        if identity and not identity.firmware and dialect.version:
            version = known.identity.firmware if known.identity else None
            if explore:
                with suppress(NoAnswerError):
                    version = await reader.optional(dialect.version, version) or version
            identity = replace(identity, firmware=version)
        in_line = None if line.ratings is None else parse_ratings(line.ratings)
        return Nameplate(
            identity,
            next((r for r in (in_line, rated, named) if isinstance(r, Rating)), None),
            is_per_cell(line.battery_voltage) if line.battery_voltage else None,
        )

    async def _ask(
        self,
        reader: Reader,
        kind: type[_Part],
        queries: tuple[Query[_Part], ...],
        known: _Part | None,
        explore: bool,
    ) -> _Part | None:
        option, what = _SKIPS[kind]
        if option in self.skips:
            return None
        answered = [query for query in queries if query in self._answers]
        ignored = 0
        for query in answered[-1:] or queries:
            answer = None
            if expected := self._answers.get(query, known):
                with suppress(NoAnswerError):
                    answer = await reader.optional(query, expected)
            elif explore:
                try:
                    answer = await reader.explore(query, what=what, option=option)
                except NoAnswerError:
                    ignored += 1
            if answer is not None:
                self._answers[query] = answer
            if answer not in _BLANK:
                return answer
        if queries and ignored == len(queries):
            self.skips[option] = True
        return None
