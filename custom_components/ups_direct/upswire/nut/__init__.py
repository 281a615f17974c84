"""Serve units to NUT's clients, in the network protocol of RFC 9271."""

from .server import PORT, ListenError, Server
from .share import NAME, Credentials, Share, check_name

__all__ = [
    "NAME",
    "PORT",
    "Credentials",
    "ListenError",
    "Server",
    "Share",
    "check_name",
]
