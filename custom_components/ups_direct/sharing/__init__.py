"""Let other machines follow a UPS with their NUT clients."""
