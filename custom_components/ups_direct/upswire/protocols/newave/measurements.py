"""Items 3024 and 3025: the measures and the relays."""

from collections.abc import Sequence
from statistics import fmean

from ...driver.confirm import medians
from ...model import readings
from ...model.features import Kind, Rank, Reading
from ...model.snapshot import Value
from .channel import Channel
from .codec.items import MEASURES, Relays


def _phases(reading: Reading) -> list[Reading]:
    return [reading.on_phase(phase) for phase in (1, 2, 3)]


_LOADS = _phases(readings.LOAD.ranked(Rank.SECONDARY))
_IN_ORDER = (
    readings.BATTERY_RUNTIME,
    readings.BATTERY_CHARGE,
    *_phases(readings.INPUT_VOLTAGE),
    *_phases(readings.OUTPUT_VOLTAGE),
    *_phases(readings.OUTPUT_CURRENT),
    *_LOADS,
)
FEATURES = (*_IN_ORDER, readings.LOAD)
ESTIMATED = (readings.LOAD.key,)

RELAY_INPUT = Reading("relay_input_{n}", "Relay input {n}", Kind.FLAG, rank=Rank.RARE)
RELAY_OUTPUT = Reading(
    "relay_output_{n}", "Relay output {n}", Kind.FLAG, rank=Rank.RARE
)


async def read_counts(channel: Channel, known: tuple[int, ...]) -> tuple[int, ...]:
    """Read the measures. Confirm a change, or take the median of three reads."""
    first = await channel.get(MEASURES)
    if first == known or (second := await channel.get(MEASURES)) == first:
        return first
    return medians(first, second, await channel.get(MEASURES))


def values(counts: Sequence[int], volts: float, amperes: float) -> dict[str, Value]:
    """Scale the mixed measures, given what one count of each kind stands for."""
    scales = {
        Kind.DURATION: 60,
        Kind.CHARGE: 1,
        Kind.VOLTAGE: volts,
        Kind.CURRENT: amperes,
        Kind.PERCENT: 0.1,
    }
    scaled = {
        reading.key: round(count * scales[reading.kind], 3)
        for reading, count in zip(_IN_ORDER, counts, strict=True)
    }
    charge = scaled[readings.BATTERY_CHARGE.key]
    return {
        **scaled,
        readings.BATTERY_CHARGE.key: charge if charge <= 100 else None,
        readings.LOAD.key: round(fmean(scaled[load.key] for load in _LOADS), 1),
    }


def relay_states(relays: Relays) -> dict[Reading, bool]:
    """Give each relay its reading, counting from the left."""
    return {
        reading.numbered(number): state
        for reading, side in (
            (RELAY_INPUT, relays.inputs),
            (RELAY_OUTPUT, relays.outputs),
        )
        for number, state in enumerate(side, 1)
    }
