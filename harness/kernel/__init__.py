"""Real Linux and systemd under QEMU, with the simulated units as its USB devices."""

from .commands import Command
from .guest import Guest, new_guest

__all__ = ["Command", "Guest", "new_guest"]
