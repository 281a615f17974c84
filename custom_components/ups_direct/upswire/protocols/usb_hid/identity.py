"""Who the unit is, and which readings it has."""

from collections.abc import Iterator
import re

from ...driver.power_device import PowerDevice, points
from ...links.usb import UsbDevice
from ...model import readings
from ...model.features import Feature
from ...model.snapshot import Identity
from . import tables

_APC_FIRMWARE = re.compile(r"(?P<model>.*?) FW:(?P<firmware>.*?)(?: USB FW:.*)?")
_ROTATED_SERIAL = "CPS"
"""Some CyberPower units give their model, firmware and maker, in that order.

https://github.com/networkupstools/nut/issues/337
"""

_ALWAYS = (
    readings.MAINS,
    readings.ON_BATTERY,
    readings.BATTERY_LOW,
    readings.POWER_FAILING,
)
_NEEDED_FOR_PROTECTION = (readings.BATTERY_CHARGE, readings.BATTERY_RUNTIME)

FEATURES = (
    *_ALWAYS,
    *tables.OPTIONAL_FLAGS,
    *(each.alarm for each in tables.ALARMS),
    *tables.METERS,
    *tables.RATINGS,
    readings.SHUTDOWN_PENDING,
    readings.TEST_RESULT,
)


def identify(usb: UsbDevice) -> Identity:
    """Read the USB strings. hidraw cannot reach those that reports point to."""
    model, firmware = usb.product or usb.name, ""
    if match := _APC_FIRMWARE.fullmatch(model):
        model, firmware = match["model"], match["firmware"].strip()
    if usb.address.serial == _ROTATED_SERIAL:
        return unrotated(Identity(usb.manufacturer, model, usb.address.serial))
    return Identity(
        manufacturer=usb.manufacturer or None,
        model=model or None,
        serial_number=usb.address.serial_number,
        firmware=firmware or None,
    )


def unrotated(identity: Identity) -> Identity:
    """Put right the strings of a unit that gives its maker as its serial number."""
    if identity.serial_number != _ROTATED_SERIAL:
        return identity
    return Identity(
        manufacturer=_ROTATED_SERIAL,
        model=identity.manufacturer or None,
        firmware=identity.model or None,
    )


def features(device: PowerDevice) -> Iterator[Feature]:
    """Yield the readings of a unit whose values have all been read once.

    Makers declare meters that they never serve, so those must have answered. What
    protection needs is taken on the descriptor's word, in case it was only late.
    """
    has = device.gauges
    yield from (each for each in _ALWAYS if each is not readings.BATTERY_LOW)
    if points.BELOW_CAPACITY_LIMIT.key in has or points.TIME_LIMIT_EXPIRED.key in has:
        yield readings.BATTERY_LOW
    yield from (
        each
        for each in (*tables.OPTIONAL_FLAGS, *_NEEDED_FOR_PROTECTION)
        if each.key in has
    )
    yield from (each.alarm for each in tables.ALARMS if each.point.key in has)
    for each in (*tables.METERS, *tables.RATINGS):
        if device.values.get(each.key) is not None or device.only_pushes(each.key):
            yield each
    if tables.TEST.key in has:
        yield readings.TEST_RESULT
