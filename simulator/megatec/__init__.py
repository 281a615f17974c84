"""A simulated UPS that speaks the text dialects of the Megatec protocol."""

from .unit import MegatecUnit

__all__ = ["MegatecUnit"]
