"""The reading that each number of the utility statistics becomes."""

from ....model.features import Kind, Rank
from .meters import rare

# Each has two numbers, from 1: this month's count, then the total.
_COUNTS = (
    "Battery runs under 1 minute",
    "Battery runs under 2 minutes",
    "Battery runs under 3 minutes",  # printed as "over", in a series of "under"
    "Battery runs under 4 minutes",
    "Battery runs over 4 minutes",
    "Total discharges",
    "Bypass undervoltages",
    "Bypass overvoltages",
    "Bypass frequency faults",
    "Building alarm 1 events",
    "Building alarm 2 events",
    "Building alarm 3 events",
    "Generator runs",
    "Charger sync losses",
    "Charger overloads",
    "Battery runs over 5 seconds",
    "Hot starts",
    "Utility failures",
)
_TIMES = (
    "Total time on inverter",
    "Total time on bypass",
    "Total time on battery",
    "Length of this battery run",
    "Total time on generator",
    "Total down time",
    "Total time powered",
    "Total time with normal utility",
    "Total time supplying load",
    "Total time with normal output",
    "Total time with input undervoltage",
    "Total time with input overvoltage",
    "Total time above 30 percent load",
    "Total time above 75 percent load",
    "Total time overloaded",
    "Total time with undervoltage off battery",
)

VALUES = {
    **{
        1 + 2 * index + offset: rare(name + suffix, Kind.COUNT)
        for index, name in enumerate(_COUNTS)
        for offset, suffix in enumerate((" this month", ""))
    },
    **{number: rare(name, Kind.DURATION) for number, name in enumerate(_TIMES, 37)},
    53: rare("Largest frequency drop", Kind.FREQUENCY),
    54: rare("Largest frequency rise", Kind.FREQUENCY),
    55: rare("Lowest utility voltage", Kind.VOLTAGE),
    56: rare("Highest utility voltage", Kind.VOLTAGE),
    57: rare("Average utility voltage", Kind.VOLTAGE),
    58: rare("Average apparent power", Kind.APPARENT_POWER),
    59: rare("Average power", Kind.POWER),
    60: rare("Highest load current", Kind.CURRENT),
}
VALUES |= {number: VALUES[number].ranked(Rank.SECONDARY) for number in (36, 39)}

RESETS = {
    61: rare("Totals counted since", Kind.TIME),
    63: rare("Undervoltage time counted since", Kind.TIME),
    65: rare("Overvoltage time counted since", Kind.TIME),
    67: rare("Utility statistics since", Kind.TIME),
    69: rare("Load statistics since", Kind.TIME),
}
"""By the number of the date. The time of day follows it."""

FEATURES = (*VALUES.values(), *RESETS.values())
