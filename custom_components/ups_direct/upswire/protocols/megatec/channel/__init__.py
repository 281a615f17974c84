"""Send requests and validate their replies, over any link."""
