"""Eaton's layout: indexed collections, and live values declared constant."""

from typing import override

from simulator.usb import Identity

from .forms import (
    BATTERY,
    BATTERY_SYSTEM,
    BYTE,
    BYTE_HERTZ,
    BYTE_VOLTS,
    CONVERTER,
    DECIHERTZ,
    DECIVOLTS,
    FLOW,
    INPUT,
    LONG_DELAY,
    OUTLET,
    OUTLET_SYSTEM,
    OUTPUT,
    SUMMARY,
    TUNNEL,
    UPS,
    VOLTS,
    WATTS,
    flags,
    status,
    strings,
)
from .layout import SECOND, WATT, Field, Form, Group
from .ups import HidUps


def _outlet(number: int) -> Group:
    """Return a switched outlet. Index 1 is the outlets that cannot be switched."""
    name, report = f"outlet{number}", 0x30 + 2 * number
    return Group(
        OUTLET,
        Field(0x0B, 0x84_21, number + 1, access="c"),
        Field(report, 0x84_57, f"{name}_shutdown", LONG_DELAY, "w"),
        Field(report + 1, 0x84_56, f"{name}_startup", LONG_DELAY, "w"),
        status(
            Field(0x02, 0x84_60, 1, access="ic"),
            Field(0x0C, 0x84_6C, 1, access="c"),
            Field(0x02, 0x84_6B, f"{name}_on", access="ic"),
        ),
        kind=0x81 + number,
    )


_LAYOUT = Group(
    UPS,
    Group(
        BATTERY_SYSTEM,
        Group(
            BATTERY,
            Field(0x20, 0x84_5A, "battery_beeper", access="w"),
            Field(0x24, 0x84_58, "test", access="w"),
        ),
    ),
    Field(0xFF, 0xFFFF_E0, "tunnel", TUNNEL),
    Group(
        FLOW,
        Field(0x0D, 0x84_43, "rated_va", WATTS, "c"),
        Field(0x0D, 0x84_42, "nominal_frequency", BYTE_HERTZ, "c"),
        Field(0x12, 0x84_40, "nominal_voltage", BYTE_VOLTS, "c"),
        kind=0x84,
    ),
    Group(
        OUTLET_SYSTEM,
        Group(
            OUTLET,
            # This is not the unit's rating.
            Field(0x11, 0x84_43, 25, Form(8, (0, 255), WATT, 7)),
            Field(0x0B, 0x84_21, 1, access="c"),
            status(Field(0x0C, 0x84_6C, 0, access="c")),
            kind=0x81,
        ),
        _outlet(1),
        _outlet(2),
    ),
    Group(
        CONVERTER,
        Group(
            INPUT,
            Field(0x0E, 0x84_32, "input_frequency", DECIHERTZ, "c"),
            status(*flags(0x04, "boost buck", "ic", BYTE)),
            Field(0x0E, 0x84_30, "input_voltage", VOLTS, "c"),
            Field(0x1B, 0xFFFF_43, "automatic_restart", Form(8, (0, 1)), "w"),
            kind=0x81,
        ),
        Group(
            OUTPUT,
            Field(0x0E, 0x84_34, "watts", WATTS, "c"),
            Field(0x0E, 0x84_33, "va", WATTS, "c"),
            Field(0x1A, 0xFFFF_4C, "sensitivity", Form(8, (0, 2)), "w"),
            Field(0x0E, 0x84_32, "output_frequency", DECIHERTZ, "c"),
            Field(0x13, 0x84_54, "high_transfer", VOLTS, "w"),
            Field(0x14, 0x84_53, "low_transfer", BYTE_VOLTS, "w"),
            Field(0x0E, 0x84_30, "output_voltage", BYTE_VOLTS, "c"),
        ),
    ),
    Group(
        SUMMARY,
        Field(0x1F, 0x84_5A, "beeper", access="w"),
        Field(0x0C, 0x85_2C, 2, access="c"),
        Field(0x09, 0x84_57, "shutdown", LONG_DELAY, "w"),
        Field(0x0A, 0x84_56, "startup", LONG_DELAY, "w"),
        *strings(0x10, 0x10, 0x10),
        Field(0x07, 0x84_35, "load", access="c"),
        status(
            *flags(0x01, "mains battery_low charging link_lost discharging -", "ic"),
            *flags(0x01, "good failure", "ic"),
            *flags(0x01, "replace_battery overload imminent", "ic", BYTE),
        ),
        Field(0x06, 0x85_66, "charge", access="ic"),
        Field(0x08, 0x85_29, "low_charge", access="w"),
        Field(0x06, 0x85_68, "runtime", Form(32, (0, 2**31 - 1), SECOND), "ic"),
        Field(0x07, 0x84_30, "battery_voltage", DECIVOLTS, "c"),
    ),
    kind=1,
)


class Eaton(HidUps):
    """An Eaton with two switched outlets, whose owner has turned restarts off.

    Until `automatic_restart` is 1, a start-up that runs out without mains is lost.
    """

    def __init__(self) -> None:
        identity = Identity(0x0463, 0xFFFF, "EATON", "Ellipse PRO", "P354M00001")
        super().__init__(identity, _LAYOUT, outlets=2)
        self.settings |= {"automatic_restart": 0, "battery_beeper": 1}

    @override
    def _settle(self) -> None:
        super()._settle()
        output = self.output
        waiting = output.on_at is not None and output.on_at <= self.now
        if waiting and self.charge > 0 and not self.settings["automatic_restart"]:
            output.on_at = None
