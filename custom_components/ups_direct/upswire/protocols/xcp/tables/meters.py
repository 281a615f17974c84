"""The reading that each meter number becomes, after Eaton's meter map of 2009."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from ....model import readings
from ....model.features import Kind, Rank, Reading

_V, _A, _HZ, _PERCENT = Kind.VOLTAGE, Kind.CURRENT, Kind.FREQUENCY, Kind.PERCENT

OUTPUT_WATTS, OUTPUT_VA, OUTPUT_VA_LIMIT = 22, 24, 72
DATE, TIME, LINE_EVENTS, RUNNING_HOURS = 73, 74, 92, 129
# The first of three, one for each phase.
PHASE_LOAD, PHASE_VA, PHASE_WATTS = 48, 51, 83
PHASE_CURRENT, PHASE_CURRENT_LIMIT = 66, 69

OUTPUT_STAND_INS = {
    28: (30, 31),
    **{1 + phase: (7 + phase, 10 + phase) for phase in range(3)},
    **{79 + phase: (60 + phase, 54 + phase) for phase in range(3)},
}
"""For an output meter: the inverter's and the bypass's meter of the same quantity."""


def rare(name: str, kind: Kind, *, rating: bool = False) -> Reading:
    """Make a reading that is off by default. Its public key is its name, for good."""
    key = name.lower().replace(" ", "_").replace("-", "_")
    return Reading(key, name, kind, rank=Rank.RARE, rating=rating)


_INVERTER_VOLTAGE = rare("Inverter voltage", _V)
CLOCK = rare("Clock", Kind.TIME)

_WHOLE = {
    13: rare("Logic supply voltage", _V),
    14: rare("Positive supply voltage", _V),
    15: rare("Negative supply voltage", _V),
    22: readings.POWER,
    23: rare("Input power", Kind.POWER),
    24: readings.APPARENT_POWER,
    25: rare("Input apparent power", Kind.APPARENT_POWER),
    26: rare("Output power factor", Kind.POWER_FACTOR),
    27: rare("Input power factor", Kind.POWER_FACTOR),
    28: readings.OUTPUT_FREQUENCY,
    29: readings.INPUT_FREQUENCY,
    30: rare("Inverter frequency", _HZ),
    31: readings.BYPASS_FREQUENCY,
    32: rare("DC link voltage", _V),
    33: readings.BATTERY_CURRENT,
    34: readings.BATTERY_VOLTAGE,
    35: readings.BATTERY_CHARGE,
    36: readings.BATTERY_RUNTIME,
    37: rare("Time to full charge", Kind.DURATION),
    41: rare("Summed input current", _A),
    42: rare("Battery cutoff voltage", _V, rating=True),
    43: rare("Rated input current", _A, rating=True),
    44: rare("Low battery voltage", _V, rating=True),
    45: rare("Rated DC link voltage", _V, rating=True),
    46: rare("Charging current limit", _A, rating=True),
    47: rare("Rated discharge current", _A, rating=True),
    63: readings.TEMPERATURE,
    64: rare("Heatsink temperature", Kind.TEMPERATURE),
    65: rare("Power supply temperature", Kind.TEMPERATURE),
    72: readings.RATED_APPARENT_POWER,
    73: rare("Clock date", Kind.DATE),
    74: rare("Clock time", Kind.TEXT),
    75: rare("Positive DC link voltage", _V),
    76: rare("Negative DC link voltage", _V),
    77: rare("Output DC voltage", _V),
    78: readings.BATTERY_TEMPERATURE,
    82: rare("Neutral current", _A),
    86: rare("Rated power per phase", Kind.POWER, rating=True),
    87: rare("Rectifier DC current", _A),
    88: rare("Positive battery voltage", _V),
    89: rare("Negative battery voltage", _V),
    90: rare("Positive battery current", _A),
    91: rare("Negative battery current", _A),
    92: rare("Line events", Kind.COUNT),
    105: rare("Ground current", _A),
    109: readings.ENERGY,
    125: rare("Input energy", Kind.ENERGY),
    126: rare("Battery life left", _PERCENT).ranked(Rank.SECONDARY),
    127: rare("Secondary neutral current", _A),
    128: rare("Secondary ground current", _A),
    129: rare("Running time", Kind.DURATION),
}

_PER_PHASE = {
    16: rare("Inverter average current", _A),
    19: readings.INPUT_CURRENT,
    38: rare("Inverter peak current", _A),
    48: readings.LOAD,
    51: readings.APPARENT_POWER,
    54: readings.BYPASS_VOLTAGE,
    57: readings.INPUT_VOLTAGE,
    60: _INVERTER_VOLTAGE,
    66: readings.OUTPUT_CURRENT,
    69: readings.RATED_CURRENT,
    79: readings.OUTPUT_VOLTAGE,
    83: readings.POWER,
    93: rare("Relative output voltage", _PERCENT),
    96: rare("Relative output current", _PERCENT),
    99: rare("Relative input voltage", _PERCENT),
    102: rare("Relative input current", _PERCENT),
    106: rare("Output current crest factor", _PERCENT),
    110: rare("Input voltage distortion", _PERCENT),
    113: rare("Input current distortion", _PERCENT),
    116: rare("Output voltage distortion", _PERCENT),
    119: rare("Output current distortion", _PERCENT),
    122: rare("Input current crest factor", _PERCENT),
}
_PHASE_RANKS = {
    **dict.fromkeys((48, 79), Rank.SECONDARY),
    **dict.fromkeys((51, 66, 83), Rank.RARE),
}
"""Where the whole unit's figure says enough, or the unit holds the value steady."""

_BETWEEN_PHASES = {1: 79, 4: 57, 7: 60, 10: 54}
"""The first line-to-line meter, and the first to neutral at the same place."""


def _on_phase(first: int, index: int) -> Reading:
    reading = _PER_PHASE[first]
    return reading.on_phase(index + 1).ranked(_PHASE_RANKS.get(first, reading.rank))


def _between(reading: Reading, index: int) -> Reading:
    one, other = index + 1, (index + 1) % 3 + 1
    return replace(
        reading,
        key=f"{reading.key}_l{one}_l{other}",
        name=f"{reading.name} L{one}-L{other}",
    )


def _candidates(present: Collection[int], phases: int) -> Iterator[tuple[int, Reading]]:
    def single(first: int) -> bool:
        return phases <= 1 and first + 1 not in present and first + 2 not in present

    yield from _WHOLE.items()
    for first, reading in _PER_PHASE.items():
        for index in range(3):
            yield first + index, reading if single(first) else _on_phase(first, index)
    for first, to_neutral in _BETWEEN_PHASES.items():
        reading = _PER_PHASE[to_neutral]
        if to_neutral in present:
            reading = reading.ranked(Rank.RARE)
        elif single(first):
            yield first, reading
            continue
        for index in range(3):
            yield first + index, _between(reading, index)


def layout(present: Collection[int], phases: int) -> dict[int, Reading]:
    """Return the reading of each of a unit's meters. The first claim to a key wins."""
    by_key: dict[str, tuple[int, Reading]] = {}
    for number, reading in _candidates(present, phases):
        if number in present:
            by_key.setdefault(reading.key, (number, reading))
    return dict(by_key.values())


FEATURES = (
    CLOCK,
    *_PER_PHASE.values(),
    *(reading for _, reading in _candidates((), phases=3)),
)
