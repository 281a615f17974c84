"""APC Smart-UPS over Modbus: RTU, TCP and USB HID."""

from .driver import ApcDriver

__all__ = ["ApcDriver"]
