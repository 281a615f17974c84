"""Megatec Q1, and its dialects: D, and Voltronic's QS and QGS."""

from .driver import MegatecDriver

__all__ = ["MegatecDriver"]
