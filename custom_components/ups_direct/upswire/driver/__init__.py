"""The base class of a driver, and what every driver needs. It knows no protocol."""
