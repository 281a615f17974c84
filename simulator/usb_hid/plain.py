"""Units of makers that no table knows, and one that replays given bytes."""

from collections.abc import Mapping
from dataclasses import replace

from simulator.usb import Identity, Interface

from .forms import (
    BATTERY,
    BEEPER,
    DECIHERTZ,
    DECIVOLTS,
    DELAY,
    INPUT,
    OUTPUT,
    PERCENT,
    SECONDS,
    SUMMARY,
    TEST,
    UPS,
    WATTS,
    flags,
    padding,
    status,
    strings,
)
from .layout import Field, Group
from .ups import HidUps

# pid.codes keeps its products 0001 to 0010 for tests, so no real unit has them.
_TEST_VENDOR = 0x1209
_SHUTDOWN = Field(0x10, 0x84_57, "shutdown", DELAY, "w")
_STARTUP = Field(0x11, 0x84_56, "startup", DELAY, "w")


def _layout(*timers: Field) -> Group:
    return Group(
        UPS,
        Group(
            SUMMARY,
            *strings(1, 1, 1),
            Field(1, 0x85_2C, 2),
            status(
                *flags(2, "good failure overload overheated imminent battery_low"),
                *flags(2, "charging discharging replace_battery mains battery_present"),
                padding(2, 5),
            ),
            Field(3, 0x85_66, "charge", PERCENT, "i"),
            Field(3, 0x85_68, "runtime", SECONDS, "i"),
            Field(4, 0x84_5A, "beeper", BEEPER, "w"),
            *timers,
        ),
        Group(
            BATTERY,
            Field(5, 0x84_30, "battery_voltage", DECIVOLTS),
            Field(5, 0x84_40, "nominal_battery_voltage", DECIVOLTS),
            Field(6, 0x84_58, "test", TEST, "w"),
        ),
        Group(
            INPUT,
            Field(7, 0x84_30, "input_voltage", DECIVOLTS),
            Field(7, 0x84_32, "input_frequency", DECIHERTZ),
        ),
        Group(
            OUTPUT,
            Field(8, 0x84_30, "output_voltage", DECIVOLTS),
            Field(8, 0x84_35, "load"),
            Field(9, 0x84_44, "rated_watts", WATTS),
        ),
        kind=1,
    )


def generic() -> HidUps:
    """Return a unit of an unknown maker that follows the class to the letter."""
    identity = Identity(_TEST_VENDOR, 1, "Simulated", "Class UPS 1500", "SIM0001")
    return HidUps(identity, _layout(_SHUTDOWN, _STARTUP))


def no_return() -> HidUps:
    """Return a unit that can cut its output but never restore it.

    It pushes nothing, has no serial number, and its first interface is a keyboard.
    """
    unit = HidUps(Identity(_TEST_VENDOR, 2, "Simulated", "One-way"), _layout(_SHUTDOWN))
    unit.pushes = False
    unit.put_keyboard_first()
    return unit


def replay(
    identity: Identity, descriptor: bytes, features: Mapping[int, bytes]
) -> HidUps:
    """Return a device with any descriptor, which stalls all but these reports."""
    unit = HidUps(identity, Group(UPS))
    unit.identity = replace(identity, interfaces=(Interface(descriptor),))
    unit.replies = dict(features)
    return unit
