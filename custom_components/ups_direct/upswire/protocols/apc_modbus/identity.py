"""What the unit is: its identity, its ratings and its parts."""

from ...model import readings
from ...model.features import Kind, Rank, Reading
from ...model.snapshot import Identity, Value
from .codec import Image
from .tables import registers, states

_BATTERY_SKU = Reading("battery_part", "Replacement battery", Kind.TEXT, rank=Rank.RARE)
_EXTERNAL_SKU = Reading(
    "external_battery_part", "Replacement external battery", Kind.TEXT, rank=Rank.RARE
)
_MANUFACTURED = Reading(
    "manufacture_date", "Date of manufacture", Kind.DATE, rank=Rank.RARE
)

FEATURES = (
    readings.RATED_POWER,
    readings.RATED_APPARENT_POWER,
    readings.RATED_VOLTAGE,
    states.FREQUENCY_SETTING.reading,
    _BATTERY_SKU,
    _EXTERNAL_SKU,
    _MANUFACTURED,
)

# By bit. For a split-phase setting, the voltage between a phase and neutral.
_VOLTAGES = {
    **dict(enumerate((100, 120, 200, 208, 220, 230, 240))),
    11: 110,
    13: 120,
    14: 120,
    15: 120,
    16: 100,
    18: 115,
    19: 125,
}


def decode(image: Image) -> Identity:
    """Return who the unit is. Only the SKU tells an SMT from an SMX or SMC."""
    model, sku = registers.MODEL.text(image), registers.SKU.text(image)
    return Identity(
        manufacturer="APC",
        model=f"{model} ({sku})" if model and sku else model or sku,
        serial_number=registers.SERIAL_NUMBER.text(image),
        firmware=registers.FIRMWARE.text(image),
    )


def values(image: Image) -> dict[str, Value]:
    """Return the ratings and parts."""
    voltage = registers.VOLTAGE_SETTING.bits(image)
    voltage = voltage or registers.LONG_VOLTAGE_SETTING.bits(image)
    return {
        readings.RATED_POWER.key: registers.RATED_WATTS.integer(image) or None,
        readings.RATED_APPARENT_POWER.key: registers.RATED_VA.integer(image) or None,
        readings.RATED_VOLTAGE.key: _VOLTAGES.get(voltage.bit_length() - 1),
        states.FREQUENCY_SETTING.reading.key: states.FREQUENCY_SETTING.decode(image),
        _BATTERY_SKU.key: registers.BATTERY_SKU.text(image),
        _EXTERNAL_SKU.key: registers.EXTERNAL_BATTERY_SKU.text(image),
        _MANUFACTURED.key: registers.MANUFACTURED.day(image),
    }


def features(image: Image) -> list[Reading]:
    """Return the readings that the unit has."""
    found = values(image)
    return [reading for reading in FEATURES if found[reading.key] is not None]
