"""Break the real code on purpose, and see that the enumeration catches each break."""

from dataclasses import replace
import math

import pytest

from custom_components.ups_direct.upswire.protection import (
    Arm,
    Job,
    Outcome,
    battery,
    cutoff,
    forecast,
    sequence,
    step,
    storage,
)
from harness.outages.enumeration import in_ci
from harness.outages.exceptions import judge
from harness.outages.machines import Harm
from harness.outages.play import harms_of
from harness.outages.scenario import Scenario


def change_result(patch, owner, name, change):
    real = getattr(owner, name)
    patch.setattr(owner, name, lambda *arguments: change(real(*arguments)))


def the_hosts_action_is_not_tried_again(patch):
    patch.setattr(sequence, "RETRY_SECONDS", math.inf)


def an_action_that_fails_means_that_the_host_runs_on(patch):
    def restarting(situation):
        failed = situation.program.host_action is Job.FAILED
        return replace(situation, program=replace(situation.program, restarting=failed))

    change_result(patch, step, "_situation", restarting)


def a_hold_is_not_renewed(patch):
    def unless_renewal(order):
        return None if isinstance(order, Arm) and order.cancel_first else order

    change_result(patch, cutoff, "needed_order", unless_renewal)


def a_countdown_is_never_taken_back(patch):
    patch.setattr(cutoff, "_take_back", lambda *_: None)


def an_order_that_failed_counts_as_done(patch):
    real = cutoff.settle
    patch.setattr(
        cutoff, "settle", lambda old, order, _, now: real(old, order, Outcome.DONE, now)
    )


def a_low_flag_is_believed_at_once(patch):
    patch.setattr(battery, "_LOW_SECONDS", 0)
    patch.setattr(battery, "_LOW_WITH_ROOM_SECONDS", 0)


def a_link_lost_on_battery_is_no_reason_to_stop(patch):
    change_result(patch, battery, "_without_link", lambda new: replace(new, due=None))


def there_is_no_forecast(patch):
    patch.setattr(forecast, "until_low", lambda *_: math.inf)


def a_restart_forgets_the_shutdown(patch):
    change_result(
        patch, storage, "load", lambda old: replace(old, sequence=sequence.Watching())
    )


def a_new_boot_passes_for_a_restart(patch):
    def same_boot(restart):
        return replace(restart, new_boot=False, away=0)

    change_result(patch, storage.Stored, "restart", same_boot)


def other_machines_are_not_told(patch):
    patch.setattr(step, "is_forced", lambda _: False)


def one_of_two_redundant_units_stops_the_host(patch):
    patch.setattr(step.Unit, "can_carry_host", lambda *_: False)


BREAKS = {
    the_hosts_action_is_not_tried_again: (
        "cuts-when-low+unshown/usual/empty/action_fails_once@before",
        Harm.BATTERY_RAN_OUT,
    ),
    an_action_that_fails_means_that_the_host_runs_on: (
        "postpones/usual/host_told/action_times_out@before",
        Harm.LEFT_OFF,
    ),
    a_hold_is_not_renewed: ("cancels/very-slow-host/host_told", Harm.CUT_WHILE_RUNNING),
    a_countdown_is_never_taken_back: (
        "cancels/usual/due/action_never_works@before",
        Harm.CUT_WHILE_RUNNING,
    ),
    an_order_that_failed_counts_as_done: (
        "fixed-delay/usual/host_told/order_lost@due",
        Harm.LEFT_OFF,
    ),
    a_low_flag_is_believed_at_once: (
        "cancels/usual/short_cut/false_low@on_battery",
        Harm.NEEDLESS_STOP,
    ),
    a_link_lost_on_battery_is_no_reason_to_stop: (
        "cuts-when-low+unshown/usual/empty/link_dead@on_battery",
        Harm.BATTERY_RAN_OUT,
    ),
    there_is_no_forecast: (
        "cancels+no-runtime/weak-battery/empty",
        Harm.BATTERY_RAN_OUT,
    ),
    a_restart_forgets_the_shutdown: (
        "postpones/slow-host/host_told/reload@due",
        Harm.LEFT_OFF,
    ),
    a_new_boot_passes_for_a_restart: ("cancels/usual/host_told", Harm.NEEDLESS_STOP),
    other_machines_are_not_told: ("fixed-delay/nas/empty", Harm.CUT_WHILE_HALTING),
    one_of_two_redundant_units_stops_the_host: (
        "cancels/two-redundant/empty",
        Harm.NEEDLESS_STOP,
    ),
}


@pytest.mark.parametrize("spoil", BREAKS, ids=lambda spoil: spoil.__name__)
def test_a_break_is_caught(spoil, monkeypatch):
    name, harm = BREAKS[spoil]
    scenario = Scenario.parse(name)
    assert scenario in in_ci(scenario.home)
    assert not harms_of(scenario)

    spoil(monkeypatch)

    _, unexplained = judge([(scenario, harms_of(scenario))])
    assert f"{name} {harm.name}" in unexplained
