"""Talk to a UPS directly, over a serial port, the network or USB.

driver = await upswire.connect(upswire.Config("/dev/ttyUSB0"))
try:
    print((await driver.read()).status)
finally:
    await driver.close()
"""

from .arming import Arming, Countdown, Recall
from .config import AUTO, Config, Host
from .detection import connect
from .driver import Driver
from .errors import UpsError
from .features import (
    Alarm,
    Command,
    Feature,
    Kind,
    Level,
    Notice,
    Rank,
    Reading,
    Setting,
)
from .model import Capabilities, HistoryEntry, Identity, Snapshot, Status, Value
from .monitor import Monitor
from .registry import DRIVERS, create_driver
from .ups import Ups

__all__ = [
    "AUTO",
    "DRIVERS",
    "Alarm",
    "Arming",
    "Capabilities",
    "Command",
    "Config",
    "Countdown",
    "Driver",
    "Feature",
    "HistoryEntry",
    "Host",
    "Identity",
    "Kind",
    "Level",
    "Monitor",
    "Notice",
    "Rank",
    "Reading",
    "Recall",
    "Setting",
    "Snapshot",
    "Status",
    "Ups",
    "UpsError",
    "Value",
    "connect",
    "create_driver",
]
