"""The MIBs, as rows of data."""

from .apc import POWERNET
from .cyberpower import CYBERPOWER
from .eaton import MGE, XUPS
from .netagent import EPPC, XPPC
from .rfc1628 import ABB, RFC_1628

MIBS = (POWERNET, XUPS, CYBERPOWER, XPPC, EPPC, RFC_1628, MGE, ABB)
"""Where a card has several, the earlier one is believed and the later fill its gaps."""
