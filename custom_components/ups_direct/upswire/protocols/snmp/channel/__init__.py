"""Talking to one card. Only `messages` and `usm` import pysnmp."""
