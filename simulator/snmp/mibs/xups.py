"""Eaton's XUPS MIB."""

from collections.abc import Callable
from functools import partial

from simulator.snmp.card import Card
from simulator.snmp.objects import Kind, Tree, Write

from .shared import countdown, line_voltage, outlet_state, setting, switch_outlet

_SOURCES = {"off": 2, "normal": 3, "bypass": 4, "battery": 5, "test": 5}
_SOURCES |= {"boost": 6, "buck": 7, "eco": 10}
_RESULTS = {"none": 1, "passed": 2, "failed": 3, "running": 4, "aborted": 7}
_ALARMS = {"on_battery": 3, "low": 4, "overload": 7, "input": 14, "imminent": 16}
_ALARMS |= {"replace": 23, "lost": 26, "pending": 27, "testing": 28, "fan": 33}


def xups(card: Card) -> Tree:
    """Serve what a Network-M2 does."""

    def battery() -> int:
        if card.discharging:
            return 7 if card.testing else 2
        return 1 if card.mains and card.charge < 100 else 4

    tree = Tree("1.3.6.1.4.1.534.1")
    tree.add(
        Kind.TEXT,
        {
            "1.1.0": lambda: card.manufacturer,
            "1.2.0": lambda: card.model,
            "1.3.0": lambda: card.firmware,
            "1.6.0": lambda: card.serial_number,
        },
    )
    tree.add(
        Kind.INTEGER,
        {
            "2.1.0": lambda: card.runtime,
            "2.2.0": lambda: card.battery_voltage,
            "2.4.0": lambda: card.charge,
            "2.5.0": battery,
            "2.7.0": lambda: 2 - card.replace_battery,
            "3.1.0": lambda: 10 * card.input_frequency,
            "3.3.0": card.phases,
            "4.1.0": lambda: card.output_load,
            "4.2.0": lambda: 10 * card.output_frequency,
            "4.3.0": card.phases,
            "4.5.0": lambda: _SOURCES[card.source],
            "6.1.0": lambda: card.temperature,
            "8.2.0": lambda: _RESULTS[card.test_result],
            "10.3.0": lambda: card.rated_power,
            "12.1.0": len(card.outlets),
        },
    )
    for line in range(1, card.phases + 1):
        tree.add(
            Kind.INTEGER,
            {
                f"3.4.1.1.{line}": line,
                f"3.4.1.2.{line}": line_voltage(card, line),
                f"4.4.1.1.{line}": line,
                f"4.4.1.2.{line}": lambda: card.output_voltage,
                f"4.4.1.3.{line}": lambda: card.output_current / card.phases,
                f"4.4.1.4.{line}": lambda: card.power / card.phases,
                f"4.4.1.7.{line}": lambda: 10 * card.output_current / card.phases,
                f"4.4.1.8.{line}": lambda: card.output_load,
                f"4.4.1.9.{line}": lambda: card.apparent_power / card.phases,
            },
        )
    tree.alarms("7", "7", card.alarm_rows(_ALARMS))
    _add_controls(tree, card)
    _add_outlets(tree, card)
    return tree


def _add_controls(tree: Tree, card: Card) -> None:
    def order(name: str, apply: Callable[[int], None]) -> Write:
        return Write(name, range(2**31), apply, True, lambda: not card.commands_locked)

    def add_delay(at: str, name: str, timer: str, action: Callable[[], None]) -> None:
        def start(seconds: int) -> None:
            if seconds:
                card.schedule(timer, seconds, action)
            else:
                card.cancel(timer)

        tree.control(at, lambda: max(card.seconds_left(timer), 0), order(name, start))

    test = Write("xupsTestStart", [1], lambda _: card.start_test(), is_order=True)
    tree.control("8.1.0", 2, test)
    # Timers of their own, so that a 0 does not cancel the order with a restart.
    add_delay("9.1.0", "xupsControlOutputOffDelay", "off", card.switch_off)
    add_delay("9.2.0", "xupsControlOutputOnDelay", "on", card.switch_on)
    restart = order("xupsLoadShedSecsWithRestart", card.shut_down_and_return)
    tree.control("9.6.0", 0, restart)
    locked = {1: False, 2: True}
    setting(tree, card, "9.7.0", "xupsSwitchable", "commands_locked", locked)


def _add_outlets(tree: Tree, card: Card) -> None:
    def state(number: int) -> int:
        """Add 2 while the outlet is about to change."""
        now = outlet_state(card, number)
        timer = f"outlet {number} {'Off' if now == 1 else 'On'}"
        return now + 2 * (card.seconds_left(timer) >= 0)

    for number in range(1, len(card.outlets) + 1):
        tree.add(
            Kind.INTEGER,
            {
                f"12.2.1.1.{number}": number,
                f"12.2.1.2.{number}": partial(state, number),
            },
        )
        for column, word in ((3, "Off"), (4, "On")):
            countdown(
                tree,
                card,
                f"12.2.1.{column}.{number}",
                f"xupsRecep{word}DelaySecs.{number}",
                f"outlet {number} {word}",
                partial(switch_outlet, card, number, word == "On"),
            )
