"""Everything that drifts, and can wait for the next round."""
