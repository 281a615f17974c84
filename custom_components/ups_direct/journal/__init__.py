"""What is remembered of a UPS: its outages, the events reported, and its energy."""
