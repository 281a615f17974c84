"""The client's side of apcupsd's network information server."""

from .driver import ApcupsdDriver

__all__ = ["ApcupsdDriver"]
