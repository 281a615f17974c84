"""What is written to the unit, and how its effect is read back."""
