"""APC Smart-UPS units that speak Modbus, after Schneider Electric's note 176.

`SmartUps` lists what a test can set. `Link` and `HidLink` do so for the wire.
"""

from .battery_tests import Result
from .hid import REPORT_DESCRIPTOR, HidFault, HidLink
from .links import Link
from .models import Framing, smt, srt
from .ups import Mishap, SmartUps

__all__ = [
    "REPORT_DESCRIPTOR",
    "Framing",
    "HidFault",
    "HidLink",
    "Link",
    "Mishap",
    "Result",
    "SmartUps",
    "smt",
    "srt",
]
