"""Put a simulated unit on a pty, a loopback TCP port or a stand-in for USB.

Servers use no clock but the event loop's, so they also run in virtual time.
"""

from .base import Server
from .hid import HidServer, serve_hid
from .pty import PtyServer, serve_pty
from .tcp import TcpServer, serve_tcp
from .usb import UsbServer, serve_usb

__all__ = [
    "HidServer",
    "PtyServer",
    "Server",
    "TcpServer",
    "UsbServer",
    "serve_hid",
    "serve_pty",
    "serve_tcp",
    "serve_usb",
]
