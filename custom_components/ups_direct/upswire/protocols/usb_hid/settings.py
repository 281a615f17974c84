"""What the unit keeps: its settings, outlets, battery date and last transfer."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from ...driver.power_device.quirks import Behaviour
from ...driver.read_back import store
from ...errors import InvalidValueError
from ...model import commands, readings
from ...model.features import Feature, Kind, Rank, Reading, Setting
from ...model.parameters import Parameter
from ...model.snapshot import Value
from . import codec, tables
from .channel import Channel

_MIN_TRANSFER_VOLTS, _MAX_TRANSFER_VOLTS = 50, 320
_VOLTS = Parameter(
    "value", int, minimum=_MIN_TRANSFER_VOLTS, maximum=_MAX_TRANSFER_VOLTS, unit="V"
)
_LIMITS = {
    tables.LOW_TRANSFER.key: "Low transfer voltage",
    tables.HIGH_TRANSFER.key: "High transfer voltage",
}


@dataclass(frozen=True, slots=True)
class StoredValue:
    """A value that is read under its feature's key, and perhaps can be changed."""

    features: tuple[Feature, ...]
    decode: Callable[[float], Value]
    encode: Callable[[Any], tuple[str, float]] | None = None
    """Gives the key to write to and the number, if it can be changed."""

    @property
    def key(self) -> str:
        """The key of both its features and its usage."""
        return self.features[0].key

    def value(self, number: float | None) -> Value:
        """Return what was read as it is published."""
        return None if number is None else self.decode(number)

    async def change(self, channel: Channel, value: Any) -> None:
        """Write it, and read it back."""
        assert self.encode is not None
        key, number = self.encode(value)

        async def read() -> Value:
            return self.value(await channel.value(self.key))

        await store(
            self.key,
            lambda _: channel.write(self.key, key, number),
            read,
            value,
        )


def _fixed_limit(key: str) -> Reading:
    return Reading(key, _LIMITS[key], Kind.VOLTAGE, rank=Rank.RARE, rating=True)


def _limit(key: str, accepts: Parameter = _VOLTS) -> Setting:
    return Setting(key, _LIMITS[key], accepts, power=True, rank=Rank.RARE)


def _sensitivity(levels: tuple[str, ...]) -> Setting:
    choices = {level: level.capitalize() for level in levels}
    accepts = Parameter("value", str, choices=choices)
    return Setting("sensitivity", "Sensitivity", accepts, power=True, rank=Rank.RARE)


_BATTERY_DATE = Setting(
    tables.BATTERY_DATE.key,
    "Battery installation date",
    Parameter("value", date),
    power=False,
)
_FIXED_BATTERY_DATE = Reading(
    _BATTERY_DATE.key, _BATTERY_DATE.name, Kind.DATE, rank=Rank.SECONDARY
)
_TRANSFER_CAUSE = Reading(
    tables.APC_TRANSFER_CAUSE.key,
    "Cause of last status change",
    Kind.STATE,
    {
        "no_transfer": "No transfer yet",
        "low_input_voltage": "Low input voltage",
        "high_input_voltage": "High input voltage",
        "distorted_input": "Distorted input",
        "input_frequency": "Input frequency out of range",
        "blackout": "Blackout, dip or spike",
        "self_test": "Self-test",
        "command": "Command",
    },
    rank=Rank.SECONDARY,
)

FEATURES = (
    _BATTERY_DATE,
    _FIXED_BATTERY_DATE,
    _TRANSFER_CAUSE,
    commands.BEEPER,
    *map(_limit, _LIMITS),
    *map(_fixed_limit, _LIMITS),
    *(_sensitivity(each.levels) for each in tables.SENSITIVITIES.values()),
    readings.OUTLET,
    commands.OUTLET_SWITCH,
)


def present(channel: Channel) -> Mapping[str, StoredValue]:
    """Return, by key, the settings that the unit gave when it was last read."""
    finders = (
        _beeper,
        _transfer_limits,
        _sensitivities,
        _outlets,
        _battery_date,
        _transfer_cause,
    )
    found = (each for find in finders for each in find(channel))
    values = channel.device.values
    return {each.key: each for each in found if values.get(each.key) is not None}


def _beeper(channel: Channel) -> Iterator[StoredValue]:
    key, features = tables.BEEPER.key, (commands.BEEPER,)
    if not channel.writable(key):
        return
    if Behaviour.BEEPER_IS_ON_OR_OFF in channel.device.behaviours:
        yield StoredValue(features, lambda code: code == 1, lambda on: (key, on))
    else:
        yield StoredValue(
            features,
            lambda code: code in (tables.BEEPER_ON, tables.BEEPER_MUTED),
            lambda on: (key, tables.BEEPER_ON if on else tables.BEEPER_OFF),
        )


def _transfer_limits(channel: Channel) -> Iterator[StoredValue]:
    for key in _LIMITS:
        if volts := channel.device.values.get(key):
            yield _transfer_limit(channel, key, volts)


def _transfer_limit(channel: Channel, key: str, volts: float) -> StoredValue:
    feature: Feature = _fixed_limit(key)
    if gauge := channel.writable(key):
        field = gauge.field
        low, high = field.minimum * gauge.step, field.maximum * gauge.step
        if not low <= volts <= high:
            # The range was left over from another field.
            low, high = 0, (2**field.size - 1) * gauge.step
        low, high = (
            max(round(low), _MIN_TRANSFER_VOLTS),
            min(round(high), _MAX_TRANSFER_VOLTS),
        )
        if low < high:
            feature = _limit(key, replace(_VOLTS, minimum=low, maximum=high))
    return StoredValue((feature,), round, lambda value: (key, value))


def _sensitivities(channel: Channel) -> Iterator[StoredValue]:
    maker = tables.SENSITIVITIES.get(channel.device.maker)
    if maker and channel.writable(key := maker.point.key):
        yield StoredValue(
            (_sensitivity(maker.levels),),
            lambda code: dict(enumerate(maker.levels)).get(int(code)),
            lambda level: (key, maker.levels.index(level)),
        )


def _battery_date(channel: Channel) -> Iterator[StoredValue]:
    key = _BATTERY_DATE.key
    number = channel.device.values.get(key)
    # A unit that was never given a date is treated as keeping none.
    if number is None or codec.decode_date(number) is None:
        return
    if (gauge := channel.writable(key)) is None:
        yield StoredValue((_FIXED_BATTERY_DATE,), codec.decode_date)
        return
    decimal = gauge.field.usage == tables.APC_BATTERY_DATE_USAGE

    def encode(day: date) -> tuple[str, float]:
        if day.year not in codec.YEARS:
            years = f"from {codec.YEARS[0]} to {codec.YEARS[-1]}"
            raise InvalidValueError(
                name=key, value=day, reason=f"the year must be {years}"
            )
        return key, codec.encode_date(day, decimal=decimal)

    yield StoredValue((_BATTERY_DATE,), codec.decode_date, encode)


def _transfer_cause(channel: Channel) -> Iterator[StoredValue]:
    yield StoredValue(
        (_TRANSFER_CAUSE,), lambda code: tables.TRANSFER_CAUSES.get(int(code))
    )


def _outlets(channel: Channel) -> Iterator[StoredValue]:
    for outlet in tables.OUTLETS:
        if channel.device.values.get(outlet.present.key) is not False:
            yield _outlet(channel, outlet)


def _outlet(channel: Channel, outlet: tables.Outlet) -> StoredValue:
    start, stop = outlet.startup.key, outlet.shutdown.key
    features: list[Feature] = [readings.OUTLET]
    if channel.writable(start) and channel.writable(stop):
        features.append(commands.OUTLET_SWITCH)
    return StoredValue(
        tuple(each.numbered(outlet.number) for each in features),
        bool,
        lambda on: (start if on else stop, 0),
    )
