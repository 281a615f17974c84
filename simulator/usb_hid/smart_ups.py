"""The USB port of a Smart-UPS, 051d:0003: plain HID beside the Modbus tunnel."""

from math import ceil
from typing import override

from simulator.apc import SmartUps, smt
from simulator.apc.hid import REPLY_REPORT, REQUEST_REPORT
from simulator.apc.outlets import Command
from simulator.usb import Identity, Interface

from .apc import MAKER
from .device import HidDevice
from .forms import (
    BEEPER,
    CENTIVOLTS,
    PERCENT,
    SECONDS,
    SUMMARY,
    TUNNEL,
    UPS,
    flags,
    padding,
    status,
    strings,
)
from .layout import SECOND, Field, Form, Group

_CHARGE_REPORT = 0x0C
_LAYOUT = Group(
    UPS,
    Group(
        SUMMARY,
        *strings(0x03, 0x01, 0x02),
        Field(0x06, 0x85_8B, 1),
        Field(0x06, 0x85_2C, 2),
        Field(_CHARGE_REPORT, 0x85_66, "charge", PERCENT, "i"),
        Field(0x11, 0x85_29, "low_charge", PERCENT),
        Field(0x0D, 0x85_68, "runtime", Form(32, (0, 0xFFFFFF), SECOND), "i"),
        Field(0x12, 0x84_57, "shutdown", Form(32, (-1, 32767), SECOND), "iw"),
        Field(0x13, 0x84_55, "reboot", Form(32, (-1, 0), SECOND), "iw"),
        Field(0x08, 0x85_2A, 150, SECONDS, "i"),
        Field(0x0A, 0x84_40, 24, CENTIVOLTS),
        Field(0x0B, 0x84_30, "battery_voltage", CENTIVOLTS),
        Field(0x14, 0x84_5A, "beeper", BEEPER, "iw"),
        status(
            *flags(0x07, "charging discharging mains battery_present battery_low -"),
            *flags(0x07, "imminent - - replace_battery overload"),
            padding(0x07, 5),
        ),
    ),
    Field(REPLY_REPORT, 0xFF86_FD, 0, TUNNEL, "I"),
    Field(REQUEST_REPORT, 0xFF86_FC, 0, TUNNEL, "O"),
    Field(0x96, 0xFF86_F1, "tunnel", TUNNEL),
    kind=1,
)
_ACTIONS = {"shutdown": Command.OFF, "reboot": Command.SHUTDOWN}


class SmartUpsUsb(HidDevice):
    """Wraps a unit made with `framing="hid"`. Plain HID works with Modbus off too.

    `shutdown` leaves the output off. That `reboot` counts down, cuts, and returns
    with mains is the simulator's assumption: no source shows it on a real unit.
    """

    unit: SmartUps

    def __init__(self, unit: SmartUps | None = None) -> None:
        identity = Identity(
            *(0x051D, 3, f"{MAKER} ", "Smart-UPS 1500 FW:UPS 09.3 / ID=18"),
            serial="AS1234567890  ",
            interfaces=(Interface(out_endpoint=0x01, packet_size=64),),
        )
        super().__init__(unit or smt(framing="hid"), identity, _LAYOUT)
        self.cancels = False
        """Whether -1 stops a countdown, which is not established for real units."""
        self.beeper = 2

    @override
    def write(self, data: bytes) -> None:
        self._tell(data)

    @override
    def reports(self, data: bytes) -> list[bytes]:
        # The tunnel's own chatter is in a layout that this descriptor does not have.
        if data[0] == _CHARGE_REPORT and len(data) > 2:
            return [self._input(_CHARGE_REPORT, self._shown())]
        return [data]

    @override
    def values(self) -> dict[str, float]:
        ups = self.unit
        plan = ups.outlets.main.plan
        left = -1 if plan.off_in is None else ceil(plan.off_in)
        return {
            "mains": ups.mains,
            "charging": ups.mains and not ups.discharging and ups.charge < 100,
            "discharging": ups.discharging,
            "battery_present": not ups.battery_errors & 1,
            "replace_battery": bool(ups.battery_errors & 4),
            "battery_low": ups.battery_low,
            "imminent": ups.outlets.shutdown_ordered,
            "overload": ups.load > 100,
            "charge": ups.charge,
            "low_charge": ups.low_charge,
            "runtime": ups.runtime,
            "battery_voltage": (21.6 if ups.discharging else 24) + 0.032 * ups.charge,
            "beeper": 3 if ups.muted else self.beeper,
            "shutdown": left if plan.action == Command.OFF else -1,
            "reboot": -1 if plan.action == Command.OFF else left,
        }

    @override
    def _set(self, name: str, raw: int) -> bool:
        outlets = self.unit.outlets
        if name == "beeper":
            self.unit.muted = raw == 3
            if raw in (1, 2):
                self.beeper = raw
            return raw in (1, 2, 3)
        if raw < 0:
            if self.cancels:
                outlets.start_all(Command.CANCEL)
            return self.cancels
        outlets.start_all(_ACTIONS[name])
        for group in outlets.groups:
            group.plan.off_in = raw
        return True
