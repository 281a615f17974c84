"""The values that drift."""

from collections.abc import Iterable

from ...driver.confirm import medians
from ...driver.power_device.device import Values
from ...model import readings
from . import tables
from .channel import Channel

_STEPS = {
    readings.BATTERY_CHARGE.key: 0.02,
    readings.BATTERY_RUNTIME.key: 0.1,
    readings.INPUT_VOLTAGE.key: 0.1,
    tables.LOW_TRANSFER.key: 0.0,
}
"""What can start a shutdown, and the share by which it may move on one report."""


def _middle(first: float | None, again: list[float | None]) -> float | None:
    """Return the median. A read that was lost must not vote for a low first one."""
    came = [each for each in again if each is not None] or again
    middle: float | None = medians([first], [came[0]], [came[-1]])[0]
    return middle


class Meters:
    """Lets no lone odd report through, asked for or pushed."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._known: Values = {}

    async def read(self, keys: Iterable[str]) -> Values:
        """Read some values afresh."""
        return await self.steady(await self._channel.read(keys))

    async def steady(self, values: Values) -> Values:
        """Return values that have just come, each leap checked by two more reads."""
        if leaps := [key for key, value in values.items() if self._leaps(key, value)]:
            again = [await self._channel.read(leaps) for _ in range(2)]
            values = values | {
                key: _middle(values[key], [each[key] for each in again])
                for key in leaps
            }
        self._known |= values
        return values

    def _leaps(self, key: str, value: float | None) -> bool:
        if key not in _STEPS or value is None:
            return False
        known = self._known.get(key)
        return known is None or abs(value - known) > _STEPS[key] * known
