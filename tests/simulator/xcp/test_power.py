"""Timers, outages and tests."""

from datetime import datetime

import pytest

from simulator.xcp import Parameter, unit_9355, unit_minimal, unit_with_outlets

from .host import ACCEPTED, ADJUSTED, BUSY, ack, ask

h = bytes.fromhex


def outlet_states(unit):
    return list(ask(unit, "41")[3::6])


@pytest.mark.parametrize(
    "request_", ["88", "88 0500", "89", "8B", "91 0100", "93 0000"]
)
def test_restart_countdown_makes_other_load_commands_busy(request_):
    unit = unit_9355()
    ack(unit, "8A 3C")
    assert ack(unit, request_) == BUSY
    assert unit.commands == ["off_and_restart 60"]


def test_restart_countdown_can_only_grow():
    unit = unit_9355()
    assert [ack(unit, f"8A {delay}") for delay in ("3C", "0A", "2C01")] == [
        ACCEPTED,
        ADJUSTED,
        ACCEPTED,
    ]
    assert ask(unit, "33")[4:] == h("15 FFFF00000000 FFFF00000000 2C01")


def test_timer_that_ends_during_the_restart_countdown_does_nothing():
    unit = unit_9355()
    ack(unit, "93 0100")
    ack(unit, "8A 78")
    unit.advance(119)
    assert unit.output_on


@pytest.mark.parametrize("step", [0.1, 30])
def test_output_cycles_even_if_mains_returns_during_the_countdown(step):
    unit = unit_9355()
    unit.set_mains(False)
    ack(unit, "8A 3C")
    unit.set_mains(True)
    seen = []
    for _ in range(3):
        for _ in range(round(30 / step)):
            unit.advance(step)
        seen.append(unit.output_on)
    assert seen == [True, False, True]


def test_one_long_step_passes_through_every_event():
    unit = unit_with_outlets()
    unit.set_mains(False)
    unit.advance(86400)
    began = {event.number: f"{event.time:%H:%M}" for event in unit.history}
    assert (began[56], began[174], unit.output_on) == ("12:24", "12:30", False)
    unit.parameters[Parameter.RETURN_CHARGE] = 50
    unit.set_mains(True)
    unit.advance(7200)
    assert not unit.output_on
    unit.advance(5)
    assert (unit.output_on, unit.line_events) == (True, 1)


def test_scheduled_off_stays_off_until_the_scheduled_on():
    unit = unit_9355()
    ack(unit, "93 0100")
    ack(unit, "91 0A00")
    assert ask(unit, "33")[4:13] == h("0F 0A0000000000 0100")
    unit.advance(599)
    assert not unit.output_on
    unit.advance(1)
    assert unit.output_on


@pytest.mark.parametrize("code", ["88", "93"])
def test_delay_of_zero_cancels(code):
    unit = unit_9355()
    ack(unit, f"{code} 0100")
    ack(unit, f"{code} 0000")
    unit.advance(120)
    assert ask(unit, "33")[0] == 0x50


def test_on_command_ends_a_delayed_bypass():
    unit = unit_9355()
    ack(unit, "88 0500")
    unit.advance(5)
    assert ask(unit, "33")[:4] == h("60 C7 00 FC")
    ack(unit, "89")
    assert ask(unit, "33")[0] == 0x50


def test_off_button_clears_timers_and_outranks_commands():
    unit = unit_9355()
    ack(unit, "8A 3C")
    unit.press_button(on=False)
    assert ack(unit, "89") == ACCEPTED
    unit.advance(600)
    assert not unit.output_on


def test_9355_automatic_off_field_starts_the_restart_countdown():
    unit = unit_9355()
    ack(unit, "96 1000 2C01")
    unit.set_mains(False)
    assert ask(unit, "33")[-2:] == h("2C01")


def test_3105_restarts_after_off():
    unit = unit_minimal()
    ack(unit, "8B")
    assert not unit.output_on
    unit.advance(5)
    assert unit.output_on


def test_outlet_sheds_on_battery_and_returns_after_its_delay():
    unit = unit_with_outlets()
    ack(unit, "97 01 02 1E00")
    ack(unit, "97 02 02 1400")
    unit.set_mains(False)
    assert outlet_states(unit) == [1, 3, 1]
    unit.advance(30)
    assert (ask(unit, "33")[0], ask(unit, "33 02")[0]) == (0xF0, 0x21)
    unit.set_mains(True)
    unit.advance(29)
    assert outlet_states(unit) == [1, 4, 1]
    unit.advance(1)
    assert outlet_states(unit) == [1, 1, 1]


def test_outlet_turns_off_at_a_date_by_the_clock_as_it_is_then():
    unit = unit_with_outlets()
    unit.clock = datetime.fromisoformat("2001-03-01")
    ack(unit, "94 A0010316 1730 02")
    assert ask(unit, "33 02")[4:] == h("06 FFFF00000000 A00103161730 FFFF 02")
    ack(unit, "90 A0010316 17290000")
    unit.advance(60)
    assert outlet_states(unit) == [1, 2, 1]
    assert unit.commands[0] == "off_at 2001-03-16T17:30 outlet 2"


def test_command_without_an_outlet_reaches_those_assigned_to_the_port():
    unit = unit_with_outlets()
    ack(unit, "98 00 05 0300")
    ack(unit, "8B")
    assert outlet_states(unit) == [1, 1, 2]


def test_mains_cancels_a_conditional_shutdown():
    unit = unit_with_outlets()
    unit.set_mains(False)
    ack(unit, "8E 1E")
    unit.set_mains(True)
    unit.advance(30)
    assert unit.output_on


@pytest.mark.parametrize(("fails", "result"), [(False, 2), (True, 4)])
def test_tests_run_and_end_with_a_result(fails, result):
    unit = unit_with_outlets()
    unit.battery_test_fails = unit.system_test_fails = fails
    ack(unit, "B2 01")
    ack(unit, "B1 0A 1E")
    assert (ask(unit, "33")[:2], any(ask(unit, "35"))) == (h("F0 9B"), False)
    assert (ask(unit, "3B")[0], ask(unit, "3F")[2]) == (1, 1)
    unit.advance(40)
    assert (ask(unit, "3B")[0], ask(unit, "3F")[2]) == (result, result)


def test_outage_aborts_a_battery_test():
    unit = unit_with_outlets()
    ack(unit, "B1 0A 1E")
    unit.set_mains(False)
    assert (ask(unit, "3B")[0], ack(unit, "B1 0A 1E")) == (3, BUSY)


def test_horn_is_muted_only_while_an_alarm_lasts():
    unit = unit_9355()
    ack(unit, "95 06 0200")
    assert ask(unit, "3C")[17] == 1
    unit.set_mains(False)
    ack(unit, "95 06 0200")
    assert ask(unit, "3C")[17] == 2
    unit.set_mains(True)
    assert ask(unit, "3C")[17] == 1


def test_high_alert_lapses_after_a_day():
    unit = unit_with_outlets()
    ack(unit, "9A 04")
    ack(unit, "9A 01")
    assert ask(unit, "9A 00")[-1] == 1
    unit.advance(86400)
    assert (ask(unit, "9A 00")[-1], ask(unit, "33")[0]) == (3, 0x51)
