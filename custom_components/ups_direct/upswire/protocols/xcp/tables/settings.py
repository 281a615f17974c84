"""The standard parameters: settings where they can be written, else readings."""

from dataclasses import dataclass, replace

from ....model import commands
from ....model.features import Kind, Rank, Reading, Setting
from ....model.parameters import Parameter
from ....model.snapshot import Value

HORN, RESTART_DELAY, OUTPUT_VOLTAGE, FLAGS, BATTERY_STRINGS = 6, 7, 11, 12, 15
HORN_MUTED = 2
_AUTODETECT = 0xFFFF


@dataclass(frozen=True, slots=True)
class Standard:
    """One parameter, or one flag of the parameter that holds flags."""

    number: int
    setting: Setting
    reading: Reading | None
    scale: float = 1
    """What one step on the wire is worth."""
    bit: int = 0

    def decode(self, raw: int) -> Value:
        """Return the value of a word from the unit."""
        accepts = self.setting.accepts
        if raw == _AUTODETECT:
            return None
        if accepts.choices:
            return dict(enumerate(accepts.choices)).get(raw)
        if accepts.type is bool:
            # The high byte says which flags the unit has.
            return bool(raw >> self.bit & 1) if raw >> 8 >> self.bit & 1 else None
        if accepts.unit == "°C":
            return int.from_bytes([raw & 0xFF], signed=True)
        return round(raw * self.scale, 2)

    def encode(self, value: str | float, present: int) -> int:
        """Return the word for a value. Other flags stay as in `present`."""
        accepts = self.setting.accepts
        if isinstance(value, str):
            return list(accepts.choices).index(value)
        if isinstance(value, bool):
            return present & present >> 8 & ~(1 << self.bit) | value << self.bit
        return int(value) & 0xFF if accepts.unit == "°C" else round(value / self.scale)


_KINDS = {
    "V": Kind.VOLTAGE,
    "Hz": Kind.FREQUENCY,
    "s": Kind.DURATION,
    "%": Kind.PERCENT,
    "°C": Kind.TEMPERATURE,
}


def _number(
    number: int,
    name: str,
    limits: tuple[int, int, str | None],
    *,
    scale: float = 1,
    power: bool = True,
    rank: Rank = Rank.RARE,
) -> Standard:
    key = name.lower().replace(" ", "_")
    minimum, maximum, unit = limits
    kind = float if scale < 1 else int
    accepts = Parameter("value", kind, minimum=minimum, maximum=maximum, unit=unit)
    reading = Reading(
        key, name, _KINDS.get(unit or "", Kind.NUMBER), rank=Rank.RARE, rating=True
    )
    setting = Setting(key, name, accepts, power=power, rank=rank)
    return Standard(number, setting, reading, scale)


def _flag(bit: int, key: str, name: str, *, power: bool) -> Standard:
    setting = Setting(key, name, commands.SWITCH, power=power, rank=Rank.RARE)
    return Standard(
        FLAGS, setting, Reading(key, name, Kind.FLAG, rank=Rank.RARE), bit=bit
    )


_HORN_STATES = {"disabled": "Disabled", "enabled": "Enabled", "muted": "Muted"}
_SECONDARY = Rank.SECONDARY

STANDARD = (
    _number(1, "Frequency tolerance", (0, 5, "Hz"), scale=0.01),
    _number(2, "Bypass or boost low limit", (0, 460, "V")),
    _number(3, "Bypass or buck high limit", (110, 540, "V")),
    _number(4, "Phase tolerance", (5, 120, "°")),
    _number(5, "Low battery time", (60, 1800, "s"), scale=60, rank=_SECONDARY),
    Standard(
        HORN,
        Setting(
            "horn", "Horn", Parameter("value", str, choices=_HORN_STATES), power=False
        ),
        Reading("horn", "Horn", Kind.STATE, _HORN_STATES, rank=Rank.RARE),
    ),
    _number(RESTART_DELAY, "Restart delay", (0, 18000, "s"), rank=_SECONDARY),
    _number(8, "Charge needed to restart", (0, 100, "%"), rank=_SECONDARY),
    _number(9, "Low temperature limit", (-128, 127, "°C"), power=False),
    _number(10, "High temperature limit", (0, 127, "°C"), power=False),
    # Where it cannot be written, the rated voltage says the same.
    replace(
        _number(OUTPUT_VOLTAGE, "Nominal output voltage", (1, 460, "V")), reading=None
    ),
    _flag(0, "site_wiring_check", "Site wiring check", power=False),
    _flag(1, "input_voltage_detection", "Input voltage detection", power=True),
    _number(13, "Sleep below load", (0, 100, "%")),
    _number(14, "Sleep delay", (0, 15300, "s"), scale=60),
    _number(BATTERY_STRINGS, "Battery strings", (1, 255, None)),
    _number(16, "Output voltage low limit", (0, 1000, "V")),
    _number(17, "Output voltage high limit", (0, 1000, "V")),
    _number(18, "Nominal battery voltage", (1, 1000, "V")),
    _number(19, "Battery equalizing voltage", (1, 1000, "V")),
)
STANDARD_BY_KEY = {each.setting.key: each for each in STANDARD}

STRATEGIES = {1: "high_alert", 2: "standard", 3: "high_efficiency"}
FORCE_HIGH_EFFICIENCY = 4


def power_strategy(numbers: frozenset[int]) -> Setting:
    """Return the setting, with the strategies that a unit lists."""
    choices = {
        key: key.replace("_", " ").capitalize()
        for number, key in STRATEGIES.items()
        if number in numbers
    }
    accepts = Parameter("value", str, choices=choices)
    # In high efficiency the load runs on the bypass.
    return Setting("power_strategy", "Power strategy", accepts, power=True)


POWER_STRATEGY = power_strategy(frozenset(STRATEGIES))

_DELAY_OR_NEVER = Parameter("value", int, minimum=-1, maximum=32767, unit="s")
AUTO_OFF = Setting(
    "outlet_{n}_auto_off_delay", "{n} time on battery", _DELAY_OR_NEVER, power=True
)
AUTO_ON = Setting(
    "outlet_{n}_auto_on_delay", "{n} start delay", _DELAY_OR_NEVER, power=True
)

FEATURES = (
    *(each.setting for each in STANDARD),
    *(each.reading for each in STANDARD if each.reading),
    POWER_STRATEGY,
    AUTO_OFF,
    AUTO_ON,
    commands.OUTLET_SWITCH,
)
