"""Newave's protocol extension, in an envelope that the owner supplies."""

from .driver import NewaveDriver

__all__ = ["NewaveDriver"]
