"""Lithium units that take every write, and switch nothing."""

from typing import override

from simulator.usb import Identity

from .forms import (
    FLOW,
    LONG_DELAY,
    PERCENT,
    SECONDS,
    SUMMARY,
    UPS,
    WATTS,
    flags,
    padding,
    status,
)
from .layout import Field, Group
from .ups import HidUps, Switch

_IDLE_RUNTIME = 0x1733
"""What an EcoFlow gives as its runtime while it does not discharge."""


def _layout(*others: Group) -> Group:
    return Group(
        UPS,
        Group(
            SUMMARY,
            status(
                *flags(0x07, "charging discharging mains battery_present battery_low"),
                *flags(0x07, "time_expired replace_battery empty imminent"),
                padding(0x07, 7),
            ),
            Field(0x0C, 0x85_66, "charge", PERCENT, "i"),
            Field(0x0D, 0x85_68, "runtime", SECONDS, "i"),
            Field(0x11, 0x85_29, "low_charge", PERCENT),
            Field(0x12, 0x84_57, "shutdown", LONG_DELAY, "w"),
            Field(0x13, 0x84_56, "startup", LONG_DELAY, "w"),
        ),
        *others,
        kind=1,
    )


class GoldenMate(HidUps):
    """A GoldenMate LiFePO4, whose delays read 1 and 257 for ever."""

    def __init__(self) -> None:
        identity = Identity(0x075D, 0x0300, "-BMS-", "Smart-Battery", "GM00000001")
        super().__init__(identity, _layout())
        self.ignores_writes = True

    @override
    def values(self) -> dict[str, float]:
        return super().values() | {"shutdown": 1, "startup": 257, "empty": False}


class EcoFlow(HidUps):
    """A power station. Its output goes, with no warning, at `low_charge` plus one."""

    def __init__(self) -> None:
        identity = Identity(0x3746, 0xFFFF, "EcoFlow", "EF-UPS-DELTA", "EF00000001")
        watt_hours = Group(FLOW, Field(0x01, 0x84_44, 1024, WATTS), kind=0x84)
        super().__init__(identity, _layout(watt_hours))
        self.ignores_writes = True
        self.low_charge = 20

    @property
    def _at_limit(self) -> bool:
        return not self.mains and self.charge <= self.low_charge + 1

    @override
    def values(self) -> dict[str, float]:
        return super().values() | {
            "runtime": self.runtime / 60 if self.discharging else _IDLE_RUNTIME,
            "empty": self._at_limit,
            "replace_battery": self._at_limit,
            "battery_present": not self._at_limit,
            **dict.fromkeys(("battery_low", "time_expired", "imminent"), False),
        }

    @override
    def _settle(self) -> None:
        if self.output_on and self._at_limit:
            self.output = Switch(on=False, on_at=self.now)
        super()._settle()
