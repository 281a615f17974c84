"""From a field's raw number to a value in our units, and back. No I/O."""

from collections.abc import Sequence
from dataclasses import dataclass
import math

from ...links.descriptor import Descriptor, Field
from ...model import readings
from .points import Point, Quantity
from .quirks import KELVIN, VOLT, WATT, Quirk

# HID counts in centimetres and grams, in which a volt or a watt is 10**7.
_SI_EXPONENT = 7
_ZERO_CELSIUS_IN_KELVIN = 273.15
_ALL_ONES_16_BITS = 0xFFFF

_PLAUSIBLE_RANGES = {
    readings.TEMPERATURE.key: (-60, 150),
    readings.BATTERY_TEMPERATURE.key: (-60, 150),
    readings.BATTERY_RUNTIME.key: (0, math.inf),
    # A rating that the maker did not fill in reads 0, or 5.
    readings.RATED_POWER.key: (10, math.inf),
    readings.RATED_APPARENT_POWER.key: (10, math.inf),
    readings.RATED_VOLTAGE.key: (1, math.inf),
    readings.RATED_FREQUENCY.key: (1, math.inf),
    readings.RATED_BATTERY_VOLTAGE.key: (1, math.inf),
}

_NEVER_255 = (readings.BATTERY_CHARGE.key, readings.LOAD.key)
"""All ones is no value for these in a single byte too. It can be 255 V, though."""

_NO_QUIRK = Quirk(source="")


@dataclass(frozen=True, slots=True)
class Gauge:
    """A field of a report, with what is needed to scale it to our units."""

    point: Point
    field: Field
    quirk: Quirk
    """The row that corrects its scale, if any."""
    placeholders: frozenset[int]
    """The raw numbers that stand for no value."""

    @property
    def step(self) -> float:
        """What a raw 1 more adds to the value."""
        field = self.field
        if self.quirk.scale is not None:
            return self.quirk.scale
        if self.point.quantity in (Quantity.PLAIN, Quantity.FLAG):
            return 1
        if self.point.quantity is Quantity.DELAY:
            # A delay keeps only its physical range: that is how minutes are declared.
            return self._physical[0]
        exponent = field.exponent
        # Nothing measures tenths of a microvolt: such a maker counted in volts.
        if field.unit in (VOLT, WATT) and exponent > 0:
            exponent -= _SI_EXPONENT
        return self._physical[0] * 10.0**exponent

    @property
    def _physical(self) -> tuple[float, float]:
        """The slope of the physical range, and the raw value that means 0."""
        field, (low, high) = self.field, self.field.physical
        left_over_from_a_delay = low < 0 <= field.minimum
        if high <= low or field.maximum <= field.minimum or left_over_from_a_delay:
            return 1, 0
        slope = (high - low) / (field.maximum - field.minimum)
        return slope, field.minimum - low / slope

    def value(self, report: bytes, rated_battery: float | None = None) -> float | None:
        """Return the value, unless the report is too short or says that it has none."""
        key, quantity, quirk = self.point.key, self.point.quantity, self.quirk
        if (raw := self.field.decode(report)) is None:
            return None
        if quantity is Quantity.FLAG:
            return bool(raw)
        if quantity is Quantity.DELAY and (
            raw in self.placeholders or not 0 <= raw < _ALL_ONES_16_BITS
        ):
            return -1
        if raw in self.placeholders:
            return None
        measured = quantity in (Quantity.ELECTRIC, Quantity.TEMPERATURE)
        value = (raw - (self._physical[1] if measured else 0)) * self.step
        if quantity is Quantity.TEMPERATURE and self.field.unit == KELVIN:
            value -= _ZERO_CELSIUS_IN_KELVIN
        limit = quirk.above_rating
        if limit is None or (rated_battery and value > limit * rated_battery):
            value *= quirk.factor
        low, high = _PLAUSIBLE_RANGES.get(key, (-math.inf, quirk.ceiling or math.inf))
        if not low <= value <= high:
            return None
        return int(value) if (value := round(value, 2)).is_integer() else value

    def raw(self, value: float) -> int:
        """Return the raw number for a value, rounded up."""
        return math.ceil(round(value / self.step, 6))


def gauges(
    descriptor: Descriptor, quirks: Sequence[Quirk], point: Point
) -> list[Gauge]:
    """Return the fields in which a unit with these quirks gives a value, best first."""
    usages = {place.usage for place in point.places}
    found = []
    for field in point.find(f for f in descriptor.fields if f.usage in usages):
        rows = [each for each in quirks if each.applies(point.key, field)]
        if any(each.ignore for each in rows):
            continue
        scaling = next((each for each in rows if each.rescales), _NO_QUIRK)
        placeholders = _all_ones(point, field).union(
            each.placeholder for each in rows if each.placeholder is not None
        )
        found.append(Gauge(point, field, scaling, placeholders))
    return found


def _all_ones(point: Point, field: Field) -> frozenset[int]:
    """Return the numbers made of ones with which any maker says "no value"."""
    ones = (1 << field.size) - 1
    if point.key == readings.BATTERY_RUNTIME.key:
        # A wider field may hold a 16-bit count that has reached its end.
        return frozenset({ones, _ALL_ONES_16_BITS})
    never = point.key in _NEVER_255 or point.quantity is Quantity.DELAY
    return frozenset({ones} if never or ones >= _ALL_ONES_16_BITS else ())
