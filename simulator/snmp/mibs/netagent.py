"""The two MIBs of NetAgent cards: XPPC and the later EPPC."""

from simulator.snmp.card import Card
from simulator.snmp.objects import Kind, Tree

from .shared import add_identity, add_quick_test, battery_state, line_voltage, orders

_XPPC_STATUSES = {"normal": 2, "eco": 2, "battery": 3, "test": 3, "boost": 4}
_XPPC_STATUSES |= {"bypass": 6, "off": 7, "buck": 9}
_EPPC_STATUSES = {"off": 2, "bypass": 3, "normal": 4, "battery": 5, "test": 6}
_EPPC_STATUSES |= {"eco": 9, "boost": 11, "buck": 12}
_CELLS = 24


def xppc(card: Card) -> Tree:
    """Serve XPPC, whose battery voltage is that of one cell."""
    tree = Tree("1.3.6.1.4.1.935.1.1.1")
    add_identity(tree, card)
    tree.add(
        Kind.INTEGER,
        {
            "2.1.1.0": lambda: battery_state(card),
            "2.2.1.0": lambda: card.charge,
            "2.2.2.0": lambda: 10 * card.battery_voltage / _CELLS,
            "2.2.3.0": lambda: 10 * card.temperature,
            "2.2.4.0": lambda: card.runtime,
            "2.2.5.0": lambda: 1 + card.replace_battery,
            "3.2.1.0": lambda: 10 * card.input_voltage,
            "3.2.4.0": lambda: 10 * card.input_frequency,
            "4.1.1.0": lambda: _XPPC_STATUSES[card.source],
            "4.2.1.0": lambda: 10 * card.output_voltage,
            "4.2.2.0": lambda: 10 * card.output_frequency,
            "4.2.3.0": lambda: card.output_load,
        },
    )
    add_quick_test(tree, card)
    cuts = {
        2: lambda: card.shut_down_and_return(0),
        3: lambda: card.shut_down_and_return(card.shutdown_delay),
    }
    name = "upsBaseControlConserveBattery"
    orders(tree, "6.1.1.0", name, cuts, lambda: not card.mains)
    return tree


def eppc(card: Card) -> Tree:
    """Serve the readings of EPPC."""
    tree = Tree("1.3.6.1.4.1.935.10.1.1")
    tree.add(Kind.TEXT, {"1.2.0": lambda: card.model})
    tree.add(
        Kind.INTEGER,
        {
            "2.1.0": lambda: _EPPC_STATUSES[card.source],
            "3.1.0": lambda: battery_state(card),
            "3.3.0": lambda: card.runtime // 60,
            "3.4.0": lambda: card.charge,
            "3.5.0": lambda: 10 * card.battery_voltage,
        },
    )
    for line in range(1, card.phases + 1):
        tree.add(
            Kind.INTEGER,
            {
                f"2.16.1.3.{line}": line_voltage(card, line, 10),
                f"2.18.1.3.{line}": lambda: 10 * card.output_voltage,
                f"2.18.1.7.{line}": lambda: card.output_load,
            },
        )
    return tree
