"""The stored state, in today's format and in that of version 1.1.0."""

from dataclasses import fields, replace
import json
from pathlib import Path

import pytest

from upswire.protection import Cause, Outcome, Report, sequence, step, storage
from upswire.protection.storage import Moment, Stored

from .units import OUTAGE, Play, unit

FORMAT_1 = json.loads(Path(__file__).with_name("format_1.json").read_bytes())
"""Written by version 1.1.0 at each step of one shutdown, with a NAS logged in."""
NAS = ("192.0.2.7",)


def resumed(name, boot="boot 0", **settings):
    stored = storage.load(FORMAT_1[name])
    then = stored.moment
    now = Moment(boot, then.monotonic + 20, then.wall + 20)
    own = replace(unit(**settings), state=stored.unit)
    return step.resume(stored.sequence, own, stored.restart(now), now.monotonic), now


def test_each_step_of_a_shutdown_reads_back_as_it_was_written():
    play = Play(unit(after=100, has_actions=True, followers=NAS))
    play.program = replace(play.program, actions=step.Job.DONE)
    for _ in range(130):
        play.run(1, **OUTAGE, charge=100 - play.now // 10)
        stored = Stored(
            Moment("a", 1, 2), True, play.state, play.units[0].state, {"b": 1}
        )
        written = storage.dump(stored)
        read = storage.load(json.loads(json.dumps(written, allow_nan=False)))
        assert read.sequence == play.state
        assert storage.dump(read)["content"] == written["content"]
    assert read.unit.battery.outage == play.battery.outage
    assert (read.unit.told, read.unit.cutoff.armed) == (NAS, Outcome.DONE)


def test_only_what_the_next_step_works_out_anew_is_left_unstored():
    left_out = {
        field.name
        for kind, stored in storage._SCHEMA.items()  # noqa: SLF001
        for field in fields(kind)
        if field.name not in stored and kind is not Stored
    }
    assert left_out == {
        *("past_limit_since", "due_at"),
        *("answered", "unwanted_since", "not_before"),
    }


@pytest.mark.parametrize(
    ("name", "state"),
    [
        ("on_battery", sequence.Watching),
        ("actions", sequence.Preparing),
        ("followers", sequence.Notifying),
        ("arming", sequence.Notifying),
        ("told", sequence.HostTold),
        ("closed", sequence.HostTold),
        ("failed", sequence.Watching),
        ("no_host", sequence.AwaitingCycle),
    ],
)
def test_an_upgrade_in_an_outage_goes_on_where_it_was(name, state):
    result, _ = resumed(name, powers_host=name != "no_host")
    (own,) = result.units
    assert (type(result.state), own.news) == (state, [])
    assert own.state.battery.outage.since == 5002
    assert own.state.battery.spent >= 13


@pytest.mark.parametrize("name", ["arming", "told", "failed"])
def test_a_countdown_of_the_old_version_is_not_forgotten(name):
    result, now = resumed(name)
    assert result.units[0].state.cutoff.left(now.monotonic) == pytest.approx(100, abs=3)


def test_a_failure_of_the_old_version_stays_on_record():
    (own,) = resumed("failed")[0].units
    assert (own.state.failure, own.state.stranded) == (Cause.HOST_ACTION_FAILED, NAS)


def test_a_host_that_the_old_version_stopped_is_reported():
    result, _ = resumed("closed", boot="boot 1")
    (own,) = result.units
    assert own.news == [Report("time", 5048, Outcome.DONE, NAS)]
    assert (result.state, own.state.battery.outage) == (sequence.Watching(), None)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ([], "not protection's state"),
        ({**FORMAT_1["told"], "check": 1}, "checksum"),
        ({**FORMAT_1["told"], "format": 2}, "missing or wrong"),
        ({**FORMAT_1["told"], "format": 3}, "later release"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused_with_the_cause(data, cause):
    with pytest.raises(ValueError, match=cause):
        storage.load(data)


@pytest.mark.parametrize(
    ("now", "away", "new_boot"),
    [
        (Moment("a", 130, 9999), 30, False),
        (Moment("b", 130, 1500), 500, True),
        (Moment("b", 130, 0), 0, True),
        (Moment("", 130, 1030), 30, False),
        (Moment("", 130, 1500), 500, True),
    ],
)
def test_the_wall_clock_counts_only_after_a_new_boot(now, away, new_boot):
    stored = Stored(Moment("a", 100, 1000), True, sequence.Watching(), unit().state, {})
    restart = stored.restart(now)
    assert (restart.away, restart.new_boot) == (away, new_boot)
