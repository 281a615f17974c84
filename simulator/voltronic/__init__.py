"""Voltronic's cousins of the Megatec protocol, after its two protocol documents."""

from .binary import BinaryQsUnit
from .qgs import QgsUnit

__all__ = ["BinaryQsUnit", "QgsUnit"]
