"""Where a maker departs from the class, as rows of data."""

from collections.abc import Container
from dataclasses import dataclass

from ...links.descriptor import Field

VOLT, WATT, KELVIN = 0xF0D121, 0xD121, 0x10001

APC, CYBERPOWER, EATON, ECOFLOW = 0x051D, 0x0764, 0x0463, 0x3746
OPENUPS, POWERCOM, TRIPP_LITE = 0x04D8, 0x0D9F, 0x09AE

_NUT = "https://github.com/networkupstools/nut"
_FIXTURES = "https://github.com/maverick1982/esp32-nut, test/fixtures"

_VOLTAGES = ("input_voltage", "output_voltage")
_FREQUENCIES = ("input_frequency", "output_frequency")
_CURRENTS = ("input_current", "output_current")


@dataclass(frozen=True, slots=True, kw_only=True)
class Quirk:
    """Some values of some units, and what to do about them."""

    keys: tuple[str, ...]
    source: str

    vendor: int | None = None
    products: Container[int] | None = None
    exponent: int | None = None
    unit: int | None = None
    """These four say where it applies. None stands for any."""

    scale: float | None = None
    """What a raw 1 really is, whatever the descriptor says."""
    factor: float = 1
    """What corrects the descriptor's result."""
    above_rating: float | None = None
    """`factor` applies only to a battery voltage beyond this many times its rating."""
    ceiling: float | None = None
    """A result above this is something else than its name says."""
    ignore: bool = False

    def applies(self, ids: tuple[int, int], key: str, field: Field) -> bool:
        """Whether it is about this field of this unit."""
        return (
            key in self.keys
            and self.vendor in (None, ids[0])
            and (self.products is None or ids[1] in self.products)
            and self.exponent in (None, field.exponent)
            and self.unit in (None, field.unit)
        )


QUIRKS = (
    # Tripp Lite 3016 and 3024, Liebert PSA5 and Legrand Keor SP share one layout.
    Quirk(
        keys=(*_VOLTAGES, *_FREQUENCIES, *_CURRENTS, "battery_voltage"),
        exponent=1,
        scale=0.1,
        source=f"{_NUT}/issues/414, 2816 and 3540",
    ),
    Quirk(
        keys=_FREQUENCIES,
        vendor=CYBERPOWER,
        unit=VOLT,
        scale=0.1,
        source=f"{_FIXTURES}: CyberPower UT850EG",
    ),
    Quirk(
        keys=("battery_voltage",),
        vendor=CYBERPOWER,
        products=(0x0501,),
        factor=2 / 3,
        above_rating=1.4,
        source=f"{_NUT}: the CyberPower subdriver",
    ),
    Quirk(
        keys=("battery_voltage",),
        vendor=TRIPP_LITE,
        products=(*range(0x1003, 0x1011), *range(0x2005, 0x2015)),
        factor=0.1,
        source=f"{_NUT}: the Tripp Lite subdriver",
    ),
    # Only some series keep the battery's voltage in the summary. The limit is ours.
    Quirk(
        keys=("battery_voltage",),
        vendor=EATON,
        ceiling=99,
        source=f"{_NUT}: the MGE subdriver",
    ),
    # Its summary has the voltage of the mains, and nothing has a unit.
    Quirk(
        keys=("battery_voltage", "rated_battery_voltage"),
        vendor=POWERCOM,
        ignore=True,
        source=f"{_NUT}/issues/1695",
    ),
    Quirk(
        keys=_VOLTAGES,
        vendor=OPENUPS,
        products=(0xD005,),
        factor=0.1,
        source=f"{_FIXTURES}: WalleCube W150",
    ),
    # It shows a full battery as absent, and more current than it is rated for.
    Quirk(
        keys=("battery_present", *_CURRENTS),
        vendor=OPENUPS,
        products=(0xD005,),
        ignore=True,
        source=f"{_FIXTURES}: WalleCube W150",
    ),
    Quirk(
        keys=("battery_runtime",),
        vendor=ECOFLOW,
        scale=60,
        source=f"{_NUT}: the EcoFlow subdriver",
    ),
    # Tripp Lite's own start-up delay is in minutes, which not all its units declare.
    Quirk(keys=("startup_minutes",), scale=60, source=f"{_NUT}/issues/1268"),
    # It takes these writes, and does nothing.
    Quirk(
        keys=("beeper", "shutdown_delay", "startup_delay"),
        vendor=ECOFLOW,
        ignore=True,
        source=f"{_NUT}: the EcoFlow subdriver",
    ),
)
