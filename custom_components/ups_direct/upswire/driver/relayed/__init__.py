"""What the drivers share that read a UPS through another machine's server."""
