"""`upswire serve`: share a unit with NUT's clients, and protect this host."""

from .flags import add_flags
from .run import serve

__all__ = ["add_flags", "serve"]
