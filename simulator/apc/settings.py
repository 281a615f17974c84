"""What is fixed for a model, and the settings that a host may write."""

from collections.abc import Container, Mapping
from dataclasses import dataclass

SECONDS = range(32768)
BATTERY_INSTALLED = 595
OUTPUT_FREQUENCY = 593


@dataclass(frozen=True)
class Setting:
    """A register that a host may write."""

    name: str
    default: int
    allowed: Container[int]


@dataclass(frozen=True)
class Model:
    """The facts in which one Smart-UPS differs from another."""

    inventory: Mapping[int, int | bytes]
    settings: Mapping[int, Setting]
    rated_va: int
    rated_watts: int
    voltage: int
    frequency: int
    battery_voltage: int
    switched_groups: int
    functions: frozenset[int]
    has_bypass: bool


COMMON_SETTINGS = {
    BATTERY_INSTALLED: Setting("battery_installed", 9200, range(0xFFFF)),
    1024: Setting("test_interval", 16, (1, 2, 16, 32)),
}


def load_shed_settings(switched_groups: int) -> dict[int, Setting]:
    """Return the load-shedding rules, which are stored but not acted on."""
    addresses = [(1054, 1072, 1073)]
    addresses += [(1056 + 2 * i, 1064 + i, 1068 + i) for i in range(switched_groups)]
    settings = {}
    for rule, runtime, on_battery in addresses:
        settings[rule] = Setting(f"shed_rule_{rule}", 0, range(64))
        settings[runtime] = Setting(f"shed_runtime_{runtime}", 32767, SECONDS)
        settings[on_battery] = Setting(f"shed_time_{on_battery}", 32767, SECONDS)
    return settings
