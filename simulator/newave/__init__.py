"""A simulated UPS with the items of Newave's protocol extension."""

from .unit import NewaveUnit

__all__ = ["NewaveUnit"]
