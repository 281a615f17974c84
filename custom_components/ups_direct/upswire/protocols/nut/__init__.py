"""The client's side of NUT's network protocol, RFC 9271."""

from .driver import NutDriver

__all__ = ["NutDriver"]
