"""The network information server of apcupsd, and the unit behind it."""

from .server import ApcupsdServer, serve_apcupsd
from .unit import ApcupsdUnit

__all__ = ["ApcupsdServer", "ApcupsdUnit", "serve_apcupsd"]
