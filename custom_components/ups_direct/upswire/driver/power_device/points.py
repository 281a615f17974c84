"""Where the power device class keeps each value. No I/O."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto

from ...links.descriptor import Field, ReportKind
from ...model import readings

# Collections, on the Power Device page.
PRESENT_STATUS = 0x84_0002
UPS = 0x84_0004
BATTERY_SYSTEM = 0x84_0010
BATTERY = 0x84_0012
CONVERTER = 0x84_0016
INPUT = 0x84_001A
OUTPUT = 0x84_001C
FLOW = 0x84_001E
OUTLET = 0x84_0020
SUMMARY = 0x84_0024

_USUAL_INDEX = {INPUT: 1, FLOW: 4}
"""Where collections are numbered: mains is the first input, the output the 4th flow."""


class Quantity(Enum):
    """What a value measures, which says how its unit and exponent apply."""

    PLAIN = auto()
    """Percentages, codes and the runtime, whose units are only ever inherited."""
    FLAG = auto()
    ELECTRIC = auto()
    TEMPERATURE = auto()
    DELAY = auto()


@dataclass(frozen=True, slots=True)
class Place:
    """A usage in a collection. Report ids mean nothing from one unit to the next."""

    usage: int
    collection: int
    index: int | None = None

    def holds(self, field: Field, *, flag: bool) -> bool:
        """Whether the field is here. A flag may lie in the collection's status."""
        if field.usage != self.usage or not field.path or field.path[0].usage != UPS:
            return False
        in_status = field.path[-1].usage == PRESENT_STATUS
        parent = field.path[-2 if flag and in_status else -1]
        usual = self.index is None and parent.index == _USUAL_INDEX.get(parent.usage)
        return parent.usage == self.collection and (usual or parent.index == self.index)


@dataclass(frozen=True, slots=True)
class Point:
    """One value, and the places where a unit may keep it, best first."""

    key: str
    quantity: Quantity
    places: tuple[Place, ...]

    def find(self, fields: Iterable[Field]) -> list[Field]:
        """Return the fields that can be read for this value, best first."""
        flag = self.quantity is Quantity.FLAG
        ranked = sorted(
            (each for each in fields if each.kind is not ReportKind.OUTPUT),
            key=lambda each: (
                # One report then brings all the flags.
                all(step.usage != PRESENT_STATUS for step in each.path),
                any(step.usage == SUMMARY for step in each.path[:-1]),
            ),
        )
        found = [f for at in self.places for f in ranked if at.holds(f, flag=flag)]
        if self.quantity is Quantity.DELAY:
            # An outlet's delay cannot stand in for that of the whole output.
            return [each for each in found if each.path[-1].usage != OUTLET] or found
        return found


def point(key: str, quantity: Quantity, usage: int, *collections: int) -> Point:
    """Make the point for one usage in any of several collections."""
    return Point(key, quantity, tuple(Place(usage, each) for each in collections))


def _flag(key: str, *usages: int, within: tuple[int, ...] = ()) -> Point:
    collections = within or (SUMMARY, UPS, BATTERY, CONVERTER, OUTPUT)
    places = (Place(usage, each) for usage in usages for each in collections)
    return Point(key, Quantity.FLAG, tuple(places))


def _battery_flag(key: str, usage: int) -> Point:
    # Some Tripp Lite units have these on the Power Device page.
    return _flag(
        key, 0x85_0000 | usage, 0x84_0000 | usage, within=(SUMMARY, UPS, BATTERY)
    )


def _electric(key: str, usage: int, *collections: int) -> Point:
    return point(key, Quantity.ELECTRIC, usage, *collections)


AC_PRESENT = _battery_flag("ac_present", 0xD0)
CHARGING = _battery_flag(readings.CHARGING.key, 0x44)
DISCHARGING = _battery_flag("discharging", 0x45)
REPLACE_BATTERY = _battery_flag(readings.REPLACE_BATTERY.key, 0x4B)
BELOW_CAPACITY_LIMIT = _flag("below_capacity_limit", 0x85_0042)
TIME_LIMIT_EXPIRED = _flag("time_limit_expired", 0x85_0043)
SHUTDOWN_IMMINENT = _flag("shutdown_imminent", 0x84_0069)
BATTERY_PRESENT = _flag("battery_present", 0x85_00D1)
OVERLOAD = _flag(readings.OVERLOAD.key, 0x84_0065)
INTERNAL_FAILURE = _flag("internal_failure", 0x84_0062)
OVERHEATED = _flag("overheated", 0x84_0067)
COMMUNICATION_LOST = _flag("communication_lost", 0x84_0073)
GOOD = _flag("good", 0x84_0061, within=(SUMMARY,))
BOOST = _flag("boost", 0x84_006E, within=(OUTPUT, INPUT, CONVERTER, UPS))
BUCK = _flag("buck", 0x84_006F, within=(OUTPUT, INPUT, CONVERTER, UPS))
BYPASS = Point("bypass", Quantity.FLAG, (Place(0x84_006D, INPUT, 2),))
MANUAL_BYPASS = Point("manual_bypass", Quantity.FLAG, (Place(0x84_006D, INPUT, 4),))
ECO = Point("eco", Quantity.FLAG, (Place(0x84_006D, INPUT, 5),))

FLAGS = (
    AC_PRESENT,
    CHARGING,
    DISCHARGING,
    REPLACE_BATTERY,
    BELOW_CAPACITY_LIMIT,
    TIME_LIMIT_EXPIRED,
    SHUTDOWN_IMMINENT,
    BATTERY_PRESENT,
    OVERLOAD,
    INTERNAL_FAILURE,
    OVERHEATED,
    COMMUNICATION_LOST,
    GOOD,
    BOOST,
    BUCK,
    BYPASS,
    MANUAL_BYPASS,
    ECO,
)

_PLAIN = Quantity.PLAIN
_RATED = (FLOW, OUTPUT, CONVERTER)

CAPACITY_MODE = point("capacity_mode", _PLAIN, 0x85_002C, SUMMARY, BATTERY)
FULL_CAPACITY = point("full_capacity", _PLAIN, 0x85_0067, SUMMARY, BATTERY)

METERS = (
    point(readings.BATTERY_CHARGE.key, _PLAIN, 0x85_0066, SUMMARY, BATTERY),
    point(readings.BATTERY_RUNTIME.key, _PLAIN, 0x85_0068, SUMMARY, BATTERY),
    _electric(readings.BATTERY_VOLTAGE.key, 0x84_0030, BATTERY, SUMMARY),
    _electric(readings.INPUT_VOLTAGE.key, 0x84_0030, INPUT),
    _electric(readings.INPUT_CURRENT.key, 0x84_0031, INPUT),
    _electric(readings.INPUT_FREQUENCY.key, 0x84_0032, INPUT),
    _electric(readings.OUTPUT_VOLTAGE.key, 0x84_0030, OUTPUT),
    _electric(readings.OUTPUT_CURRENT.key, 0x84_0031, OUTPUT),
    _electric(readings.OUTPUT_FREQUENCY.key, 0x84_0032, OUTPUT),
    _electric(readings.APPARENT_POWER.key, 0x84_0033, OUTPUT),
    _electric(readings.POWER.key, 0x84_0034, OUTPUT),
    point(readings.LOAD.key, _PLAIN, 0x84_0035, OUTPUT, CONVERTER, SUMMARY, OUTLET),
    point(readings.TEMPERATURE.key, Quantity.TEMPERATURE, 0x84_0036, SUMMARY, UPS),
    point(
        readings.BATTERY_TEMPERATURE.key,
        Quantity.TEMPERATURE,
        0x84_0036,
        BATTERY,
        BATTERY_SYSTEM,
    ),
)
"""Each has the key of the reading that it gives."""

RATINGS = (
    _electric(readings.RATED_BATTERY_VOLTAGE.key, 0x84_0040, BATTERY, SUMMARY),
    _electric(readings.RATED_VOLTAGE.key, 0x84_0040, FLOW, OUTPUT, INPUT),
    _electric(readings.RATED_FREQUENCY.key, 0x84_0042, FLOW, OUTPUT),
    _electric(readings.RATED_APPARENT_POWER.key, 0x84_0043, *_RATED),
    _electric(readings.RATED_POWER.key, 0x84_0044, *_RATED),
)

STANDARD = (*FLAGS, *METERS, *RATINGS, CAPACITY_MODE, FULL_CAPACITY)
