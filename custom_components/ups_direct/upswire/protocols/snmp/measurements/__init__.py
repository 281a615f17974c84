"""Everything that drifts."""
