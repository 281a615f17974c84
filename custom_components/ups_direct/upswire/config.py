"""How to reach one UPS."""

from collections.abc import Callable, Mapping
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass, field, replace
from typing import Any, Self

from modbus_connection import ModbusSerialParams, ModbusTcpParams, ModbusUnit

from .links.address import Endpoint, normalize_address, public_address
from .links.wire import WireLog

AUTO = "auto"

type ModbusProvider = Callable[
    [ModbusSerialParams | ModbusTcpParams, int], AbstractAsyncContextManager[ModbusUnit]
]
"""Lends the unit with that id, on a connection that others may share."""


@dataclass(frozen=True, slots=True)
class Config:
    """An address, a protocol and its options."""

    device: str
    """A path, a URL, or `host:port`."""
    protocol: str = AUTO
    baudrate: int | None = None
    """For a serial port, as are `dtr` and `rts`. None tries the usual speeds."""
    dtr: bool = True
    rts: bool = False
    allow_power_control: bool = False
    options: Mapping[str, Any] = field(default_factory=dict, repr=False)
    """The driver's `options`, and what it has learned. Plain JSON values."""
    label: str | None = field(default=None, compare=False, repr=False)
    """What messages call the unit, where `device` alone would not tell."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "device", normalize_address(self.device))

    @property
    def endpoint(self) -> Endpoint:
        """What kind of address `device` is, and its parts."""
        return Endpoint.parse(self.device)

    @property
    def name(self) -> str:
        """The address as it may be shown in a message."""
        return self.label or public_address(self.device)

    def with_options(self, **options: Any) -> Self:
        """Return the same configuration with more options."""
        return replace(self, options={**self.options, **options})


@dataclass(frozen=True, slots=True)
class Host:
    """What the program that runs a driver lends to it."""

    wire: WireLog = field(default_factory=WireLog)
    modbus: ModbusProvider | None = None
    """None lets the driver open a Modbus connection of its own."""
    memory: dict[str, bool | int | float | str] = field(default_factory=dict)
    """What a driver has learned and wants back after a restart."""
    guest: bool = False
    """Whether another driver has the USB device open, and lets this one stand in."""
    brief: bool = False
    """Whether only the unit's identity is wanted, so that slow questions can go."""
