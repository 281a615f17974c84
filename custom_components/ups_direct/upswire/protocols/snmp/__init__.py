"""UPS network cards, over SNMP."""

from .driver import SnmpDriver

__all__ = ["SnmpDriver"]
