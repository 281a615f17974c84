"""Where a maker departs from the class, as rows of data.

A new quirk is one row of `QUIRKS`: which units, what to do, and the source. It either
corrects the values named in `keys`, or gives the units a `Behaviour`:

    Quirk(units=Units(0x1234), keys=("battery_voltage",), factor=0.1, source=...)
    Quirk(units=Units(0x1234, [0x0001]), behaviour=Behaviour.GOOD_IS_OUTPUT, source=...)
"""

from collections.abc import Container
from dataclasses import dataclass
from enum import Enum, auto

from ...links.descriptor import Field

VOLT, WATT, KELVIN = 0xF0D121, 0xD121, 0x10001

APC, CYBERPOWER, DELTA, EATON, ECOFLOW = 0x051D, 0x0764, 0x05DD, 0x0463, 0x3746
OPENUPS, PHOENIXTEC, POWERCOM, TRIPP_LITE = 0x04D8, 0x06DA, 0x0D9F, 0x09AE

_REBRANDED = {
    (0x0483, 0xA430): CYBERPOWER,  # Cyber Energy, by NUT's CyberPower subdriver
}
"""Units that one maker builds, and that are sold under another's vendor id."""

_NUT = "https://github.com/networkupstools/nut"
_FIXTURES = "https://github.com/maverick1982/esp32-nut, test/fixtures"

_VOLTAGES = ("input_voltage", "output_voltage")
_FREQUENCIES = ("input_frequency", "output_frequency")
_CURRENTS = ("input_current", "output_current")
_DELAYS = ("shutdown_delay", "startup_delay")


class Behaviour(Enum):
    """A way in which some units differ that is more than a wrong number."""

    GOOD_IS_OUTPUT = auto()
    """The flag Good is clear exactly while the output is off."""
    GOOD_HINTS_AT_OUTPUT = auto()
    """The same, but trusted only if no output voltage says otherwise."""
    CUTS_AT_CHARGE_LIMIT = auto()
    """The output goes at RemainingCapacityLimit, and no flag warns of that."""
    ZERO_STARTUP_WAITS_FOR_MAINS = auto()
    """Any other start-up delay than 0 would start the output without mains."""
    SHUTDOWN_BY_INDEX = auto()
    """The output's shutdown delay takes an index into a list of times."""
    BEEPER_IS_ON_OR_OFF = auto()
    """The beeper takes 1 for on and 0 for off, and cannot be muted."""


@dataclass(frozen=True, slots=True)
class Units:
    """Which units a row is about. What is left out matches any."""

    vendor: int | None = None
    products: Container[int] | None = None
    strings: tuple[str, str] | None = None
    """The manufacturer and the product, for a unit that has no id of its own."""

    def include(self, ids: tuple[int, int], strings: tuple[str, str]) -> bool:
        """Whether the unit with these ids and USB strings is one of them."""
        return (
            self.vendor in (None, ids[0], maker_of(ids))
            and (self.products is None or ids[1] in self.products)
            and self.strings in (None, strings)
        )


_ANY_UNIT = Units()


@dataclass(frozen=True, slots=True, kw_only=True)
class Quirk:
    """What is known of some units, and where that was published."""

    source: str
    units: Units = _ANY_UNIT
    behaviour: Behaviour | None = None

    keys: tuple[str, ...] = ()
    exponent: int | None = None
    unit: int | None = None
    bits: int | None = None
    """These three narrow `keys` to the fields that are declared so."""

    ignore: bool = False
    """Treat the unit as not having the value, for reading and for writing."""
    placeholder: int | None = None
    """The raw number that the unit gives when it has no value."""

    scale: float | None = None
    """What a raw 1 really is, whatever the descriptor says."""
    factor: float = 1
    """What corrects the descriptor's result."""
    above_rating: float | None = None
    """`factor` applies only to a battery voltage beyond this many times its rating."""
    ceiling: float | None = None
    """A result above this is something else than its name says."""

    @property
    def rescales(self) -> bool:
        """Whether it is about scale. Of such rows, only a field's first applies."""
        return (self.scale, self.factor, self.ceiling) != (None, 1, None)

    def applies(self, key: str, field: Field) -> bool:
        """Whether it is about this field, on one of its units."""
        return (
            key in self.keys
            and self.exponent in (None, field.exponent)
            and self.unit in (None, field.unit)
            and self.bits in (None, field.size)
        )


def maker_of(ids: tuple[int, int]) -> int:
    """Return the vendor id of whoever built the unit."""
    return _REBRANDED.get(ids, ids[0])


def quirks_of(ids: tuple[int, int], strings: tuple[str, str] = ("", "")) -> list[Quirk]:
    """Return the rows for a unit. `strings` are its manufacturer and its product."""
    return [each for each in QUIRKS if each.units.include(ids, strings)]


QUIRKS = (
    # Tripp Lite 3016 and 3024, Liebert PSA5 and Legrand Keor SP share one layout.
    Quirk(
        keys=(*_VOLTAGES, *_FREQUENCIES, *_CURRENTS, "battery_voltage"),
        exponent=1,
        scale=0.1,
        source=f"{_NUT}/issues/414, 2816 and 3540",
    ),
    # Tripp Lite's own start-up delay is in minutes, which not all its units declare.
    Quirk(keys=("startup_minutes",), scale=60, source=f"{_NUT}/issues/1268"),
    Quirk(
        units=Units(CYBERPOWER),
        keys=_FREQUENCIES,
        unit=VOLT,
        scale=0.1,
        source=f"{_FIXTURES}: CyberPower UT850EG",
    ),
    Quirk(
        units=Units(CYBERPOWER, [0x0501]),
        keys=("battery_voltage",),
        factor=2 / 3,
        above_rating=1.4,
        source=f"{_NUT}: the CyberPower subdriver",
    ),
    # Older PFCLCD units do not measure it, and give 24 V on 12 V models too.
    Quirk(
        units=Units(CYBERPOWER),
        keys=("battery_voltage",),
        bits=8,
        placeholder=0xF0,
        source=f"{_NUT}/issues/437 and 459",
    ),
    Quirk(
        units=Units(CYBERPOWER),
        behaviour=Behaviour.ZERO_STARTUP_WAITS_FOR_MAINS,
        source=f"{_NUT}/issues/578 and 625",
    ),
    Quirk(
        units=Units(DELTA),
        behaviour=Behaviour.GOOD_HINTS_AT_OUTPUT,
        source=f"{_NUT}: the Delta subdriver",
    ),
    # Only some series keep the battery's voltage in the summary. The limit is ours.
    Quirk(
        units=Units(EATON),
        keys=("battery_voltage",),
        ceiling=99,
        source=f"{_NUT}: the MGE subdriver",
    ),
    Quirk(
        units=Units(EATON),
        behaviour=Behaviour.GOOD_IS_OUTPUT,
        source=f"{_NUT}: the MGE subdriver",
    ),
    Quirk(
        units=Units(ECOFLOW),
        keys=("battery_runtime",),
        scale=60,
        placeholder=0x1733,
        source=f"{_NUT}: the EcoFlow subdriver; https://github.com/greyltc/r3pcomms",
    ),
    # It takes these writes and does nothing, and its rated power is its watt-hours.
    Quirk(
        units=Units(ECOFLOW),
        keys=("beeper", *_DELAYS, "rated_power"),
        ignore=True,
        source=f"{_NUT}: the EcoFlow subdriver",
    ),
    Quirk(
        units=Units(ECOFLOW),
        behaviour=Behaviour.CUTS_AT_CHARGE_LIMIT,
        source=f"{_NUT}/issues/3068, and the EcoFlow subdriver",
    ),
    # GoldenMate: the delays never change and switch nothing. The rating is one cell's.
    *(
        Quirk(
            units=units,
            keys=(*_DELAYS, "rated_battery_voltage"),
            ignore=True,
            source=f"{_NUT}/issues/3015; github.com/CuriousTech/GoldenChute/issues/4",
        )
        for units in (
            Units(0x075D, [0x0300]),
            Units(strings=("-BMS-", "Smart-Battery")),
        )
    ),
    Quirk(
        units=Units(OPENUPS, [0xD005]),
        keys=_VOLTAGES,
        factor=0.1,
        source=f"{_FIXTURES}: WalleCube W150",
    ),
    # It shows a full battery as absent, and more current than it is rated for.
    Quirk(
        units=Units(OPENUPS, [0xD005]),
        keys=("battery_present", *_CURRENTS),
        ignore=True,
        source=f"{_FIXTURES}: WalleCube W150",
    ),
    # PowerWalker, Ippon and Salicru SOHO.
    Quirk(
        units=Units(PHOENIXTEC, [0xFFFF]),
        behaviour=Behaviour.GOOD_HINTS_AT_OUTPUT,
        source=f"{_NUT}: the Phoenixtec and Liebert subdriver",
    ),
    # Its summary has the voltage of the mains, and nothing has a unit.
    Quirk(
        units=Units(POWERCOM),
        keys=("battery_voltage", "rated_battery_voltage"),
        ignore=True,
        source=f"{_NUT}/issues/1695",
    ),
    Quirk(
        units=Units(POWERCOM),
        behaviour=Behaviour.SHUTDOWN_BY_INDEX,
        source=f"{_NUT}/issues/3324",
    ),
    Quirk(
        units=Units(POWERCOM),
        behaviour=Behaviour.BEEPER_IS_ON_OR_OFF,
        source=f"{_NUT}: the Powercom subdriver",
    ),
    Quirk(
        units=Units(TRIPP_LITE, [*range(0x1003, 0x1011), *range(0x2005, 0x2015)]),
        keys=("battery_voltage",),
        factor=0.1,
        source=f"{_NUT}: the Tripp Lite subdriver",
    ),
)
