"""The USB bridges in front of units that speak a serial protocol.

Each wraps a unit, and takes only the transfers that owners have seen work. Their
descriptors are the simulator's own, as the real ones are not public.
"""

from collections.abc import Callable
from functools import partial

from simulator.unit import Unit
from simulator.usb import UsbDevice

from .mec0003 import Mec0003
from .megatec import (
    Ablerex,
    Cypress,
    Fuji,
    Ippon,
    Omron,
    Phoenix,
    Phoenixtec,
    Richcomm,
    Richcomm64,
    TsShara,
)
from .powerware import PowerwareUsb

MEGATEC_BRIDGES: dict[str, Callable[[Unit], UsbDevice]] = {
    "cypress": Cypress,
    "phoenix": Phoenix,
    "ippon": Ippon,
    "omron": Omron,
    "phoenixtec": Phoenixtec,
    "richcomm": Richcomm,
    "richcomm-64": Richcomm64,
    "ablerex": Ablerex,
    "ts-shara": TsShara,
    "fuji": Fuji,
    "mec0003": Mec0003,
    "hunnox": partial(Mec0003, needs_warm_up=True),
    "snr": partial(Mec0003, needs_interrupt_read=True),
}

__all__ = [
    "MEGATEC_BRIDGES",
    "Ablerex",
    "Cypress",
    "Fuji",
    "Ippon",
    "Mec0003",
    "Omron",
    "Phoenix",
    "Phoenixtec",
    "PowerwareUsb",
    "Richcomm",
    "Richcomm64",
    "TsShara",
]
