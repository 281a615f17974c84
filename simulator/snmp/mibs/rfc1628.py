"""The standard UPS MIB, RFC 1628."""

from collections.abc import Callable
from functools import partial

from simulator.snmp.card import Card
from simulator.snmp.objects import Kind, Oid, Tree, Write

from .shared import battery_state, countdown, line_voltage, setting

_SOURCES = {"off": 2, "normal": 3, "eco": 3, "bypass": 4, "boost": 6, "buck": 7}
_SOURCES |= {"battery": 5, "test": 5}
_RESULTS = {"passed": 1, "failed": 3, "aborted": 4, "running": 5, "none": 6}
_ALARMS = {"replace": 1, "on_battery": 2, "low": 3, "input": 6, "overload": 8}
_ALARMS |= {"bypass": 9, "off": 14, "fan": 16, "test_failed": 19, "lost": 20}
_ALARMS |= {"awaiting_power": 21, "pending": 22, "imminent": 23, "testing": 24}
_NO_TEST, _ABORT_TEST, _GENERAL_TEST, _QUICK_TEST, _DEEP_TEST = range(1, 6)


def rfc1628(card: Card) -> Tree:
    """Serve every group of the MIB."""
    tree = Tree("1.3.6.1.2.1.33.1")
    tree.add(
        Kind.TEXT,
        {
            "1.1.0": lambda: card.manufacturer,
            "1.2.0": lambda: card.model,
            "1.3.0": lambda: card.firmware,
            "1.4.0": "2.0.5",
            "1.5.0": "ups",
        },
    )
    tree.add(
        Kind.INTEGER,
        {
            "2.1.0": lambda: 4 if card.charge <= 0 else battery_state(card),
            "2.2.0": lambda: card.seconds_on_battery,
            "2.3.0": lambda: card.runtime // 60,
            "2.4.0": lambda: card.charge,
            "2.5.0": lambda: 10 * card.battery_voltage,
            "2.7.0": lambda: card.temperature,
            "3.2.0": card.phases,
            "4.1.0": lambda: _SOURCES[card.source],
            "4.2.0": lambda: 10 * card.output_frequency,
            "4.3.0": card.phases,
            "5.1.0": lambda: 10 * card.input_frequency,
            "5.2.0": card.phases,
            "9.1.0": 230,
            "9.2.0": 500,
            "9.3.0": 230,
            "9.4.0": 500,
            "9.5.0": lambda: card.rated_apparent_power,
            "9.6.0": lambda: card.rated_power,
            "9.7.0": lambda: card.full_runtime * card.low_charge / 6000,
        },
    )
    for line in range(1, card.phases + 1):
        tree.add(
            Kind.INTEGER,
            {
                f"3.3.1.2.{line}": lambda: 10 * card.input_frequency,
                f"3.3.1.3.{line}": line_voltage(card, line),
                f"4.4.1.2.{line}": lambda: card.output_voltage,
                f"4.4.1.3.{line}": lambda: 10 * card.output_current / card.phases,
                f"4.4.1.4.{line}": lambda: card.power / card.phases,
                f"4.4.1.5.{line}": lambda: card.output_load,
                f"5.3.1.2.{line}": line_voltage(card, line),
            },
        )
    tree.alarms("6", "6.3", card.alarm_rows(_ALARMS))
    _add_tests(tree, card)
    _add_controls(tree, card)
    return tree


def _add_tests(tree: Tree, card: Card) -> None:
    def named(test: int) -> Oid:
        return (*tree.base, 7, 7, test)

    def latest() -> Oid:
        if card.test_result == "none":
            return named(_NO_TEST)
        return named(_DEEP_TEST if card.deep_test else _QUICK_TEST)

    def run(test: Oid) -> None:
        if test == named(_ABORT_TEST):
            card.abort_test()
        else:
            card.start_test(deep=test == named(_DEEP_TEST))

    def step_lock(held: int) -> None:
        card.test_lock = held + 1

    tests = [named(n) for n in (_ABORT_TEST, _GENERAL_TEST, _QUICK_TEST, _DEEP_TEST)]
    tree.control("7.1.0", latest, Write("upsTestId", tests, run, True), Kind.OID)
    lock = Write("upsTestSpinLock", [card.test_lock], step_lock, True)
    tree.control("7.2.0", card.test_lock, lock)
    tree.add(Kind.INTEGER, {"7.3.0": lambda: _RESULTS[card.test_result]})


def _add_controls(tree: Tree, card: Card) -> None:
    def cut() -> None:
        # Automatic restart covers only a cut during an outage.
        card.switch_off(returns=card.auto_restart and not card.mains)
        if card.shuts_down_system:
            card.awaiting_power = False
            card.cancel("startup")

    def reboot(seconds: int) -> None:
        if seconds >= 0:
            card.switch_off()
            card.schedule("startup", seconds, card.switch_on)

    timer: Callable[..., None] = partial(countdown, tree, card)
    timer("8.2.0", "upsShutdownAfterDelay", "shutdown", cut)
    timer("8.3.0", "upsStartupAfterDelay", "startup", card.switch_on)
    tree.control("8.4.0", -1, Write("upsRebootWithDuration", range(-1, 301), reboot))
    choice: Callable[..., None] = partial(setting, tree, card)
    choice("8.1.0", "upsShutdownType", "shuts_down_system", {1: False, 2: True})
    choice("8.5.0", "upsAutoRestart", "auto_restart", {1: True, 2: False})
    beeper = {1: "disabled", 2: "enabled", 3: "muted"}
    choice("9.8.0", "upsConfigAudibleStatus", "beeper", beeper)
