"""Every kind of unit in every home, judged by what happens to the machines.

`scripts/histories tell NAME` shows a scenario that is named in a failure.
"""

from collections import Counter
import json
from pathlib import Path

import pytest

from harness.outages.__main__ import main
from harness.outages.enumeration import everything, in_ci
from harness.outages.exceptions import EXCEPTIONS, OPEN_BREAKS, judge
from harness.outages.play import harms_of
from harness.outages.scenario import HOMES, KINDS, Scenario

# Change a count only in a commit that changes nothing else, and say why.
PINNED = json.loads(Path(__file__).with_name("enumerated_harms.json").read_text())


@pytest.mark.timeout(600)
@pytest.mark.parametrize("home", HOMES)
def test_no_harm_but_what_is_known_and_counted(home):
    counts, unexplained = judge((each, harms_of(each)) for each in in_ci(HOMES[home]))
    assert unexplained == []
    assert dict(counts) == PINNED[home]


def test_no_rule_is_kept_that_covers_nothing():
    counts = sum(map(Counter, PINNED.values()), Counter())
    assert set(counts) == {rule.name for rule in (*EXCEPTIONS, *OPEN_BREAKS)}


def test_each_scenario_of_a_home_has_a_name_that_leads_back_to_it():
    every = everything(KINDS.values(), [HOMES["nas"]])
    assert [Scenario.parse(str(each)) for each in every] == every
    assert set(in_ci(HOMES["nas"])) < set(every)


def test_the_script_tells_a_scenario_in_words(capsys):
    assert main(["--exact", "tell", "cancels/usual/host_told"]) == 0
    told = capsys.readouterr().out
    lines = ("mains fails", "arm with 540 s", "host: has halted", "host: boots")
    assert sorted(lines, key=told.index) == list(lines)


def test_the_script_refuses_a_scenario_that_does_not_exist(capsys):
    with pytest.raises(SystemExit):
        main(["tell", "cancels/castle/empty"])
    assert "'castle' is no kind, home, step or fault" in capsys.readouterr().err


def test_the_script_counts_each_random_outage_under_its_worst_harm(capsys):
    assert main(["--jobs", "1", "random", "30"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert sum(int(line.split()[0]) for line in lines) == 30


def test_the_script_counts_harms_by_rule(capsys):
    chosen = ["--kind", "unarmable", "--home", "docker", "--mains-returns", "due"]
    assert main(["--jobs", "1", "all", *chosen]) == 0
    lines = capsys.readouterr().out.splitlines()
    counts = {text: int(n) for n, text in (line.split(None, 1) for line in lines)}
    assert counts["exception: the unit cannot be armed"] > counts["unexplained"] == 0
