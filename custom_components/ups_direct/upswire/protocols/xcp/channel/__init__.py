"""One exchange at a time, with the unit or module that it is meant for."""

from .level import Channel
from .session import SYSTEM, Session, data_of

__all__ = ["SYSTEM", "Channel", "Session", "data_of"]
