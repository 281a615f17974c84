"""Values from the status, outlet and battery blocks, and the features for them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime

from ....model import readings
from ....model.features import Feature, Reading
from ....model.snapshot import Value
from ..codec.battery import Battery, BatteryString
from ..codec.requests import Code
from ..codec.status import Outlet, StatusBlock, Timer, Topology
from ..identity import Profile
from ..tables import alarms, settings, states
from . import verdict

type Values = dict[str, Value]

OUTLET_ON, OUTLET_PENDING_OFF = 1, 3
OUTLET_PENDING = OUTLET_PENDING_OFF, 4
_OUTLET_ON = {1: True, 2: False, 3: True, 4: False, 7: True, 8: False}
_OUTLET_FAILED = 7, 8
_FAILED = 4


def of_status(block: StatusBlock, judged: verdict.Verdict) -> Values:
    """Return the verdict's flags, and all that the status itself shows."""
    return {
        readings.MAINS.key: judged.mains,
        readings.ON_BATTERY.key: judged.on_battery,
        readings.BATTERY_LOW.key: judged.battery_low,
        states.OPERATING_STATE.key: states.OVERALL.get(verdict.overall(block)),
        **{r.key: block.topology[bit] for bit, r in states.TOPOLOGY_FLAGS.items()},
        **{r.key: block.breakers[bit] for bit, r in states.BREAKERS.items()},
        **of_timers(block),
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


def of_problems(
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


def of_battery(profile: Profile, battery: Battery) -> Values:
    """Return the charger and every string that the unit began with."""
    values: Values = {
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


def features(profile: Profile, status: StatusBlock) -> Iterator[Feature]:
    """List what the status, the alarms, the battery and the outlets give."""
    yield from _status_features(profile, status)
    yield from map(alarms.feature, profile.identification.alarms)
    yield from _battery_features(profile)
    yield from _outlet_features(profile)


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
