"""Values from the blocks other than status and meters, and the features for them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime

from .. import readings
from ..features import Feature, Reading
from ..model import Value
from . import verdict
from .codec.battery import Battery, BatteryString, SystemTest
from .codec.formats import Measure, combine
from .codec.identity import Configuration, Limits
from .codec.requests import Code
from .codec.status import Outlet, StatusBlock, Timer, Topology
from .metering import as_value
from .profile import Profile
from .tables import alarms, meters, settings, states, statistics

type Values = dict[str, Value]

OUTLET_ON, OUTLET_PENDING_OFF, OUTLET_PENDING_ON = 1, 3, 4
_OUTLET_ON = {1: True, 2: False, 3: True, 4: False, 7: True, 8: False}
_OUTLET_FAILED = 7, 8
_EITHER_FREQUENCY = 55
_FAILED = 4
_WORST_FIRST = _FAILED, 1, 3, 2, 0


def of_ratings(
    profile: Profile, configuration: Configuration, limits: Limits
) -> Values:
    """Return what the unit is rated for."""
    identification, frequency = profile.identification, limits.input_frequency
    found: dict[Reading, Value] = {
        readings.RATED_POWER: limits.watts,
        readings.RATED_VOLTAGE: configuration.output_voltage,
        readings.RATED_FREQUENCY: configuration.output_frequency,
        states.TOPOLOGY: states.TOPOLOGIES.get((profile.topology or 0) & ~0xF),
        states.PART_NUMBER: configuration.part_number,
        states.REVISION: limits.revision,
        states.PROCESSOR_VERSIONS: ", ".join(identification.versions[:16]) or None,
        states.RATED_INPUT_VOLTAGE: limits.input_voltage,
        states.RATED_INPUT_FREQUENCY: None
        if frequency == _EITHER_FREQUENCY
        else frequency,
        states.LOWEST_INPUT: limits.lowest_input_voltage,
        states.HIGHEST_INPUT: limits.highest_input_voltage,
        states.CUTOFF_CELL_VOLTAGE: configuration.cutoff_cell_voltage,
    }
    if meters.OUTPUT_VA_LIMIT not in identification.meters:
        found[readings.RATED_APPARENT_POWER] = identification.volt_amperes or None
    if not profile.codes.isdisjoint((Code.RAISE_VOLTAGE, Code.LOWER_VOLTAGE)):
        found[states.VOLTAGE_ADJUSTMENT] = configuration.voltage_adjustment
    return {reading.key: value for reading, value in found.items()}


def of_parameters(configuration: Configuration, limits: Limits) -> Values:
    """Return the standard parameters that the unit shows."""
    raw = {
        settings.OUTPUT_VOLTAGE: configuration.output_voltage,
        settings.BATTERY_STRINGS: configuration.battery_strings,
        **limits.parameters,
    }
    return {
        each.setting.key: each.decode(word)
        for each in settings.STANDARD
        if (word := raw.get(each.number)) is not None
    }


def of_timers(status: StatusBlock | None, outlet: int | None = None) -> Values:
    """Return the countdowns and scheduled times of the unit or of an outlet."""
    off: Sequence[Timer] = (status.turn_off, status.off_and_restart) if status else ()
    on: Sequence[Timer] = (status.turn_on,) if status else ()
    found: dict[Reading, Value] = {}
    for timers, countdown, schedule in zip(
        (off, on), states.COUNTDOWNS, states.SCHEDULES, strict=True
    ):
        found[countdown] = min((t for t in timers if isinstance(t, int)), default=None)
        found[schedule] = next((t for t in timers if isinstance(t, datetime)), None)
    return {
        (states.of_outlet(reading).numbered(outlet) if outlet else reading).key: value
        for reading, value in found.items()
    }


def _is_on(outlet: Outlet | None) -> bool | None:
    return _OUTLET_ON.get(outlet.state) if outlet else None


def of_troubles(
    status: StatusBlock,
    levels: Mapping[int, int],
    battery: Battery | None,
    outlets: Iterable[Outlet],
) -> Values:
    """Return the flags that several blocks decide together."""

    def raised(numbers: Iterable[int]) -> bool:
        return any(map(levels.get, numbers))

    failed = battery is not None and battery.test == _FAILED
    return {
        readings.OVERLOAD.key: verdict.overloaded(status) or raised(alarms.OVERLOAD),
        readings.REPLACE_BATTERY.key: failed or raised(alarms.BATTERY_BAD),
        readings.SHUTDOWN_PENDING.key: (
            (status.turn_off, status.off_and_restart) != (None, None)
            or raised(alarms.SHUTDOWN_PENDING)
            or {each.state for each in outlets if _is_on(each)} == {OUTLET_PENDING_OFF}
        ),
    }


def of_outlet(number: int, outlet: Outlet | None) -> Values:
    """Return the state and the automatic delays of an outlet."""
    found: dict[Feature, Value] = {
        readings.OUTLET: _is_on(outlet),
        states.OUTLET_FAILED: outlet.state in _OUTLET_FAILED if outlet else None,
        settings.AUTO_OFF: outlet.auto_off_delay if outlet else None,
        settings.AUTO_ON: outlet.auto_on_delay if outlet else None,
    }
    return {feature.numbered(number).key: value for feature, value in found.items()}


def of_battery(profile: Profile, battery: Battery | None) -> Values:
    """Return the test, the charger and every string that the unit began with."""
    battery = battery or Battery(test=-1)
    values: Values = {
        readings.TEST_RESULT.key: states.TEST_RESULTS.get(battery.test),
        states.CHARGER.key: states.CHARGER_STATES.get(next(iter(battery.chargers), 0)),
        states.TEST_START_VOLTAGE.key: battery.start_voltage,
        states.TEST_END_VOLTAGE.key: battery.end_voltage,
    }
    string_states = dict(enumerate(battery.string_states, 1))
    strings = dict(enumerate(battery.strings, 1))
    for number in _string_numbers(profile):
        state = states.STRING_STATES.get(string_states.get(number, -1))
        values[states.STRING_STATE.numbered(number).key] = state
        values |= _of_string(number, strings.get(number, BatteryString()))
    return values


def _string_numbers(profile: Profile) -> range:
    battery = profile.battery
    # One state with no monitor behind it only repeats the test result.
    if battery is None or (len(battery.string_states) < 2 and not battery.strings):
        return range(0)
    return range(1, max(len(battery.string_states), len(battery.strings)) + 1)


def _of_string(number: int, string: BatteryString) -> Values:
    voltages = [each for each in string.voltages if each is not None]
    whole = bool(voltages) and len(voltages) == len(string.voltages)
    measures = (
        string.health,
        string.temperature,
        string.current,
        round(sum(voltages), 2) if whole else None,
        min(voltages, default=None),
    )
    return {
        reading.numbered(number).key: value
        for reading, value in zip(states.STRING_MEASURES, measures, strict=True)
    }


def of_system_tests(tests: Sequence[SystemTest] | None) -> Values:
    """Return the worst result of any module."""
    results = {each.result for each in tests or ()}
    worst = next((states.TEST_RESULTS[r] for r in _WORST_FIRST if r in results), None)
    return {states.SYSTEM_TEST_RESULT.key: worst}


def of_statistics(measures: Mapping[int, Measure]) -> Values:
    """Return the utility statistics."""
    return {
        reading.key: as_value(reading, measures.get(number))
        for number, reading in statistics.VALUES.items()
    } | {
        reading.key: combine(measures.get(number), measures.get(number + 1))
        for number, reading in statistics.RESETS.items()
    }


def features(profile: Profile, status: StatusBlock) -> Iterator[Feature]:
    """List the unit's readings, alarms and settings, other than its meters."""
    yield from _status_features(profile, status)
    yield from map(alarms.feature, profile.identification.alarms)
    ratings = of_ratings(profile, profile.configuration, profile.limits)
    yield from (each for each in states.RATINGS if ratings.get(each.key) is not None)
    yield from _parameter_features(profile)
    yield from _battery_features(profile)
    yield from _outlet_features(profile)
    if Code.TEST_RESULTS in profile.codes:
        yield states.SYSTEM_TEST_RESULT
    if Code.STATISTICS in profile.codes:
        kept = profile.identification.statistics
        yield from (r for n, r in statistics.VALUES.items() if n in kept)
        yield from (
            r for n, r in statistics.RESETS.items() if {n, n + 1} <= kept.keys()
        )


def _timers(profile: Profile) -> tuple[Reading, ...]:
    return states.COUNTDOWNS + (
        states.SCHEDULES if Code.OFF_AT in profile.codes else ()
    )


def _status_features(profile: Profile, status: StatusBlock) -> Iterator[Feature]:
    mapped = set(profile.identification.alarms)
    yield from (readings.MAINS, readings.ON_BATTERY, readings.OVERLOAD)
    yield from (readings.POWER_FAILING, states.OPERATING_STATE)
    if (
        status.topology[Topology.BATTERY_LOW] is not None
        or alarms.BATTERY_LOW in mapped
    ):
        yield readings.BATTERY_LOW
    if profile.battery or mapped & alarms.BATTERY_BAD:
        yield readings.REPLACE_BATTERY
    if status.has_timers or profile.outlets or mapped & alarms.SHUTDOWN_PENDING:
        yield readings.SHUTDOWN_PENDING
    if status.has_timers:
        yield from _timers(profile)
    for bit, flag in states.TOPOLOGY_FLAGS.items():
        if status.topology[bit] is not None:
            yield flag
    yield from (
        r for bit, r in states.BREAKERS.items() if status.breakers[bit] is not None
    )


def _parameter_features(profile: Profile) -> Iterator[Feature]:
    shown = of_parameters(profile.configuration, profile.limits)
    for each in settings.STANDARD:
        value = shown.get(each.setting.key)
        is_flag = each.number == settings.FLAGS
        if each.number in profile.writable and not (is_flag and value is None):
            yield each.setting
        # Zero is how the block marks a number that the unit does not implement.
        elif each.reading and (value or value is False):
            yield each.reading
    if not profile.strategies.isdisjoint(settings.STRATEGIES):
        yield settings.power_strategy(profile.strategies)


def _battery_features(profile: Profile) -> Iterator[Feature]:
    if (battery := profile.battery) is None:
        return
    yield from (
        readings.TEST_RESULT,
        states.TEST_START_VOLTAGE,
        states.TEST_END_VOLTAGE,
    )
    if battery.chargers:
        yield states.CHARGER
    shown = of_battery(profile, battery)
    for number in _string_numbers(profile):
        yield states.STRING_STATE.numbered(number)
        measures = (each.numbered(number) for each in states.STRING_MEASURES)
        yield from (each for each in measures if shown[each.key] is not None)


def _outlet_features(profile: Profile) -> Iterator[Feature]:
    kinds: list[Feature] = [readings.OUTLET, states.OUTLET_FAILED]
    if profile.addresses_outlets:
        kinds += map(states.of_outlet, _timers(profile))
    if Code.SET_OUTLET in profile.codes:
        kinds += settings.AUTO_OFF, settings.AUTO_ON
    return (kind.numbered(number) for number in profile.outlets for kind in kinds)
