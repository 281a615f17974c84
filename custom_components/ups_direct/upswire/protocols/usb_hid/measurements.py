"""Read the measurements."""

from collections.abc import Iterable

from ...driver.confirm import medians
from ...driver.power_device.device import Values
from ...model import readings
from . import tables
from .channel import Channel

_MAX_CHANGE_FRACTIONS = {
    readings.BATTERY_CHARGE.key: 0.02,
    readings.BATTERY_RUNTIME.key: 0.1,
    readings.INPUT_VOLTAGE.key: 0.1,
    tables.LOW_TRANSFER.key: 0.0,
    tables.CHARGE_LIMIT.key: 0.0,
}
"""The values that can start a shutdown. A larger change of one is read again."""


def _median(first: float | None, again: list[float | None]) -> float | None:
    """Return the median. A lost read must not confirm a low first value."""
    came = [each for each in again if each is not None] or again
    middle: float | None = medians([first], [came[0]], [came[-1]])[0]
    return middle


class MeterReader:
    """Reads measurements, and filters out a single false report."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self.latest: Values = {}
        """Each value as it was last returned."""

    async def read(self, keys: Iterable[str]) -> Values:
        """Read some values afresh."""
        return await self.confirm(await self._channel.read(keys))

    async def confirm(self, values: Values) -> Values:
        """Return values that have just come, each jump checked by two more reads."""
        if jumped := [key for key, value in values.items() if self._jumped(key, value)]:
            again = [await self._channel.read(jumped) for _ in range(2)]
            values = values | {
                key: _median(values[key], [each[key] for each in again])
                for key in jumped
            }
        self.latest |= values
        return values

    def _jumped(self, key: str, value: float | None) -> bool:
        if key not in _MAX_CHANGE_FRACTIONS or value is None:
            return False
        known = self.latest.get(key)
        return known is None or abs(value - known) > _MAX_CHANGE_FRACTIONS[key] * known
