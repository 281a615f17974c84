"""Talk to a UPS directly, over a serial port, the network or USB.

driver = await upswire.connect(upswire.Config("/dev/ttyUSB0"))
try:
    print((await driver.read()).status)
finally:
    await driver.close()
"""

from .config import AUTO, Config, Host
from .discovery.detection import connect
from .driver.base import Driver
from .driver.ups import Ups
from .errors import UpsError
from .model.arming import Arming, Countdown, Recall
from .model.features import (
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
from .model.snapshot import (
    Capabilities,
    HistoryEntry,
    Identity,
    Snapshot,
    Status,
    Value,
)
from .protocols.registry import DRIVERS, create_driver
from .runtime.monitor import Monitor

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
