"""What several MIBs do alike. CyberPower's and NetAgent's are modelled on APC's."""

from collections.abc import Callable, Mapping
from functools import partial

from simulator.snmp.card import Card
from simulator.snmp.objects import Kind, Tree, Write

_RESULTS = {"passed": 1, "failed": 2, "aborted": 3, "none": 3, "running": 4}


def battery_state(card: Card) -> int:
    """Return 2 for normal and 3 for low."""
    return 3 if card.battery_low else 2


def line_voltage(card: Card, line: int, scale: int = 1) -> Callable[[], float]:
    """Read the input of one phase. Each is a volt above the one before."""
    return lambda: scale * (card.input_voltage + card.mains * (line - 1))


def switch_outlet(card: Card, number: int, on: bool) -> None:
    """Switch an outlet, counted from 1."""
    card.outlets[number - 1].on = on


def outlet_state(card: Card, number: int) -> int:
    """Return 1 for an outlet that has power, and 2 for one that has none."""
    return 1 if card.output_on and card.outlets[number - 1].on else 2


def setting(
    tree: Tree,
    card: Card,
    at: str,
    name: str,
    attribute: str,
    meanings: Mapping[int, object],
) -> None:
    """Add an enumeration that shows and sets an attribute of the card."""
    numbers = {meaning: number for number, meaning in meanings.items()}
    write = Write(name, meanings, lambda n: setattr(card, attribute, meanings[n]))
    tree.control(at, lambda: numbers[getattr(card, attribute)], write)


def countdown(
    tree: Tree,
    card: Card,
    at: str,
    name: str,
    timer: str,
    action: Callable[[], None],
    longest_seconds: int = 2**31 - 1,
) -> None:
    """Add seconds that count down. -1 cancels, and is what it reads at rest."""

    def start(seconds: int) -> None:
        if seconds < 0:
            card.cancel(timer)
        else:
            card.schedule(timer, seconds, action)

    write = Write(name, range(-1, longest_seconds + 1), start, is_order=True)
    tree.control(at, partial(card.seconds_left, timer), write)


def orders(
    tree: Tree,
    at: str,
    name: str,
    actions: Mapping[int, Callable[[], object]],
    possible: Callable[[], bool] = lambda: True,
) -> None:
    """Add an object that always reads 1, and acts on other numbers."""
    write = Write(name, {1, *actions}, lambda n: actions[n](), possible=possible)
    tree.control(at, 1, write)


def add_identity(tree: Tree, card: Card) -> None:
    """Add the model, firmware and serial number where APC has them."""
    tree.add(
        Kind.TEXT,
        {
            "1.1.1.0": lambda: card.model,
            "1.2.1.0": lambda: card.firmware,
            "1.2.3.0": lambda: card.serial_number,
        },
    )


def add_quick_test(tree: Tree, card: Card) -> None:
    """Add the quick test where APC has it."""
    orders(tree, "7.2.2.0", "upsTestDiagnostics", {2: card.start_test})
    tree.add(
        Kind.INTEGER,
        {"7.2.3.0": lambda: _RESULTS["none" if card.deep_test else card.test_result]},
    )


def add_deep_test(tree: Tree, card: Card, number: int) -> None:
    """Add the calibration at 7.2.`number`, and its result in the next object."""

    def result() -> int:
        states = {"passed": 1, "running": 3}
        return states.get(card.test_result, 2) if card.deep_test else 2

    actions: dict[int, Callable[[], object]] = {
        2: partial(card.start_test, deep=True),
        3: card.abort_test,
    }
    orders(tree, f"7.2.{number}.0", "upsTestCalibration", actions)
    tree.add(Kind.INTEGER, {f"7.2.{number + 1}.0": result})
