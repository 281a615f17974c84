"""MGE's MIB. Its cards are controlled through RFC 1628."""

from collections.abc import Callable

from simulator.snmp.card import Card
from simulator.snmp.deviations import Deviation
from simulator.snmp.objects import Kind, Tree

from .shared import line_voltage


def _flag(holds: Callable[[], bool]) -> Callable[[], int]:
    return lambda: 1 if holds() else 2


def mge(card: Card) -> Tree:
    """Serve the readings and flags."""
    tree = Tree("1.3.6.1.4.1.705.1")
    tree.add(
        Kind.TEXT,
        {
            "1.1.0": lambda: card.model,
            "1.4.0": lambda: card.firmware,
            "1.7.0": lambda: card.serial_number,
        },
    )
    tree.add(
        Kind.INTEGER,
        {
            "5.1.0": lambda: card.runtime,
            "5.2.0": lambda: card.charge,
            "5.5.0": lambda: 10 * card.battery_voltage,
            "5.7.0": lambda: card.temperature,
            "5.11.0": _flag(lambda: card.replace_battery),
            "5.14.0": _flag(lambda: card.battery_low),
            "6.1.0": card.phases,
            "7.1.0": card.phases,
            "7.3.0": _flag(lambda: card.discharging),
            "7.4.0": _flag(lambda: card.source == "bypass"),
            "7.7.0": _flag(lambda: not card.output_on),
            "7.8.0": _flag(lambda: card.source == "boost"),
            "7.10.0": _flag(lambda: card.overload),
            "7.12.0": _flag(lambda: card.source == "buck"),
        },
    )
    end = ".0" if Deviation.ROWS_END_IN_ZERO in card.deviations else ""
    for line in range(1, card.phases + 1):
        tree.add(
            Kind.INTEGER,
            {
                f"6.2.1.2.{line}{end}": line_voltage(card, line, 10),
                f"6.2.1.3.{line}{end}": lambda: 10 * card.input_frequency,
                f"7.2.1.2.{line}": lambda: 10 * card.output_voltage,
                f"7.2.1.3.{line}": lambda: 10 * card.output_frequency,
                f"7.2.1.4.{line}": lambda: card.output_load,
                f"7.2.1.5.{line}": lambda: 10 * card.output_current / card.phases,
            },
        )
    return tree
