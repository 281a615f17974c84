"""Bytes to values and back, with no I/O and no clock."""
