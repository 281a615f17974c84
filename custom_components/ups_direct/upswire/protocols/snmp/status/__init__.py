"""Where the load's power comes from, and the flags."""
