"""Simulated Eaton/Powerware UPSes that speak XCP.

Section numbers refer to the XCP specification, revision C1, except where a module
names the Powerware 9355 compliance document. `XcpUnit` lists what a test can set.
"""

from .models import unit_minimal, unit_with_outlets
from .parallel import ParallelSystem
from .profile import Parameter
from .pw9355 import unit_9355
from .unit import XcpUnit
from .wire import Ack

__all__ = [
    "Ack",
    "ParallelSystem",
    "Parameter",
    "XcpUnit",
    "unit_9355",
    "unit_minimal",
    "unit_with_outlets",
]
