"""What is remembered of a UPS: its outages, its battery, its events and its energy."""
