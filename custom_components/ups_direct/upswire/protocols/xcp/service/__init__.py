"""The commands that only upswire offers, as typed calls."""

from .base import OFFERS
from .maintenance import Maintenance
from .port_setup import Ports
from .records import Records

__all__ = ["FEATURES", "OFFERS", "Service"]

FEATURES = tuple(offer.command for offer in OFFERS.values())


class Service(Maintenance, Ports, Records):
    """One unit's service commands. Each call is checked as `send` checks it."""
