"""Find out which items a unit has. One that it lacks gets no defined answer."""

from collections.abc import Set as AbstractSet
from dataclasses import dataclass

from ...driver.confirm import MAX_READS
from ...errors import BadAnswerError
from ...model.features import Feature, Kind, Rank, Reading
from ...model.snapshot import Identity
from . import measurements, status
from .channel import Channel
from .codec import items
from .codec.items import Query, Relays
from .tables import alarms, commands

_ATTEMPTS = 3

SLOT = Reading("slot", "Slot", Kind.NUMBER, rank=Rank.RARE, rating=True)


@dataclass(frozen=True, slots=True)
class Survey:
    """What a unit told of itself. None stands for an item that it lacks."""

    identity: Identity
    radix: int
    status_mask: int
    command_mask: int | None
    slot: int | None
    relays: Relays | None
    lacks: frozenset[int]

    def has(self, query: Query[object]) -> bool:
        """Whether the unit answered for this item."""
        return query.xid not in self.lacks

    def features(self) -> list[Feature]:
        """List the unit's readings, alarms and commands."""
        return [
            *status.supported(self.status_mask),
            *(alarms.SUPPORTED if self.has(items.ALARMS) else ()),
            *(measurements.FEATURES if self.has(items.MEASURES) else ()),
            *(measurements.relay_states(self.relays) if self.relays else ()),
            *([SLOT] if self.slot else ()),
            *commands.supported(self.command_mask or 0),
        ]


async def answers[T](channel: Channel, query: Query[T]) -> T | None:
    """Return one unconfirmed read, or None if the unit ignores this item alone."""
    for _ in range(_ATTEMPTS):
        if (value := await channel.get_once(query)) is not None:
            return value
    return None


async def optional[T](channel: Channel, query: Query[T], agreeing: int = 2) -> T | None:
    """Return the value on which that many reads agree, or None if the unit lacks it."""
    seen: list[T] = []
    for _ in range(MAX_READS):
        if (value := await answers(channel, query)) is not None:
            seen.append(value)
        if not seen or (value is not None and seen.count(value) == agreeing):
            return value
    raise BadAnswerError(reason=f"the reads of item {query.xid} do not agree")


async def survey(channel: Channel, skip: AbstractSet[int]) -> Survey:
    """Ask for each item but those to `skip`, which would only cost time."""
    lacks = set(skip)

    async def read[T](query: Query[T], *, confirm: bool = True) -> T | None:
        if query.xid in lacks:
            return None
        if (value := await (optional if confirm else answers)(channel, query)) is None:
            lacks.add(query.xid)
        return value

    radix = (await channel.get_confirmed(items.STATUS)).radix
    # Different damage can drop the same digit, and a shifted mask lets false bits in.
    if (status_mask := await optional(channel, items.status_mask(radix), 3)) is None:
        raise BadAnswerError(
            reason="item 3018, the mask of the status word, is missing"
        )
    await read(items.ALARMS, confirm=False)
    await read(items.MEASURES, confirm=False)
    return Survey(
        radix=radix,
        status_mask=status_mask,
        identity=Identity(
            manufacturer="Newave",
            # Item 112 is "not intended for external usage", so it is a last resort.
            model=await read(items.MODEL) or await read(items.INTERNAL_MODEL),
            serial_number=await read(items.UNIT_ID),
        ),
        command_mask=await read(items.command_mask(radix)),
        slot=await read(items.SLOT),
        relays=await read(items.RELAYS),
        lacks=frozenset(lacks),
    )
