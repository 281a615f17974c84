"""The plan, and the problems that are shown beforehand."""

import pytest

from upswire.protection import Method, Problem, Reason, look_ahead, rehearse

from .units import LOW, MEGATEC, ONCE, OUTAGE, Play, unit

NO_RUNTIME = {"runtime": None, "has_runtime": False, "charge_estimated": True}


def plan_of(*units):
    play = Play(*units)
    return rehearse(play.units[0], play.units[1:], play.program)


def problems(play):
    return look_ahead(play.state, play.units[0], play.units, play.program, 0).problems


@pytest.mark.parametrize(
    ("options", "reason", "seconds"),
    [
        ({}, Reason.RUNTIME, 1506),
        ({"after": 240}, Reason.TIME, 240),
        ({"after": 7200}, Reason.RUNTIME, 1506),
        ({"charge": 90}, Reason.CHARGE, 195),
        ({"runtime": 0}, Reason.POWER_FAILING, 1683),
    ],
)
def test_the_plan_names_the_limit_that_comes_first(options, reason, seconds):
    plan = plan_of(unit(**options))
    assert (plan.reason, plan.lasts, plan.guessed) == (reason, 1800, False)
    assert plan.due_after == pytest.approx(seconds, abs=7)


def test_the_plan_allows_for_actions_and_other_machines():
    plan = plan_of(unit(after=100, has_actions=True, followers=("nas",), arming=ONCE))
    assert (plan.due_after, plan.stop_after) == (100, pytest.approx(220, abs=2))
    assert (plan.method, plan.delay, plan.in_time) == (Method.ONCE, 60, True)


def test_a_unit_that_will_be_nearly_low_is_planned_to_cut_at_once():
    says = {**NO_RUNTIME, "load": 100}
    plan = plan_of(unit(arming=MEGATEC, says=says, after=240))
    assert (plan.guessed, plan.method) == (True, Method.CUTS_AT_ONCE)


def test_redundant_units_are_planned_to_the_end_of_the_longer():
    plan = plan_of(unit(redundant=True), unit(redundant=True, says={"runtime": 3600}))
    assert plan.due_after == pytest.approx(3306, abs=7)


@pytest.mark.parametrize(
    ("units", "problem"),
    [
        ([unit(), unit()], Problem.SEVERAL_UNITS),
        ([unit(after=7200)], Problem.BATTERY_WEAK),
        ([unit(runtime=2700)], Problem.EVERY_CUT_STOPS),
        ([unit(says={"runtime": 240})], Problem.EVERY_CUT_STOPS),
        ([unit(arming=ONCE)], Problem.DELAY_LIMITED),
        ([unit(delay=45)], Problem.DELAY_TOO_SHORT),
        ([unit(runtime=120)], Problem.RUNTIME_TOO_SHORT),
        ([unit(says={"limited": True})], Problem.UNIT_NOTICE),
    ],
)
def test_a_problem_is_shown_on_mains(units, problem):
    assert problems(Play(*units)) == (problem, Problem.ARMING_UNSEEN)


def test_a_runtime_that_collapsed_is_remembered_though_it_reads_well_again():
    play = Play(unit())
    play.run(400, **OUTAGE)
    play.run(10, **LOW, runtime=120)
    play.run(1, on_battery=False, mains=True, low=False, failing=False, runtime=1800)
    assert Problem.BATTERY_WEAK in problems(play)


def test_the_cause_of_a_stop_at_every_cut_is_still_shown_while_it_recharges():
    play = Play(unit(says={"runtime": 240}))
    play.run(15, **OUTAGE)
    play.run(1, on_battery=False, mains=True, charge=50, runtime=120)
    assert Problem.EVERY_CUT_STOPS in problems(play)
