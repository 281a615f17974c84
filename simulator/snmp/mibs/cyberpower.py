"""CyberPower's MIB."""

from functools import partial

from simulator.snmp.card import Card
from simulator.snmp.objects import Kind, Tree, Write

from .shared import (
    add_deep_test,
    add_identity,
    add_quick_test,
    battery_state,
    countdown,
    orders,
    outlet_state,
    switch_outlet,
)

_STATUSES = {"normal": 2, "battery": 3, "test": 3, "boost": 4, "off": 6}
_STATUSES |= {"eco": 8, "bypass": 9, "buck": 10}
_CAUSES = {"none": 1, "outage": 3, "test": 4}


def cyberpower(card: Card) -> Tree:
    """Serve a single-phase unit."""
    tree = Tree("1.3.6.1.4.1.3808.1.1.1")
    add_identity(tree, card)
    tree.add(
        Kind.INTEGER,
        {
            "1.2.6.0": lambda: card.rated_apparent_power,
            "1.2.7.0": lambda: card.rated_power,
            "2.1.1.0": lambda: battery_state(card),
            "2.2.5.0": lambda: 1 + card.replace_battery,
            "3.2.5.0": lambda: _CAUSES[card.last_transfer],
            "4.1.1.0": lambda: _STATUSES[card.source],
            "4.2.2.0": lambda: 10 * card.output_frequency,
        },
    )
    tree.add(
        Kind.GAUGE,
        {
            "2.2.1.0": lambda: card.charge,
            "2.2.2.0": lambda: 10 * card.battery_voltage,
            "2.2.3.0": lambda: card.temperature,
            "3.2.1.0": lambda: 10 * card.input_voltage,
            "3.2.4.0": lambda: 10 * card.input_frequency,
            "4.2.1.0": lambda: 10 * card.output_voltage,
            "4.2.3.0": lambda: card.output_load,
            "4.2.4.0": lambda: 10 * card.output_current,
            "4.2.5.0": lambda: card.power,
        },
    )
    tree.add(
        Kind.TICKS,
        {
            "2.2.4.0": lambda: 100 * round(card.runtime),
            "5.2.11.0": lambda: 100 * card.shutdown_delay,
        },
    )
    tree.lost("4.1.1.0", 1)
    add_quick_test(tree, card)
    add_deep_test(tree, card, 6)

    # Whether "sleep" ends when mains returns is not established, so here it does not.
    def sleep() -> None:
        card.schedule("shutdown", card.shutdown_delay, card.switch_off)

    orders(tree, "6.2.3.0", "upsAdvanceControlUpsSleep", {3: sleep})
    countdown(
        tree, card, "6.2.7.0", "sleepAfterDelay", "shutdown", card.switch_off, 600
    )
    for number in range(1, len(card.outlets) + 1):
        write = Write(f"outletControl.{number}", (1, 2), partial(_switch, card, number))
        tree.control(f"8.1.1.1.2.{number}", partial(outlet_state, card, number), write)
    return tree


def _switch(card: Card, number: int, state: int) -> None:
    switch_outlet(card, number, state == 1)
