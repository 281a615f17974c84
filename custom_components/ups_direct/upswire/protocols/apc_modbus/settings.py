"""The settings that the unit stores, and their registers."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta

from ...model.features import Rank, Setting
from ...model.parameters import Parameter
from ...model.snapshot import Value
from .codec import EPOCH, Field, Image
from .groups import Group
from .tables import registers

MAX_DELAY_SECONDS = 32767
_LAST_DAY = EPOCH + timedelta(0xFFFE)

_SECONDS = Parameter("value", int, minimum=0, maximum=MAX_DELAY_SECONDS, unit="s")
# Each model has its own narrower range, which no register tells.
_VOLTS = Parameter("value", int, minimum=50, maximum=300, unit="V")


@dataclass(frozen=True, slots=True)
class Stored:
    """A setting of one unit, and where it is kept."""

    setting: Setting
    register: Field
    zero_is_a_value: bool = field(default=True, kw_only=True)

    def exists(self, image: Image) -> bool:
        """Whether the unit has it."""
        raw = self.register.integer(image)
        return raw is not None and (self.zero_is_a_value or raw != 0)

    def decode(self, image: Image) -> Value:
        """Return its value."""
        accepts = self.setting.accepts
        if accepts.choices:
            by_bit = {1 << bit: key for bit, key in enumerate(accepts.choices)}
            return by_bit.get(self.register.bits(image))
        if accepts.type is str:
            return self.register.text(image)
        if issubclass(accepts.type, date):
            return self.register.day(image)
        return self.register.integer(image)

    def encode(self, value: int | str | date) -> list[int]:
        """Return the registers for a value, or say why it does not fit."""
        named = Parameter(self.setting.key, self.setting.accepts.type)
        if choices := list(self.setting.accepts.choices):
            value = 1 << choices.index(str(value))
        elif isinstance(value, date):
            if not EPOCH < value <= _LAST_DAY:
                reason = f"it must be after {EPOCH} and no later than {_LAST_DAY}"
                raise named.invalid(str(value), reason)
            value = (value - EPOCH).days
        elif isinstance(value, str) and not (value.isascii() and value.isprintable()):
            raise named.invalid(value, "the UPS takes only printable ASCII")
        return self.register.encode(value)


def _choice(choices: Mapping[str, str]) -> Parameter:
    """Make a parameter whose choices stand for bits, from bit 0 up."""
    return Parameter("value", str, choices=choices)


def _rare(key: str, name: str, accepts: Parameter, *, power: bool) -> Setting:
    return Setting(key, name, accepts, power=power, rank=Rank.RARE)


_SENSITIVITIES = {"normal": "Normal", "reduced": "Reduced", "low": "Low"}
_TEST_INTERVALS = {
    "never": "Never",
    "start_up": "At start-up",
    "every_7_days": "At start-up and every 7 days",
    "every_14_days": "At start-up and every 14 days",
    "7_days_after_test": "At start-up and 7 days after the last test",
    "14_days_after_test": "At start-up and 14 days after the last test",
}

_OF_THE_UNIT = (
    Stored(
        Setting(
            "battery_installation_date",
            "Battery installation date",
            Parameter("value", date),
            power=False,
        ),
        registers.BATTERY_INSTALLED,
    ),
    Stored(
        _rare("ups_name", "UPS name", Parameter("value", str, maximum=16), power=False),
        registers.NAME,
    ),
    Stored(
        _rare("test_interval", "Automatic test", _choice(_TEST_INTERVALS), power=False),
        registers.TEST_INTERVAL,
        zero_is_a_value=False,
    ),
    Stored(
        _rare("high_transfer_voltage", "High transfer voltage", _VOLTS, power=True),
        registers.HIGH_TRANSFER,
        zero_is_a_value=False,
    ),
    Stored(
        _rare("low_transfer_voltage", "Low transfer voltage", _VOLTS, power=True),
        registers.LOW_TRANSFER,
        zero_is_a_value=False,
    ),
    Stored(
        _rare("sensitivity", "Sensitivity", _choice(_SENSITIVITIES), power=True),
        registers.SENSITIVITY,
        zero_is_a_value=False,
    ),
)


def _of_a_group(
    key: str, name: str, rank: Rank, accepts: Parameter = _SECONDS
) -> Setting:
    return Setting(
        f"outlet_{{n}}_{key}", f"{{n}} {name}", accepts, power=True, rank=rank
    )


OFF_DELAY = _of_a_group("off_delay", "off delay", Rank.SECONDARY)
ON_DELAY = _of_a_group("on_delay", "on delay", Rank.SECONDARY)
_RULES = Parameter("value", int, minimum=0, maximum=0b111111)

_OF_EACH_GROUP = {
    OFF_DELAY: registers.OFF_DELAY,
    ON_DELAY: registers.ON_DELAY,
    _of_a_group("stay_off", "stay-off time", Rank.SECONDARY): registers.STAY_OFF,
    _of_a_group("return_runtime", "runtime needed to return", Rank.RARE): (
        registers.RETURN_RUNTIME
    ),
    _of_a_group("shed_rules", "load shedding rules", Rank.LIBRARY, _RULES): (
        registers.SHED_RULES
    ),
    _of_a_group("shed_runtime", "shed at runtime left", Rank.LIBRARY): (
        registers.SHED_RUNTIME
    ),
    _of_a_group("shed_after", "shed after time on battery", Rank.LIBRARY): (
        registers.SHED_AFTER
    ),
}

FEATURES = (*(stored.setting for stored in _OF_THE_UNIT), *_OF_EACH_GROUP)


def of_group(setting: Setting, group: Group) -> Stored:
    """Return one group's instance of a setting."""
    return Stored(setting.numbered(group.number), _OF_EACH_GROUP[setting][group.number])


def present(groups: Iterable[Group], image: Image) -> Iterator[Stored]:
    """Yield the settings that the unit has."""
    of_groups = (
        of_group(setting, group)
        for group in groups
        if group.switchable
        for setting in _OF_EACH_GROUP
    )
    return (each for each in (*_OF_THE_UNIT, *of_groups) if each.exists(image))
