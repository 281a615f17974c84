"""Tripp Lite's layout, with the load and the delays under an outlet."""

from dataclasses import replace
from typing import override

from simulator.usb import Identity

from .forms import (
    BATTERY,
    BATTERY_SYSTEM,
    BYTE_HERTZ,
    BYTE_VOLTS,
    CONVERTER,
    DECIAMPERES,
    DECIHERTZ,
    DECIVOLTS,
    DELAY,
    FLOW,
    INPUT,
    KELVINS,
    OUTLET,
    OUTLET_SYSTEM,
    OUTPUT,
    PERCENT,
    SECONDS,
    SUMMARY,
    UPS,
    VOLTS,
    WATTS,
    flags,
    padding,
    status,
    strings,
)
from .layout import Field, Form, Group
from .ups import HOLD_OFF, HidUps


def _layout(volts: Form, hertz: Form, amperes: Form) -> Group:
    return Group(
        UPS,
        Group(
            SUMMARY,
            *strings(0x2B, 0x28, 0x29),
            Group(
                INPUT,
                Field(0x30, 0x84_40, "nominal_voltage", BYTE_VOLTS),
                Field(0x31, 0x84_30, "input_voltage", volts),
            ),
            Field(0x11, 0x84_5A, "beeper", access="w"),
            Field(0x33, 0x85_2C, 2),
            Field(0x34, 0x85_66, "charge", PERCENT, "i"),
            Field(0x3A, 0x85_29, "low_charge", PERCENT),
            Field(0x35, 0x85_68, "runtime", SECONDS, "i"),
            status(
                padding(0x32, 6),
                *flags(0x32, "failure - - imminent"),
                padding(0x32, 6),
                *flags(0x32, "mains - battery_low full charging discharging"),
                *flags(0x32, "- replace_battery"),
            ),
        ),
        Group(
            BATTERY_SYSTEM,
            Group(
                BATTERY,
                Field(0x04, 0x84_40, "nominal_battery_voltage", VOLTS),
                Field(0x20, 0x84_30, "battery_voltage", volts),
                Field(0x21, 0x85_66, "charge", PERCENT),
            ),
            Field(0x10, 0x84_58, "test", access="w"),
            Field(0x1A, 0x84_36, "kelvin", KELVINS),
        ),
        Group(
            FLOW,
            Field(0x01, 0x84_40, "nominal_voltage", BYTE_VOLTS),
            Field(0x02, 0x84_42, "nominal_frequency", BYTE_HERTZ),
            Field(0x03, 0x84_43, "rated_va", WATTS),
        ),
        Group(
            CONVERTER,
            Group(
                INPUT,
                Field(0x18, 0x84_30, "input_voltage", volts),
                Field(0x19, 0x84_32, "input_frequency", hertz),
            ),
            Group(
                OUTPUT,
                Field(0x1B, 0x84_30, "output_voltage", volts),
                Field(0x1C, 0x84_32, "output_frequency", hertz),
                Field(0x46, 0x84_31, "output_current", amperes),
                Field(0x47, 0x84_34, "watts", WATTS),
                Field(0x06, 0x84_53, "low_transfer", VOLTS, "w"),
                Field(0x09, 0x84_54, "high_transfer", VOLTS, "w"),
            ),
            status(
                *flags(0x22, "- buck boost - overload - overheated failure", ""),
                padding(0x22, 8, ""),
            ),
        ),
        Group(
            OUTLET_SYSTEM,
            Group(
                OUTLET,
                Field(0x15, 0x84_57, "shutdown", DELAY, "w"),
                Field(0x61, 0x84_56, "startup", DELAY, "w"),
                Field(0x1E, 0x84_35, "load"),
                Field(0x52, 0xFFFF_92, "watchdog", access="w"),
            ),
        ),
        kind=1,
    )


class TrippLite(HidUps):
    """A 120 V unit that loses a write within 125 ms of another. Idle start-up is 0.

    Protocol 0x4003 has the right exponents. 0x3016 declares 1 where it means tenths.
    """

    write_gap = 0.125

    def __init__(self, protocol: int = 0x4003) -> None:
        forms = [DECIVOLTS, DECIHERTZ, DECIAMPERES]
        if protocol == 0x3016:
            forms = [replace(form, exponent=1) for form in forms]
        identity = Identity(0x09AE, protocol, "Tripp Lite ", "TRIPP LITE UPS ")
        super().__init__(identity, _layout(*forms))
        self.nominal_voltage, self.input_voltage = 120.0, 121.4
        self.nominal_frequency = 60.0
        self.settings |= {"low_transfer": 83, "high_transfer": 145, "watchdog": 0}

    @override
    def values(self) -> dict[str, float]:
        values = super().values()
        return values | {"startup": max(0, values["startup"])}

    @override
    def _carry_out(self, name: str, raw: int) -> bool:
        if name == "watchdog":
            self.violations.append("wrote the watchdog, which reboots the load")
            if raw:
                self.output.off_at, self.output.returns_after = self.now + raw, HOLD_OFF
        return super()._carry_out(name, -1 if (name, raw) == ("startup", 0) else raw)
