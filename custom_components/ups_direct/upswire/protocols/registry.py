"""The protocols, by key."""

from ..config import AUTO, Config, Host
from ..driver.base import Driver
from ..driver.fallback import Fallback
from ..errors import InvalidValueError
from ..links.address import is_hid
from .apc_modbus import ApcDriver
from .apcupsd import ApcupsdDriver
from .megatec import MegatecDriver
from .newave import NewaveDriver
from .nut import NutDriver
from .snmp import SnmpDriver
from .usb_hid import UsbHidDriver
from .xcp import XcpDriver

_DRIVERS: list[type[Driver]] = [
    ApcDriver,
    ApcupsdDriver,
    MegatecDriver,
    NewaveDriver,
    NutDriver,
    SnmpDriver,
    UsbHidDriver,
    XcpDriver,
]

DRIVERS = {driver.protocol: driver for driver in _DRIVERS}

_FALLBACKS: dict[type[Driver], type[Driver]] = {ApcDriver: UsbHidDriver}
"""What else reads the same USB device, for when its own protocol is silent."""


def driver_class(protocol: str) -> type[Driver]:
    """Return the driver of a protocol."""
    if protocol not in DRIVERS:
        raise InvalidValueError(
            name="protocol",
            value=repr(protocol),
            reason=f"it must be one of {', '.join(DRIVERS)}",
        )
    return DRIVERS[protocol]


def resolve(config: Config) -> Config:
    """Return the configuration, with the protocol and options that its URL names."""
    scheme, is_url, _ = config.device.partition("://")
    named = DRIVERS.get(scheme) if is_url else None
    if named and named.has_url:
        if config.protocol not in (AUTO, scheme):
            reason = f"the address begins with {scheme}"
            raise InvalidValueError(
                name="protocol", value=repr(config.protocol), reason=reason
            )
        return named.resolve(config)
    if config.protocol == AUTO:
        return config
    return driver_class(config.protocol).resolve(config)


def create_driver(config: Config, host: Host | None = None) -> Driver:
    """Make the driver for a known protocol, not yet connected."""
    config = resolve(config)
    driver = driver_class(config.protocol)(config, host)
    fallback = _FALLBACKS.get(type(driver))
    return Fallback(driver, fallback) if fallback and is_hid(config.device) else driver
