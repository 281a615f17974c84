"""The six promises hold in generated histories, and the judge of those can fail."""

from dataclasses import replace

import pytest

from custom_components.ups_direct.upswire.protection import (
    Decision,
    Outcome,
    State,
    battery,
    countdown,
    due,
    outlook,
    sequence,
)
from harness.histories.__main__ import main
from harness.histories.generator import generate
from harness.histories.world import play

PROTECTION = "custom_components.ups_direct.upswire.protection"
SEQUENCE = f"{sequence.__name__}._Sequence"
BATCH = 1000


def verdicts(seeds):
    return (play(generate(seed)) for seed in seeds)


@pytest.mark.parametrize("first", range(0, 3 * BATCH, BATCH))
def test_no_promise_is_broken(first):
    stopped = excused = 0
    for verdict in verdicts(range(first, first + BATCH)):
        assert verdict.broken is None, str(verdict)
        stopped += verdict.stops > 0
        excused += bool(verdict.excuses)
    # Histories in which nothing happens, or all is excused, would prove nothing.
    assert stopped > 0.45 * BATCH
    assert excused < 0.2 * BATCH


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(824, id="a lost answer has armed a unit that cuts at once"),
        pytest.param(2834, id="other machines halt on a low battery, with no host"),
        pytest.param(6920, id="the runtime is missing just after a transfer"),
        pytest.param(18196, id="a postponed countdown outlasts a reboot"),
        pytest.param(26504, id="the battery turns low while the program is away"),
        pytest.param(26520, id="the link goes just as a false low flag does"),
        pytest.param(27846, id="no postponement is answered, and none shows"),
        pytest.param(36524, id="a second outage meets a battery that ran down unseen"),
        pytest.param(43712, id="mains fails again on a battery that was nearly low"),
        pytest.param(64873, id="a cancellation takes, and its answer is lost"),
        pytest.param(92982, id="the delay is lengthened while a countdown runs"),
        pytest.param(93070, id="the runtime reads 0 for a moment in a shutdown"),
        pytest.param(102356, id="a test has drained the battery before an outage"),
        pytest.param(111079, id="machines log in just as the shutdown is given up"),
        pytest.param(119790, id="the host's action is missing for a moment"),
        pytest.param(134059, id="machines stay off, and only the program has stopped"),
        pytest.param(135117, id="the host's action fails under a foreign countdown"),
        pytest.param(239621, id="a dip on an empty battery teaches nothing"),
        pytest.param(78872, id="the host closes before other machines could log in"),
        pytest.param(394682, id="a quick host closes while other machines halt"),
        pytest.param(300108, id="a slow host obeys the order of an earlier shutdown"),
        pytest.param(332308, id="a reload repeats the order to a host that stops"),
        pytest.param(333014, id="a low battery nears a countdown that was unanswered"),
        pytest.param(351377, id="the runtime reads 0 just as the link goes"),
        pytest.param(390762, id="a countdown runs while the program starts again"),
    ],
)
def test_a_rare_history_ends_well(seed):
    verdict = play(generate(seed))
    assert verdict.broken is None, str(verdict)


def test_a_cut_before_the_answer_is_not_reported_as_a_failure_to_arm():
    story = [words for _, words in play(generate(15813)).story]
    assert f"protection reports (armed: {Outcome.UNCONFIRMED.name})" in story
    assert f"protection reports (armed: {Outcome.FAILED.name})" not in story


def forgets_all(settings, state, now, *, rebooted):
    return Decision(State(time=now))


def believes_an_old_record(settings, state, now, *, rebooted):
    return Decision(replace(state, time=now, busy=False))


def never(*_):
    return None


MUTANTS = {
    "ignores power_failing": (f"{due.__name__}._failing", never),
    "ignores the limits": (f"{due.__name__}._past_limit", never),
    "ignores a link lost on battery": (f"{due.__name__}._without_link", never),
    "stops at once on a low flag on mains": (f"{due.__name__}._LOW_ON_MAINS", 0),
    "stays on battery for ever": (f"{battery.__name__}.leave_battery", never),
    "never arms": (f"{countdown.__name__}.arm", never),
    "never takes a countdown back": (f"{countdown.__name__}.recall", never),
    "does not know of a cut at once": (f"{countdown.__name__}.cuts_at_once", never),
    "arms with no way to stop the host": (f"{SEQUENCE}._host_can_stop", True),
    "has no last stage": (f"{SEQUENCE}._last_stage", never),
    "gives other machines no time": (f"{SEQUENCE}._followers_halting", never),
    "forgets all in a restart": (f"{PROTECTION}.resume", forgets_all),
    "believes an old record": (f"{PROTECTION}.resume", believes_an_old_record),
    "shows no problem": (f"{outlook.__name__}._problems", lambda *_: iter(())),
}


@pytest.mark.parametrize("mutant", MUTANTS)
def test_a_broken_machine_is_caught(monkeypatch, mutant):
    monkeypatch.setattr(*MUTANTS[mutant])
    assert any(verdict.broken for verdict in verdicts(range(3 * BATCH)))


def test_a_failing_seed_is_told_in_words(monkeypatch, capsys):
    monkeypatch.setattr(*MUTANTS["never arms"])
    monkeypatch.setattr("sys.argv", ["histories", "20"])
    assert main() == 1
    printed = capsys.readouterr().out
    assert "* mains fails for" in printed
    assert (
        "Promise 3 is broken: the host has stopped, and does not come back" in printed
    )
