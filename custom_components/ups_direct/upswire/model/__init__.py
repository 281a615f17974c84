"""Plain data, in the same shape for every protocol: what a unit has and reports."""
