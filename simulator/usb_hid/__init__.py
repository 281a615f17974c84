"""USB HID power devices, after the class specification and makers' real layouts.

`HidUps` lists what a test can set on the UPS, and `HidDevice` does so for its reports.
"""

from .apc import BackUps, BackUpsBx
from .cyberpower import CyberPower
from .device import KEYBOARD, HidDevice
from .eaton import Eaton
from .lithium import EcoFlow, GoldenMate
from .plain import generic, no_return, replay
from .smart_ups import SmartUpsUsb
from .tripp_lite import TrippLite
from .ups import HidUps, Result

__all__ = [
    "KEYBOARD",
    "BackUps",
    "BackUpsBx",
    "CyberPower",
    "Eaton",
    "EcoFlow",
    "GoldenMate",
    "HidDevice",
    "HidUps",
    "Result",
    "SmartUpsUsb",
    "TrippLite",
    "generic",
    "no_return",
    "replay",
]
