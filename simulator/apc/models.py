"""The two simulated models.

Ratings and defaults are those that owners have published. Serial numbers, dates and
the ranges of the transfer voltages are made up.
"""

from dataclasses import replace
from typing import Literal

from .hid import HidLink
from .links import Link, RtuLink, TcpLink
from .modbus import READS, WRITE_MANY, WRITE_ONE
from .settings import (
    COMMON_SETTINGS,
    OUTPUT_FREQUENCY,
    Model,
    Setting,
    load_shed_settings,
)
from .ups import SmartUps

type Framing = Literal["rtu", "tcp", "hid"]

_LINKS: dict[Framing, type[Link]] = {"rtu": RtuLink, "tcp": TcpLink, "hid": HidLink}

_SMT = Model(
    inventory={
        516: b"UPS 15.1",
        532: b"Smart-UPS 1500",
        548: b"SMT1500RM2UC".ljust(20),
        564: b"AS2042000001".ljust(14),
        572: b"APCRBC133",
        580: b"",
        591: 7594,
        592: 1 << 1,
        OUTPUT_FREQUENCY: 0,
        644: 1 << 1,
    },
    settings={
        **COMMON_SETTINGS,
        1026: Setting("high_transfer", 127, range(127, 137)),
        1027: Setting("low_transfer", 106, range(97, 107)),
        1028: Setting("sensitivity", 1, (1, 2, 4)),
    },
    rated_va=1440,
    rated_watts=1000,
    voltage=120,
    frequency=60,
    battery_voltage=24,
    switched_groups=1,
    functions=frozenset({*READS, WRITE_MANY}),
    has_bypass=False,
)

_SRT = Model(
    inventory={
        512: 1025,
        516: b"UPS 15.6",
        532: b"Smart-UPS SRT    3000",
        548: b"SRT3000XLI".ljust(20),
        564: b"AS2434000002".ljust(14),
        572: b"APCRBC152",
        580: b"SRT96BP",
        591: 8998,
        592: 1 << 5,
        644: 1 << 5,
    },
    settings={
        **COMMON_SETTINGS,
        **load_shed_settings(2),
        OUTPUT_FREQUENCY: Setting("output_frequency", 1, (1, 2, 8, 16, 64)),
        1026: Setting("high_transfer", 253, range(242, 277)),
        1027: Setting("low_transfer", 207, range(184, 218)),
    },
    rated_va=3000,
    rated_watts=2700,
    voltage=230,
    frequency=50,
    battery_voltage=96,
    switched_groups=2,
    functions=frozenset({*READS, WRITE_ONE, WRITE_MANY}),
    has_bypass=True,
)


def smt(
    framing: Framing = "rtu", *, main_group: bool = True, switched: int = 1
) -> SmartUps:
    """Return a 120 V SMT1500 with one switched group, in green mode (status 0x2002)."""
    ups = SmartUps(
        replace(_SMT, switched_groups=switched), _LINKS[framing], main_group=main_group
    )
    ups.high_efficiency = True
    return ups


def srt(framing: Framing = "rtu", *, main_group: bool = True) -> SmartUps:
    """Return a 230 V SRT3000 with two switched groups and a bypass (status 0x0002)."""
    return SmartUps(_SRT, _LINKS[framing], main_group=main_group)
