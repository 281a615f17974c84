"""The three parts together: what each kind of unit is sent, and two units at once."""

from dataclasses import replace

import pytest

from upswire import Countdown
from upswire.protection import Arm, Cancel, Cause, Job, Reason, Stage, sequence

from .units import HELD, LOW, MEGATEC, ONCE, OUTAGE, POSTPONED, Play, unit

HOLD, RENEW, LAST = Arm(540), Arm(540, cancel_first=True), Arm(120, last=True)


def told(arming, **options):
    play = Play(unit(arming=arming, after=5, **options))
    play.run(10, **OUTAGE)
    assert isinstance(play.state, sequence.HostTold)
    return play


def sent(play, seconds, stage=None, **says):
    play.program = replace(play.program, stage=stage or play.program.stage)
    play.run(seconds, **says)
    orders, play.orders = [order for _, order in play.orders], []
    return orders


@pytest.mark.parametrize(
    ("arming", "orders"),
    [
        (HELD, [[HOLD], [], [LAST]]),
        (MEGATEC, [[HOLD], [], [LAST]]),
        (POSTPONED, [[], [Arm(120)], [LAST]]),
        (ONCE, [[], [], [Arm(60, last=True)]]),
        (None, [[], [], []]),
    ],
)
def test_each_kind_is_armed_at_its_own_time(arming, orders):
    play = told(arming)
    stages = (Stage.RUNNING, Stage.STOPPING, Stage.LAST)
    assert [sent(play, 10, stage) for stage in stages] == orders


@pytest.mark.parametrize("arming", [HELD, POSTPONED])
def test_however_slow_the_host_is_a_minute_is_always_left(arming):
    play = told(arming)
    sent(play, 1, Stage.STOPPING)
    for _ in range(1000):
        play.run(1)
        assert play.units[0].state.cutoff.left(play.now) >= 59


def test_a_hold_is_renewed_by_cancelling_first():
    assert sent(told(HELD), 280) == [HOLD, RENEW]


def test_without_a_platform_a_unit_is_armed_before_docker_kills_the_program():
    play = told(ONCE)
    play.program = replace(play.program, has_platform=False)
    assert sent(play, 4, Stage.STOPPING) == [Arm(60, last=True)]
    assert sent(play, 10, Stage.LAST) == []


def test_a_unit_that_nears_a_low_battery_is_disarmed_until_the_very_end():
    play = told(MEGATEC)
    assert sent(play, 5, charge=41, runtime=70) == [HOLD, Cancel()]
    assert sent(play, 5, Stage.CLOSED, **LOW) == []
    assert sent(play, 5, Stage.LAST) == [LAST]


def test_a_known_restart_leaves_a_fresh_hold_and_no_last_order():
    play = told(HELD)
    sent(play, 200)
    play.program = replace(play.program, restarting=True)
    assert sent(play, 5, Stage.LAST) == [RENEW]


def test_once_a_shutdown_is_given_up_no_stop_arms_the_ups():
    play = told(HELD)
    assert sent(play, 430, on_battery=False, mains=True) == [HOLD, RENEW, Cancel()]
    assert play.units[0].state.failure is Cause.HOST_STILL_RUNNING
    assert sent(play, 10, Stage.LAST) == []


def test_a_countdown_that_cannot_be_taken_back_has_the_host_told():
    play = told(HELD)
    play.run(5, on_battery=False, mains=True)
    play.know(ups=None)
    play.run(460)
    assert play.state.reason is Reason.POWER_FAILING
    assert play.jobs == [sequence.Effect.STOP_HOST] * 2


def test_an_unwanted_countdown_that_cannot_be_cancelled_is_postponed():
    play = told(POSTPONED)
    sent(play, 1, Stage.STOPPING, on_battery=False, mains=True)
    play.state = sequence.Watching()
    assert sent(play, 100, Stage.RUNNING) == [Arm(300), Arm(300)]
    assert sent(play, 5, Stage.LAST) == [Arm(900)]


def test_somebody_elses_countdown_is_replaced_and_not_shortened():
    play = Play(unit())
    orders = sent(play, 1, failing=True, countdown=Countdown(200, returns=True))
    orders += sent(play, 9, failing=False, countdown=None)
    assert orders + sent(play, 1, Stage.LAST) == [RENEW, Arm(190, last=True)]


@pytest.mark.parametrize(("arming", "wait"), [(HELD, 0), (ONCE, 60)])
def test_a_ups_without_the_host_leaves_its_machines_the_whole_delay(arming, wait):
    play = Play(unit(arming=arming, after=5, powers_host=False))
    assert sent(play, 5 + wait, **OUTAGE) == []
    assert sent(play, 1) == [Arm(120 - wait, last=True)]
    assert sent(play, 130 - wait, on_battery=False, mains=True) == []
    assert (play.state, play.jobs) == (sequence.Watching(), [])


def test_every_unit_that_feeds_the_host_is_armed_when_one_is_due():
    play = Play(unit(), unit())
    play.run(15, **LOW)
    assert (play.orders, len(play.jobs)) == ([(0, HOLD), (1, HOLD)], 1)


@pytest.mark.parametrize("first", [LOW, {"off": True, "mains": False}])
def test_redundant_units_are_due_when_all_are(first):
    play = Play(unit(redundant=True), unit(redundant=True))
    play.run(100, **first)
    assert play.state == sequence.Watching()
    play.say(1, **LOW)
    play.run(25)
    assert isinstance(play.state, sequence.HostTold)


def test_a_redundant_unit_that_is_being_reloaded_still_counts():
    play = Play(unit(redundant=True))
    play.program = replace(play.program, unit_absent=True)
    play.run(30, **LOW)
    assert play.state == sequence.Watching()


def test_a_link_lost_under_somebody_elses_countdown_still_has_the_host_told():
    play = Play(unit(has_actions=True))
    play.run(1, failing=True, countdown=Countdown(280))
    play.program = replace(play.program, actions=Job.RUNNING)
    play.know(ups=None)
    play.run(55)
    play.program = replace(play.program, actions=Job.DONE)
    play.run(15)
    assert isinstance(play.state, sequence.HostTold)


def test_mains_that_returns_while_other_machines_get_a_long_delay_still_cycles():
    play = Play(unit(arming=ONCE, after=5, delay=300, powers_host=False))
    play.run(10, **OUTAGE)
    assert sent(play, 250, on_battery=False, mains=True) == [Arm(60, last=True)]


def test_a_hold_is_not_cancelled_early_while_the_host_stops():
    play = told(HELD)
    assert sent(play, 90) == [HOLD]
    assert sent(play, 60, Stage.STOPPING) == []
