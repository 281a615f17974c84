"""The everyday commands: their frames, and how each is sent and read back."""
