"""Serve units to NUT's clients, in the network protocol of RFC 9271."""

from .server import PORT, ListenError, PortInUseError, Server
from .share import NAME, Credentials, Share, check_name, hold_time

__all__ = [
    "NAME",
    "PORT",
    "Credentials",
    "ListenError",
    "PortInUseError",
    "Server",
    "Share",
    "check_name",
    "hold_time",
]
