"""What is written to the unit."""
