"""The document's lists, as data."""
