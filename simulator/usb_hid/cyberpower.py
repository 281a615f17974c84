"""CyberPower's layout, whose delays count minutes."""

from typing import override

from simulator.usb import Identity

from .forms import (
    BEEPER,
    BYTE_VOLTS,
    INPUT,
    OUTPUT,
    PERCENT,
    SUMMARY,
    TEST,
    TUNNEL,
    UPS,
    flags,
    padding,
    status,
    strings,
)
from .layout import SECOND, VOLT, WATT, Field, Form, Group
from .ups import HOLD_OFF, HidUps

_MINUTES = Form(16, (-1, 32767), SECOND, physical=(-60, 1966020))
_WATTS = Form(16, (0, 2000), WATT, 7)
_INHERITED_DECIVOLTS = Form(16, None, VOLT, 6, 10)
_LAYOUT = Group(
    UPS,
    Group(
        SUMMARY,
        *strings(0x0D, 0x01, 0x02),
        Field(0x06, 0x85_2C, 2, access="c"),
        Field(0x07, 0x85_83, 100, PERCENT),
        Field(0x07, 0x85_8C, 35, PERCENT),
        Field(0x07, 0x85_29, "low_charge", PERCENT, "w"),
        Field(0x07, 0x85_67, 100, PERCENT),
        Field(0x08, 0x85_66, "charge", PERCENT, "ic"),
        Field(0x08, 0x85_68, "runtime", Form(16, (0, 65535), SECOND), "ic"),
        Field(0x08, 0x85_2A, "runtime_limit", Form(16, (0, 480), SECOND), "iw"),
        Field(0x09, 0x84_40, "nominal_battery_voltage", _INHERITED_DECIVOLTS, "c"),
        Field(0x0A, 0x84_30, "battery_voltage", _INHERITED_DECIVOLTS, "c"),
        status(
            *flags(0x0B, "mains charging discharging battery_low", "ic"),
            *flags(0x0B, "full time_expired - -", "ic"),
        ),
        Field(0x0C, 0x84_5A, "beeper", BEEPER, "iw"),
    ),
    Group(
        INPUT,
        Field(0x0E, 0x84_40, "nominal_voltage", BYTE_VOLTS, "c"),
        Field(0x0F, 0x84_30, "input_voltage", Form(16, None, VOLT, 7), "c"),
    ),
    Group(
        OUTPUT,
        Field(0x10, 0x84_53, "low_transfer", Form(16, (160, 207), VOLT, 7), "iw"),
        Field(0x10, 0x84_54, "high_transfer", Form(16, (260, 290), VOLT, 7), "iw"),
        # It keeps the range of the high transfer point.
        Field(0x12, 0x84_30, "output_voltage", Form(16, None, VOLT, 7), "c"),
        Field(0x13, 0x84_35, "load", access="c"),
        Field(0x14, 0x84_58, "test", TEST, "iw"),
        Field(0x15, 0x84_57, "shutdown", _MINUTES, "w"),
        Field(0x16, 0x84_56, "startup", _MINUTES, "w"),
        *flags(0x17, "boost overload failure", "ic"),
        padding(0x17, 5),
        Field(0x18, 0x84_44, "rated_watts", _WATTS, "c"),
        Field(0x18, 0x84_43, "rated_va", _WATTS, "c"),
        Field(0x19, 0x84_34, "watts", _WATTS, "ic"),
        Field(0x1D, 0x84_33, "va", _WATTS, "ic"),
        Field(0x1A, 0xFF01_43, "sensitivity", Form(8, (0, 2)), "iw"),
    ),
    Group(0xFF01_1D, Field(0x28, 0xFF01_18, "tunnel", TUNNEL)),
    kind=1,
)


class CyberPower(HidUps):
    """A CP1600EPFCLCD. Both delays are in minutes, and a shutdown of 0 cuts at once.

    A start-up of 0 returns with mains, and -1 stays off. Above 0 it returns that long
    after the cut, with or without mains.
    """

    def __init__(self) -> None:
        identity = Identity(0x0764, 0x0601, "CPS", "CP1600EPFCLCD", "BHYPZ2000001")
        super().__init__(identity, _LAYOUT)
        self._startup = -1

    @override
    def values(self) -> dict[str, float]:
        output = self.output
        waiting = output.returns_after is not None or output.on_at is not None
        return super().values() | {
            "shutdown": self._left(output.off_at, 60),
            "startup": self._startup if waiting else -1,
        }

    @override
    def _carry_out(self, name: str, raw: int) -> bool:
        if name != "startup":
            return super()._carry_out(name, 60 * raw if name == "shutdown" else raw)
        output, self._startup = self.output, raw
        output.needs_mains = raw <= 0
        if output.on:
            output.returns_after = None if raw < 0 else max(HOLD_OFF, 60 * raw)
        else:
            output.on_at = None if raw < 0 else self.now + 60 * raw
        return True
