"""The system group, which every agent has."""

from simulator.snmp.card import Card
from simulator.snmp.objects import Kind, Tree, oid


def system(card: Card) -> Tree:
    """Describe the card itself."""
    tree = Tree("1.3.6.1.2.1.1")
    tree.add(
        Kind.TEXT,
        {"1.0": "Simulated card", "4.0": "Contact", "5.0": "ups", "6.0": "Location"},
    )
    tree.add(Kind.OID, {"2.0": oid(card.system_id)})
    tree.add(Kind.TICKS, {"3.0": lambda: 100 * card.now % 2**32})
    tree.when_lost = tree.objects
    return tree
