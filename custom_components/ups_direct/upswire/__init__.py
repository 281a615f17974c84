"""Talk to a UPS directly."""
