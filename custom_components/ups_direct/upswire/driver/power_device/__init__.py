"""Read the standard values of a USB HID power device, for any driver that has one."""

from .device import PowerDevice
from .points import Place, Point, Quantity

__all__ = ["Place", "Point", "PowerDevice", "Quantity"]
