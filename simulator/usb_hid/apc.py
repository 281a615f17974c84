"""APC's Back-UPS, which has no start-up delay and comes back by usages of its own."""

from typing import override

from simulator.usb import Identity

from .forms import (
    BATTERY,
    BEEPER,
    BYTE_VOLTS,
    CENTIVOLTS,
    CONVERTER,
    DELAY,
    INPUT,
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
from .layout import VOLT, Field, Form, Group
from .ups import HOLD_OFF, HidUps

MAKER = "American Power Conversion"
_GENERAL = 0xFF86_05
# The maximum is the one byte 0xff, which reads as -1.
_SLOPPY_BYTE = Form(8, (0, -1), None, None)


def _layout(summary: list[Field | Group], volts: Form, general: list[Field]) -> Group:
    return Group(
        UPS,
        Group(
            SUMMARY,
            *strings(0x0A, 0x01, 0x02),
            Field(0x0B, 0x85_2C, 2, access="c"),
            Field(0x11, 0x85_29, "low_charge", Form(8, (1, 100)), "w"),
            *flags(0x13, "mains", form=Form(8, (0, 1))),
            *summary,
            Field(0x15, 0x84_57, "shutdown", DELAY, "w"),
            Field(0x17, 0x85_2A, "runtime_limit", SECONDS, "w"),
            Field(0x18, 0x84_5A, "beeper", BEEPER, "w"),
        ),
        Group(
            BATTERY,
            Field(0x21, 0x84_58, "test", TEST, "iw"),
            Field(0x22, 0x85_66, "charge", PERCENT),
            Field(0x23, 0x85_68, "runtime", SECONDS),
            Field(0x25, 0x84_40, "nominal_battery_voltage", CENTIVOLTS),
            Field(0x26, 0x84_30, "battery_voltage", CENTIVOLTS),
        ),
        Group(
            INPUT,
            Field(0x30, 0x84_40, "nominal_voltage", volts),
            Field(0x31, 0x84_30, "input_voltage", Form(16, None, VOLT, 7)),
            Field(0x32, 0x84_53, "low_transfer", Form(16, (150, 180), VOLT, 7), "w"),
            Field(0x33, 0x84_54, "high_transfer", Form(16, (270, 300), VOLT, 7), "w"),
            Field(0x35, 0xFF86_61, "sensitivity", Form(8, (0, 2), None, None), "w"),
        ),
        Group(_GENERAL, *general),
        Group(
            CONVERTER,
            Field(0x50, 0x84_35, "load", PERCENT),
            Field(0x52, 0x84_44, "rated_watts", WATTS),
        ),
        status(
            *flags(0x7A, "charging discharging mains battery_present", ""),
            padding(0x7A, 28, ""),
        ),
        Field(0x78, 0x84_5A, "beeper", BEEPER, "w"),
        kind=1,
    )


_TIMERS = _layout(
    [
        *flags(0x06, "charging discharging", form=Form()),
        Field(0x0C, 0x85_66, "charge", PERCENT, "i"),
        Field(0x0C, 0x85_68, "runtime", SECONDS, "i"),
        *flags(0x14, "battery_low imminent", form=Form(8, (0, 1))),
        status(
            *flags(0x16, "charging discharging mains battery_present battery_low"),
            *flags(0x16, "imminent time_expired link_lost replace_battery overload"),
            padding(0x16, 22),
        ),
    ],
    # The range of the 120 V model, which the input voltage inherits.
    Form(8, (75, 140), VOLT, 7),
    [
        Field(0x40, 0xFF86_7C, "reboot", Form(8, (0, 1)), "w"),
        Field(0x41, 0xFF86_7D, "shutdown_return", DELAY, "w"),
        Field(0x42, 0x84_57, "shutdown", DELAY, "w"),
    ],
)
_BX = _layout(
    [
        Field(0x0C, 0x85_66, "charge", _SLOPPY_BYTE, "i"),
        Field(0x0F, 0x85_68, "runtime", SECONDS),
        *flags(0x14, "battery_low", form=Form(8, (0, 1), None, None)),
        status(
            *flags(0x16, "charging discharging mains battery_present imminent"),
            *flags(0x16, "time_expired replace_battery overload"),
            padding(0x16, 24),
        ),
    ],
    BYTE_VOLTS,
    [Field(0x40, 0xFF86_7C, "reboot", _SLOPPY_BYTE, "w")],
)


class BackUps(HidUps):
    """A Back-UPS with timers. Its plain `shutdown` leaves the output off for good.

    `shutdown_return` takes seconds or -1. `reboot` takes only a 1, for good.
    """

    def __init__(
        self,
        product: str = "Back-UPS XS 1400U  FW:926.T2 .I USB FW:T2 ",
        layout: Group = _TIMERS,
    ) -> None:
        super().__init__(Identity(0x051D, 2, MAKER, product, "4B2100P00001  "), layout)
        self.reboot_delay = 60.0
        """The seconds from `reboot` to the cut."""
        self.fixed_delay: float | None = None
        """The seconds that `shutdown_return` takes whatever was asked, if any."""
        self._ordered_by = ""

    @override
    def values(self) -> dict[str, float]:
        values = super().values()
        timers = {"shutdown": -1.0, "shutdown_return": -1.0, "reboot": 0.0}
        if self.shutdown_active:
            left = values["shutdown"]
            timers[self._ordered_by] = 1 if self._ordered_by == "reboot" else left
        return values | timers

    @override
    def _carry_out(self, name: str, raw: int) -> bool:
        if name not in ("shutdown", "shutdown_return", "reboot"):
            return super()._carry_out(name, raw)
        output = self.output
        if self.shutdown_active and self._ordered_by == "reboot":
            return False
        if raw < 0:
            if name == self._ordered_by:
                output.off_at = output.returns_after = None
            return True
        delay: float = raw
        if name == "reboot":
            if raw != 1:
                return False
            delay = self.reboot_delay
        elif name == "shutdown_return":
            delay = self.fixed_delay or raw
        output.off_at = self.now + delay
        output.returns_after = None if name == "shutdown" else HOLD_OFF
        self._ordered_by = name
        return True


class BackUpsBx(BackUps):
    """A Back-UPS BX: only a 1 in `reboot` cuts it, two minutes on and past recall."""

    def __init__(self) -> None:
        super().__init__("Back-UPS BX1600MI  FW:378600G -302202G ", _BX)
        self.reboot_delay = 120.0

    @override
    def _carry_out(self, name: str, raw: int) -> bool:
        return name != "shutdown" and super()._carry_out(name, raw)
