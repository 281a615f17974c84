"""A unit's ratings, parameters and power strategy: reading them, and writing."""

from collections.abc import Awaitable, Callable, Iterator
from contextlib import suppress
import math
from typing import Any

from ...driver.clock import now
from ...driver.read_back import store
from ...errors import RefusedError, UpsError, ValueKeptError
from ...model import readings
from ...model.features import Feature, Reading, Setting
from ...model.snapshot import Value
from .codec.identity import Configuration, Limits, parse_limits
from .codec.requests import Code, Request, word
from .errors import AdjustedError, IgnoredError, UnacknowledgedError
from .identity import Peer, Profile
from .status.reader import StatusReader
from .status.values import Values, of_outlet
from .tables import meters, settings, states

_EITHER_FREQUENCY_HZ = 55
_HIGH_ALERT_RECHECK_SECONDS = 3600.0
_AUTOMATIC_DELAYS = {settings.AUTO_OFF.family: 1, settings.AUTO_ON.family: 2}
_STRATEGY_NUMBERS = {key: number for number, key in settings.STRATEGIES.items()}


class Settings:
    """The configuration and extended limits blocks of one unit."""

    def __init__(self, peer: Peer, status: StatusReader) -> None:
        self.limits = peer.profile.limits
        self._peer = peer
        self._status = status
        self._strategy_due = -math.inf

    @property
    def features(self) -> Iterator[Feature]:
        """The ratings, and each parameter: a setting if it can be written."""
        profile, shown = self._peer.profile, self._shown()
        yield from (each for each in states.RATINGS if shown.get(each.key) is not None)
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

    async def read_parameters(self) -> Values:
        """Publish the ratings and parameters, and so check which unit answers."""
        peer = self._peer
        await peer.check()
        if Code.LIMITS in peer.profile.codes:
            self.limits = await peer.channel.fetch(Code.LIMITS, parse_limits)
        peer.publish(found := self._shown())
        return found

    async def follow_strategy(self) -> None:
        """Publish the power strategy, if it may have changed.

        Asking needs authorization and so keeps status waiting. It is asked again only
        while it is high alert, which ends by itself after a day.
        """
        if self._peer.profile.strategies and now() >= self._strategy_due:
            await self.read_strategy()

    async def read_strategy(self) -> Values:
        """Publish the power strategy."""
        strategy = None
        with suppress(RefusedError, UnacknowledgedError):
            echo = await self._peer.channel.inquire(Code.POWER_STRATEGY, 0)
            strategy = settings.STRATEGIES.get(int.from_bytes(echo[1:2]))
        lasts = strategy not in (None, "high_alert")
        self._strategy_due = math.inf if lasts else now() + _HIGH_ALERT_RECHECK_SECONDS
        found: Values = {settings.POWER_STRATEGY.key: strategy}
        self._peer.publish(found)
        return found

    async def set(self, setting: Setting, value: Any) -> None:
        """Write a setting, and see that the unit keeps it."""
        request, wanted, read = await self._writing(setting, value)
        acknowledged = shown = False

        async def kept() -> Value:
            nonlocal shown
            shown = setting.key in (found := await read())
            return found.get(setting.key)

        async def write(_attempt: int) -> None:
            nonlocal acknowledged
            await self._peer.channel.command(request, setting.key)
            acknowledged = True

        try:
            await store(setting.key, write, kept, wanted)
        except ValueKeptError as error:
            if not acknowledged:
                raise IgnoredError(name=setting.key) from error
            raise
        except AdjustedError:
            with suppress(UpsError):
                await read()
            raise
        if not shown:  # some can only be written
            self._peer.publish({setting.key: wanted})

    async def _writing(
        self, setting: Setting, value: Any
    ) -> tuple[Request, Value, Callable[[], Awaitable[Values]]]:
        """Return the request, the value as the unit will show it, and what reads it."""
        if outlet := setting.outlet:

            async def read_outlet() -> Values:
                await self._status.read_outlets()
                return of_outlet(outlet, self._status.outlets.get(outlet))

            address = self._peer.profile.outlets[outlet]
            target = bytes([_AUTOMATIC_DELAYS[setting.family], address])
            return Request(Code.SET_OUTLET, target + word(value)), value, read_outlet
        if setting.key == settings.POWER_STRATEGY.key:
            strategy = bytes([_STRATEGY_NUMBERS[value]])
            return Request(Code.POWER_STRATEGY, strategy), value, self.read_strategy
        standard = settings.STANDARD_BY_KEY[setting.key]
        if is_flag := standard.number == settings.FLAGS:
            await self.read_parameters()
        raw = standard.encode(value, self.limits.parameters.get(settings.FLAGS, 0))
        request = Request(Code.SET_PARAMETER, bytes([standard.number]) + word(raw))
        return request, value if is_flag else standard.decode(raw), self.read_parameters

    def _shown(self) -> Values:
        blocks = self._peer.configuration, self.limits
        return _of_ratings(self._peer.profile, *blocks) | of_parameters(*blocks)


def _of_ratings(
    profile: Profile, configuration: Configuration, limits: Limits
) -> Values:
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
        if frequency == _EITHER_FREQUENCY_HZ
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
