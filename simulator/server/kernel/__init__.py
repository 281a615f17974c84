"""A stand-in for Linux's USB stack: sysfs, hidraw and usbfs, in a scratch folder."""

from .nodes import File, Kernel, Node
from .remote import serve_kernel

__all__ = ["File", "Kernel", "Node", "serve_kernel"]
