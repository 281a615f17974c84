"""Device nodes, and the files that a host opens on them."""

from abc import ABC, abstractmethod
import errno
from itertools import count
import os
from pathlib import Path
import socket

from .sysfs import Sysfs


def fail(code: int) -> OSError:
    """Return the error that a system call raises for an errno."""
    return OSError(code, os.strerror(code))


def argument_size(request: int) -> int:
    """Return the bytes that an ioctl's number says its argument has."""
    return request >> 16 & 0x3FFF


class File(ABC):
    """An open node. Reads cross a socket, a packet each."""

    async def write(self, data: bytes) -> int:
        """Carry out a write, or raise `OSError`."""
        raise fail(errno.EINVAL)

    @abstractmethod
    async def ioctl(self, request: int, argument: bytearray, data: bytearray) -> int:
        """Carry out an ioctl, changing its buffers in place, or raise `OSError`.

        `data` is what a pointer inside `argument` points to.
        """


class Node(ABC):
    """A device node."""

    gone = False

    @abstractmethod
    def open(self, peer: socket.socket) -> File:
        """Serve a host at the other end of a SOCK_SEQPACKET socket."""

    def close(self) -> None:
        """Hang up on every host."""
        self.gone = True


class Kernel:
    """Keeps `sys` and `dev` under `root`. No node's number is ever used twice."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.sysfs = Sysfs(root / "sys")
        self.nodes: dict[str, Node] = {}
        self.denied = False
        """Whether opening a node fails for want of permission."""
        self.opened: list[str] = []
        """The path of each node that a host has opened."""
        self._addresses = count(2)
        self._minors = count()
        (root / "dev/bus/usb/001").mkdir(parents=True)

    def next_address(self) -> int:
        """Return the number for a device that has just been plugged in."""
        return next(self._addresses)

    def next_minor(self) -> int:
        """Return the number for a new hidraw node."""
        return next(n for n in self._minors if f"/dev/hidraw{n}" not in self.nodes)

    def add(self, path: str, node: Node) -> None:
        """Make a node appear."""
        self.nodes[path] = node
        (self.root / path[1:]).touch()

    def remove(self, path: str) -> None:
        """Make a node vanish."""
        self.nodes.pop(path).close()
        (self.root / path[1:]).unlink()

    def find(self, path: str) -> Node:
        """Return the node that a host opens, or raise as `open` does."""
        if path not in self.nodes or self.denied:
            code = errno.EACCES if path in self.nodes else errno.ENOENT
            raise OSError(code, os.strerror(code), path)
        self.opened.append(path)
        return self.nodes[path]
