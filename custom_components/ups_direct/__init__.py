"""UPS Direct."""
