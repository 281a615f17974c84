"""The MIBs of network cards: each makes a tree of objects from the state of a card."""
