"""Each row of the table, with the least that sets it off and what does not."""

from dataclasses import replace
from pathlib import Path

import pytest

from harness.diagram import PAGE, generate
from upswire.protection import Cause, Job, Program, Reason, Stage, sequence
from upswire.protection.sequence import (
    TRANSITIONS,
    Arming,
    AwaitingCycle,
    Effect,
    HostStopping,
    HostTold,
    Notifying,
    Preparing,
    Restart,
    Situation,
    Watching,
)

DUE = Reason.RUNTIME
WATCHING = Watching()
PREPARING, NOTIFYING, ARMING, AWAITING = (
    kind(DUE, 0) for kind in (Preparing, Notifying, Arming, AwaitingCycle)
)
TOLD, STOPPING = HostTold(DUE, 0, 0), HostStopping(DUE, 0, 0)
UNTOLD = (PREPARING, NOTIFYING, ARMING)


def at(now=1, *, restart=None, **facts):
    """Return a situation in which it is due, and the host's action has worked."""
    program = {"host_action": Job.DONE}
    program |= {k: facts.pop(k) for k in list(facts) if hasattr(Program(), k)}
    if restart is not None:
        usual = {"away": 30, "new_boot": False, "closed_in_order": True}
        restart = Restart(**{**usual, **restart})
    facts = {"due": DUE, **facts}
    return Situation(now=now, program=Program(**program), restart=restart, **facts)


BOOT, LOST = {"new_boot": True}, {"new_boot": True, "closed_in_order": False}
CLOSING, FAILED = {"stage": Stage.STOPPING}, {"host_action": Job.FAILED}
BUSY = {"has_actions": True, "actions": Job.RUNNING}
NAS, NO_HOST = {"followers_logged_in": True}, {"powers_host": False}

MOVES = [
    *(
        (s, at(restart=LOST), Watching, Effect.REPORT_POWER_LOSS)
        for s in (WATCHING, *UNTOLD)
    ),
    *((s, at(restart=BOOT), Watching, Cause.INTERRUPTED) for s in UNTOLD),
    (PREPARING, at(restart={"away": 601}), Watching, Cause.INTERRUPTED),
    (NOTIFYING, at(restart={}), Notifying, None),
    (ARMING, at(restart={}), Notifying, None),
    (TOLD, at(restart=LOST), Watching, Effect.REPORT),
    (STOPPING, at(restart=BOOT), Watching, Effect.REPORT),
    (STOPPING, at(restart={"away": 601}), Watching, Effect.REPORT),
    (STOPPING, at(restart={}, cycled=True), Watching, Effect.REPORT),
    (STOPPING, at(restart={"away": 600}), HostTold, None),
    (AWAITING, at(restart={"away": 601}, **NO_HOST), Watching, Effect.REPORT),
    (AWAITING, at(restart=LOST, **NO_HOST), AwaitingCycle, None),
    *(
        (s, at(protect=False), Watching, Cause.PROTECT_OFF)
        for s in (*UNTOLD, TOLD, AWAITING)
    ),
    (ARMING, at(**NO_HOST), Notifying, None),
    (TOLD, at(**NO_HOST), Notifying, None),
    (AWAITING, at(), Notifying, None),
    (WATCHING, at(), Preparing, Effect.ANNOUNCE),
    (PREPARING, at(due=None, not_due_for=10), Watching, Cause.POWER_RESTORED),
    (PREPARING, at(has_actions=True), Preparing, Effect.RUN_ACTIONS),
    (PREPARING, at(), Notifying, None),
    (PREPARING, at(has_actions=True, actions=Job.FAILED), Notifying, None),
    (PREPARING, at(**BUSY, time_left=120), Notifying, None),
    (PREPARING, at(stage=Stage.STARTING, time_left=120), Notifying, None),
    (
        NOTIFYING,
        at(due=None, not_due_for=10, can_cycle=False),
        Watching,
        Cause.NOT_ARMED,
    ),
    (NOTIFYING, at(), Arming, None),
    (NOTIFYING, at(15, **NAS, due=None, not_due_for=15), Arming, None),
    (NOTIFYING, at(**NAS, time_left=30), Arming, None),
    (NOTIFYING, at(60, extra_wait=60), Arming, None),
    (NOTIFYING, at(extra_wait=60, time_left=120), Arming, None),
    (NOTIFYING, at(**NO_HOST), AwaitingCycle, None),
    (ARMING, at(**CLOSING, held=True), Notifying, None),
    (ARMING, at(held=True), HostTold, Effect.STOP_HOST),
    (ARMING, at(10), HostTold, Effect.STOP_HOST),
    (ARMING, at(time_left=30), HostTold, Effect.STOP_HOST),
    (TOLD, at(**CLOSING), HostStopping, None),
    (TOLD, at(**CLOSING, **FAILED, due=None), HostStopping, None),
    (
        replace(TOLD, since=400),
        at(420, **FAILED, due=None),
        Watching,
        Cause.HOST_ACTION_FAILED,
    ),
    (TOLD, at(420, due=None), Watching, Cause.HOST_STILL_RUNNING),
    (TOLD, at(30, **FAILED), HostTold, Effect.STOP_HOST),
    (TOLD, at(1000, **FAILED), HostTold, Effect.STOP_HOST),
    (TOLD, at(host_action=Job.NOT_STARTED), HostTold, Effect.STOP_HOST),
    (AWAITING, at(**NO_HOST, cycled=True), Watching, Effect.REPORT),
    (AWAITING, at(**NO_HOST, due=None, not_due_for=180), Watching, Cause.NOT_ARMED),
    (
        AWAITING,
        at(**NO_HOST, due=None, not_due_for=10, can_cycle=False),
        Watching,
        Cause.NOT_ARMED,
    ),
]
STAYS = [
    (WATCHING, at(due=None)),
    (WATCHING, at(protect=False)),
    (WATCHING, at(**CLOSING)),
    (WATCHING, at(restart=BOOT)),
    (WATCHING, at(restart=LOST, **NO_HOST)),
    (PREPARING, at(restart={})),
    (PREPARING, at(due=None, not_due_for=9)),
    (PREPARING, at(**BUSY, time_left=121)),
    (PREPARING, at(can_stop_host=False)),
    (PREPARING, at(stage=Stage.STARTING)),
    (PREPARING, at(**CLOSING)),
    (NOTIFYING, at(14, **NAS)),
    (NOTIFYING, at(59, extra_wait=60)),
    (NOTIFYING, at(due=None, not_due_for=9, can_cycle=False)),
    (NOTIFYING, at(100, **CLOSING, time_left=0)),
    (ARMING, at(9)),
    (TOLD, at(restart={})),
    (TOLD, at(**CLOSING, restarting=True)),
    (TOLD, at(29, **FAILED)),
    (TOLD, at(100, host_action=Job.RUNNING)),
    (TOLD, at(1000)),
    (TOLD, at(419, due=None)),
    (replace(TOLD, since=400), at(420, due=None)),
    (TOLD, at(1000, due=None, **FAILED, platform_stopping=True)),
    (STOPPING, at(1000, **CLOSING, due=None, protect=False)),
    (AWAITING, at(**NO_HOST, due=None, not_due_for=179)),
    (AWAITING, at(**NO_HOST, due=None, not_due_for=999, counting_down=True)),
]


@pytest.mark.parametrize(("state", "situation", "target", "effect"), MOVES)
def test_a_transition(state, situation, target, effect):
    row = sequence.find(state, situation)
    assert (type(sequence.enter(row, state, situation)), row.effect) == (target, effect)


@pytest.mark.parametrize(("state", "situation"), STAYS)
def test_no_transition(state, situation):
    assert sequence.find(state, situation) is None


def test_every_row_is_tested_from_each_of_its_states():
    taken = {(sequence.find(state, s), type(state)) for state, s, *_ in MOVES}
    assert taken == {(row, source) for row in TRANSITIONS for source in row.sources}


def test_a_second_try_keeps_the_reason_and_the_time_of_the_first():
    situation = at(30, **FAILED, due=Reason.CHARGE)
    again = sequence.enter(sequence.find(TOLD, situation), TOLD, situation)
    assert again == HostTold(DUE, since=30, first_told=0)


def test_the_diagram_is_that_of_the_table():
    assert Path(PAGE).read_text() == generate(), "run scripts/diagram"
