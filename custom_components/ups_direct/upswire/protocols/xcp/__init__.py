"""Eaton and Powerware's XCP, over a serial port, a serial device server or USB."""

from .driver import XcpDriver
from .unit import XcpUnit

__all__ = ["XcpDriver", "XcpUnit"]
