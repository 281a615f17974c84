"""APC's PowerNet MIB."""

from functools import partial
from math import ceil

from simulator.managed import RESTART_SECONDS
from simulator.snmp.card import Card
from simulator.snmp.deviations import Deviation
from simulator.snmp.objects import Kind, Tree, Write

from .shared import (
    add_deep_test,
    add_identity,
    add_quick_test,
    battery_state,
    line_voltage,
    orders,
    outlet_state,
    switch_outlet,
)

_STATUSES = {"normal": 2, "battery": 3, "boost": 4, "off": 7, "bypass": 9}
_STATUSES |= {"buck": 12, "eco": 13, "test": 15}
_CAUSES = {"none": 1, "outage": 4, "test": 9}
_DELAY_STEP_SECONDS = 30
"""Made up: each model has its own list of delays."""
_MAIN_GROUP = 1
_ON, _OFF, _CANCEL, _SHUT_DOWN_AND_RETURN = 1, 2, 7, 10


def powernet(card: Card) -> Tree:
    """Serve a Smart-UPS, or a three-phase unit. Its first outlet group is the main."""
    tree = Tree("1.3.6.1.4.1.318.1.1.1")
    add_identity(tree, card)
    tree.add(
        Kind.INTEGER,
        {
            "2.1.1.0": lambda: battery_state(card),
            "2.2.4.0": lambda: 1 + card.replace_battery,
            "2.2.8.0": lambda: card.battery_voltage,
            "2.3.4.0": lambda: 10 * card.battery_voltage,
            "3.2.5.0": lambda: _CAUSES[card.last_transfer],
            "4.1.1.0": lambda: _STATUSES[card.source],
            "4.2.8.0": lambda: card.power,
            "4.2.9.0": lambda: card.apparent_power,
            "8.1.0": 1,
        },
    )
    # The whole number, the same in tenths, and the attribute that they show.
    for whole, tenths, name in (
        ("2.2.1.0", "2.3.1.0", "charge"),
        ("2.2.2.0", "2.3.2.0", "temperature"),
        ("3.2.1.0", "3.3.1.0", "input_voltage"),
        ("3.2.4.0", "3.3.4.0", "input_frequency"),
        ("4.2.1.0", "4.3.1.0", "output_voltage"),
        ("4.2.2.0", "4.3.2.0", "output_frequency"),
        ("4.2.3.0", "4.3.3.0", "output_load"),
        ("4.2.4.0", "4.3.4.0", "output_current"),
    ):
        read = partial(_scaled, card, name)
        tree.add(Kind.GAUGE, {whole: partial(read, 1), tenths: partial(read, 10)})
    tree.add(Kind.GAUGE, {"4.3.5.0": 935, "4.3.6.0": lambda: card.energy_wh / 10})
    tree.add(
        Kind.TICKS,
        {
            "2.1.2.0": lambda: 100 * card.seconds_on_battery,
            "2.2.3.0": lambda: 100 * round(card.runtime),
        },
    )
    tree.add(Kind.TEXT, {"11.1.1.0": partial(_flags, card)})
    tree.lost("8.1.0", 2)
    tree.lost("4.1.1.0", 1)
    tree.lost("11.1.1.0", "UNKNOWN")
    add_quick_test(tree, card)
    add_deep_test(tree, card, 5)
    _add_controls(tree, card)
    if card.phases > 1:
        _add_phases(tree, card)
    if card.outlets:
        _add_outlets(tree, card)
    return tree


def _scaled(card: Card, name: str, factor: int) -> float:
    return factor * float(getattr(card, name))


def _flags(card: Card) -> str:
    flags = {
        2: card.discharging,
        3: card.battery_low,
        4: card.output_on and not card.discharging,
        5: card.replace_battery,
        6: True,
        9: card.overload,
        10: card.testing and card.deep_test,
        22: card.seconds_left("shutdown") >= 0,
        29: card.testing and not card.deep_test,
    }
    return "".join(str(int(flags.get(n, False))) for n in range(1, 65))


def _add_phases(tree: Tree, card: Card) -> None:
    tree.add(Kind.INTEGER, {"9.2.2.1.2.1": card.phases, "9.3.2.1.2.1": card.phases})
    table = "1.1" if Deviation.LONG_PHASE_ROWS in card.deviations else "1"
    for line in range(1, card.phases + 1):
        row = f"{table}.{line}"
        tree.add(
            Kind.INTEGER,
            {
                f"9.2.3.1.3.{row}": line_voltage(card, line),
                f"9.3.3.1.3.{row}": lambda: card.output_voltage,
                f"9.3.3.1.4.{row}": lambda: 10 * card.output_current / card.phases,
                f"9.3.3.1.7.{row}": lambda: card.apparent_power / card.phases,
                f"9.3.3.1.10.{row}": lambda: card.output_load,
                f"9.3.3.1.13.{row}": lambda: card.power / card.phases,
            },
        )


def _add_controls(tree: Tree, card: Card) -> None:
    def set_delay(ticks: int) -> None:
        steps = ceil(ticks / 100 / _DELAY_STEP_SECONDS)
        card.shutdown_delay = steps * _DELAY_STEP_SECONDS

    def cycle() -> None:
        card.shut_down_and_return(card.shutdown_delay)

    def stay_off() -> None:
        card.schedule("shutdown", card.shutdown_delay, card.switch_off)

    delay = Write("upsAdvConfigShutoffDelay", range(60001), set_delay)
    tree.control("5.2.10.0", lambda: 100 * card.shutdown_delay, delay, Kind.TICKS)
    conserve = "upsBasicControlConserveBattery"
    orders(tree, "6.1.1.0", conserve, {2: cycle}, lambda: not card.mains)
    orders(tree, "6.2.1.0", "upsAdvControlUpsOff", {2: card.switch_off, 3: stay_off})
    at_once = partial(card.shut_down_and_return, 0)
    orders(tree, "6.2.2.0", "upsAdvControlRebootShutdownUps", {2: at_once, 3: cycle})
    orders(tree, "6.2.6.0", "upsAdvControlTurnOnUPS", {2: card.switch_on})


def _add_outlets(tree: Tree, card: Card) -> None:
    tree.add(Kind.INTEGER, {"12.1.1.0": len(card.outlets)})
    for number, outlet in enumerate(card.outlets, 1):
        state = partial(outlet_state, card, number)
        tree.add(Kind.TEXT, {f"12.1.2.1.2.{number}": outlet.name})
        tree.add(
            Kind.INTEGER,
            {
                f"12.1.2.1.1.{number}": number,
                f"12.1.2.1.3.{number}": state,
                f"12.2.2.1.4.{number}": lambda: card.shutdown_delay,
                f"12.2.2.1.7.{number}": 2 if number == _MAIN_GROUP else 3,
            },
        )
        write = Write(
            f"upsOutletGroupControlCommand.{number}",
            (_ON, _OFF, _CANCEL, _SHUT_DOWN_AND_RETURN),
            partial(_order_group, card, number),
            is_order=True,
        )
        tree.control(f"12.3.2.1.3.{number}", state, write)


def _order_group(card: Card, number: int, order: int) -> None:
    main = number == _MAIN_GROUP
    timer = "shutdown" if main else f"outlet {number} off"

    def off_until_mains(first: bool = True) -> None:
        back = card.mains and not first
        switch_outlet(card, number, back)
        if not back:
            card.schedule(timer, RESTART_SECONDS, partial(off_until_mains, False))

    card.cancel(timer)
    if order == _CANCEL:
        return
    if order == _SHUT_DOWN_AND_RETURN and main:
        card.shut_down_and_return(card.shutdown_delay)
    elif order == _SHUT_DOWN_AND_RETURN:
        card.schedule(timer, card.shutdown_delay, off_until_mains)
    elif not main:
        switch_outlet(card, number, order == _ON)
    elif order == _ON:
        card.switch_on()
    else:
        card.switch_off()
