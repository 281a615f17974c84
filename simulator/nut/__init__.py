"""A NUT server (RFC 9271), its home-made imitations, and the units behind them."""

from .dialects import DIALECTS, Dialect, User
from .server import NutServer, serve_nut
from .tls import self_signed
from .unit import NutUnit

__all__ = [
    "DIALECTS",
    "Dialect",
    "NutServer",
    "NutUnit",
    "User",
    "self_signed",
    "serve_nut",
]
