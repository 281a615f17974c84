"""What is written to the card."""
