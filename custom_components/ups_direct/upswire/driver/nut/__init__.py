"""The parts of NUT's protocol that both our client and our server use."""
