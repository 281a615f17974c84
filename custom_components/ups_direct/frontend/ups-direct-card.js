// The dashboard card of UPS Direct.
