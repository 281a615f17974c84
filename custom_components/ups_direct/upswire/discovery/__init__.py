"""List the ports that could have a UPS, and find out what is on one."""
