"""Choose the best object for each reading, and read those."""

from collections.abc import Iterable, Iterator, MutableMapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ....model import readings
from ....model.features import Kind, Reading
from .. import codec
from ..channel.objects import Channel
from ..codec import Values
from ..tables import MIBS
from ..tables.mib import Meter, Mib
from . import checks, phases

_MIN_PACK_VOLTS = 4
"""Less is the voltage of one cell, or a placeholder."""
_TOTALS = {
    each.key: each for each in (readings.LOAD, readings.POWER, readings.APPARENT_POWER)
}
_ONLY_PER_PHASE = (
    readings.INPUT_VOLTAGE,
    readings.OUTPUT_VOLTAGE,
    readings.OUTPUT_CURRENT,
)


def _all_readings() -> Iterator[Reading]:
    for mib in MIBS:
        yield from (meter.reading for meter in mib.meters)
        for table in mib.phases:
            yield from (
                phases.between_lines(table.voltage.reading, n) for n in phases.PHASES
            )
            for column in (table.voltage, *table.others):
                yield column.reading
                if column.reading.kind is not Kind.FREQUENCY:
                    yield from (
                        phases.on_phase(column.reading, n) for n in phases.PHASES
                    )


FEATURES = tuple(dict.fromkeys(_all_readings()))


@dataclass(frozen=True, slots=True)
class Voltages:
    """The lowest of the input's phases, and the highest of the output's."""

    input: float | None = None
    output: float | None = None


def _number(meter: Meter, values: Values) -> float | None:
    reading = meter.reading
    number = codec.measure(values.get(meter.oid), reading.kind, meter.scale)
    if reading is readings.BATTERY_VOLTAGE and (number or 0) < _MIN_PACK_VOLTS:
        return None
    # Cards that have no sensor or no rating give 0.
    return (
        number or None if reading.rating or reading.kind is Kind.TEMPERATURE else number
    )


def _choose(candidates: Iterable[Meter], values: Values) -> dict[str, Meter]:
    """Return each reading's first object that is above 0, else 0, else a number."""

    def merit(meter: Meter) -> tuple[bool, ...]:
        number = _number(meter, values)
        return number is None, not number, meter.coarse

    numeric = (each for each in candidates if isinstance(values.get(each.oid), int))
    chosen: dict[str, Meter] = {}
    for meter in sorted(numeric, key=merit):
        key = meter.reading.key
        if key.startswith("bypass") and not _number(meter, values):
            continue  # a unit without a bypass has its table too, filled with zeros
        # A card that knows no runtime on mains may still know one in an outage.
        if _number(meter, values) is not None or key in readings.BATTERY_KEYS:
            chosen.setdefault(key, meter)
    for reading in _ONLY_PER_PHASE:
        if len(checks.keys_of(reading, chosen)) > 1:
            chosen.pop(reading.key, None)
    return chosen


class Meters:
    """The readings of one card. It outlives the link, and never loses a reading."""

    def __init__(self, channel: Channel, memory: MutableMapping[str, Any]) -> None:
        self.features: dict[str, Reading] = {}
        self._channel = channel
        self._memory = memory
        self._meters: dict[str, Meter] = {}
        self._runtime_counts = False

    async def survey(self, mibs: Sequence[Mib]) -> None:
        """Learn which readings there are, and where."""
        cells = await phases.survey(self._channel, mibs, self._memory)
        candidates = [
            meter
            for mib in mibs
            for meter in (
                *(replace(each, oid=mib.oid(each.oid)) for each in mib.meters),
                *cells[mib.name],
            )
        ]
        values = await self._channel.explore(each.oid for each in candidates)
        self._meters |= _choose(candidates, values)
        for key, value in self._decode(values).values.items():
            if value is not None or key in readings.BATTERY_KEYS:
                meter = self._meters.get(key)
                self.features[key] = meter.reading if meter else _TOTALS[key]

    async def read(self) -> checks.Measured:
        """Read all of them."""
        oids = (each.oid for each in self._meters.values())
        return self._decode(await self._channel.get(oids))

    def _decode(self, values: Values) -> checks.Measured:
        return checks.check(
            {key: _number(meter, values) for key, meter in self._meters.items()}
        )

    async def voltages(self) -> Voltages:
        """Read only what tells whether the input and the output are live."""
        sides = readings.INPUT_VOLTAGE, readings.OUTPUT_VOLTAGE
        keys = [key for side in sides for key in checks.keys_of(side, self._meters)]
        values = await self._channel.get(self._meters[key].oid for key in keys)
        read = checks.Measured({k: _number(self._meters[k], values) for k in keys})
        return Voltages(
            min(read.known(readings.INPUT_VOLTAGE), default=None),
            max(read.known(readings.OUTPUT_VOLTAGE), default=None),
        )

    def believable_runtime(
        self, seconds: float | None, *, on_battery: bool, low: bool
    ) -> float | None:
        """Return the runtime, unless it is a 0 that stands for "unknown".

        A 0 is true for a low battery, or if the runtime has fallen to it in an outage.
        """
        if seconds:
            self._runtime_counts = True
        elif seconds == 0 and not low:
            self._runtime_counts = self._runtime_counts and on_battery
            return seconds if self._runtime_counts else None
        return seconds
