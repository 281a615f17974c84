"""Play outages against the real protection, in a model of a home."""
