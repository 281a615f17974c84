"""The USB HID power device class."""

from .driver import UsbHidDriver

__all__ = ["UsbHidDriver"]
