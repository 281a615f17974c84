"""A UPS network card that speaks SNMP versions 1 and 2c."""

from .card import Card, serve_snmp
from .codec import write_pattern
from .deviations import Deviation
from .models import CARDS, recorded

__all__ = ["CARDS", "Card", "Deviation", "recorded", "serve_snmp", "write_pattern"]
