"""The ways to reach a UPS: a serial port or URL, and USB HID."""
