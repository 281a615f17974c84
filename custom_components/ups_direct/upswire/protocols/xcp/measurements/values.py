"""Values from the system test and statistics blocks, and the features for them."""

from collections.abc import Iterator, Mapping, Sequence

from ....model.features import Feature
from ....model.snapshot import Value
from ..codec.battery import SystemTest
from ..codec.formats import Measure, combine
from ..codec.requests import Code
from ..identity import Profile
from ..tables import states, statistics
from .metering import as_value

_WORST_FIRST = 4, 1, 3, 2, 0


def worst_result(tests: Sequence[SystemTest]) -> str | None:
    """Return the worst result of any module."""
    results = {each.result for each in tests}
    return next((states.TEST_RESULTS[r] for r in _WORST_FIRST if r in results), None)


def of_statistics(measures: Mapping[int, Measure]) -> dict[str, Value]:
    """Return the utility statistics."""
    return {
        reading.key: as_value(reading, measures.get(number))
        for number, reading in statistics.VALUES.items()
    } | {
        reading.key: combine(measures.get(number), measures.get(number + 1))
        for number, reading in statistics.RESETS.items()
    }


def features(profile: Profile) -> Iterator[Feature]:
    """List those that the unit has."""
    if Code.TEST_RESULTS in profile.codes:
        yield states.SYSTEM_TEST_RESULT
    if Code.STATISTICS in profile.codes:
        kept = profile.identification.statistics
        yield from (r for n, r in statistics.VALUES.items() if n in kept)
        yield from (
            r for n, r in statistics.RESETS.items() if {n, n + 1} <= kept.keys()
        )
