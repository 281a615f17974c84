"""What the platforms, triggers and actions share."""
