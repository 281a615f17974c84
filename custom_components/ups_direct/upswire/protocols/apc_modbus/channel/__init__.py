"""Requests to one unit, over RTU, TCP or USB."""
