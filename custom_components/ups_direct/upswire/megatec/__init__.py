"""Megatec Q1, and its text dialects QS and D."""

from .driver import MegatecDriver

__all__ = ["MegatecDriver"]
