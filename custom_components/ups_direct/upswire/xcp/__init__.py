"""Eaton and Powerware's XCP, over a serial port or a serial device server."""

from .driver import XcpDriver
from .unit import XcpUnit

__all__ = ["XcpDriver", "XcpUnit"]
