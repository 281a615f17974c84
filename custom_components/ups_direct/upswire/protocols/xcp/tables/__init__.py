"""What the numbers on the wire mean to an owner."""
