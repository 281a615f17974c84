"""From a request to a reply that can be believed, over any link."""
