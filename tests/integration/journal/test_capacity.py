"""Years of a battery's life, played through the pure parts alone."""

from datetime import date, timedelta
import math
from random import Random

import pytest

from custom_components.ups_direct.journal.capacity import BatteryHistory
from custom_components.ups_direct.journal.evidence import EvidenceFinder
from custom_components.ups_direct.upswire import Snapshot, Status

FIRST_DAY = date(2027, 1, 1)
DAYS = 5 * 365
LOADS = {
    "steady": lambda day, chance: 30,
    "light": lambda day, chance: chance.uniform(7, 9),
    "anything": lambda day, chance: chance.uniform(3, 90),
    "seasons": lambda day, chance: 35 + 20 * math.sin(day / 58),
    "tripled": lambda day, chance: 20 if day < 400 else 60,
    "creeping up": lambda day, chance: 20 + 20 * day / DAYS,
}
EXTREME_LOADS = {
    "ever heavier": lambda day, chance: 5 + 90 * day / DAYS,
    "ever lighter": lambda day, chance: 95 - 90 * day / DAYS,
}


@pytest.fixture(autouse=True)
def _integration():
    """Start no Home Assistant."""


class Life:
    """A battery whose runtime falls with a power of the load."""

    def __init__(self, exponent=1.2, noise=0.05):
        self.history, self.finder = BatteryHistory(), EvidenceFinder()
        self.exponent, self.noise, self.chance = exponent, noise, Random(1)
        self.day, self.time, self.health = 0, 0, 1

    def go_to(self, day):
        self.day, self.time = day, day * 86400

    def runtime(self, load):
        return self.health * 1800 * (30 / load) ** self.exponent

    def show(self, seconds, status, load, estimated=(), **values):
        self.time += seconds
        values |= {"load": round(load)}
        snapshot = Snapshot(status, values, frozenset(estimated))
        for measured in self.finder.see(snapshot, self.time):
            self.history = self.history.after(measured, FIRST_DAY + timedelta(self.day))

    def on_mains(self, load, minutes=11, charge=100, **more):
        for _ in range(minutes):
            runtime = self.runtime(load) * self.chance.gauss(1, self.noise)
            values = {"battery_charge": charge, "battery_runtime": runtime, **more}
            self.show(60, Status.ONLINE, load, **values)

    def discharge(self, load, charge=100, down_to=45, **more):
        self.show(10, Status.ONLINE, load, battery_charge=charge, **more)
        while charge > down_to:
            charge -= 1000 / self.runtime(load)
            self.show(10, Status.ON_BATTERY, load, battery_charge=charge, **more)


@pytest.mark.parametrize("exponent", [0, 1, 1.4])
@pytest.mark.parametrize("loads", LOADS | EXTREME_LOADS)
def test_a_healthy_battery_is_never_worn_whatever_its_load(loads, exponent):
    life, lowest = Life(exponent), 100
    for day in range(0, DAYS, 3):
        life.go_to(day)
        load = (LOADS | EXTREME_LOADS)[loads](day, life.chance)
        life.on_mains(load)
        if day % 90 == 0:
            life.discharge(load)
        assert not life.history.worn
        lowest = min(lowest, life.history.capacity or 100)
    assert lowest >= 85 or loads in EXTREME_LOADS
    assert life.history.capacity is not None


def health_when_found(loads, exponent):
    life = Life(exponent)
    for day in range(0, DAYS, 3):
        life.go_to(day)
        life.health = 1 - 0.7 * (day / DAYS) ** 2
        life.on_mains(LOADS[loads](day, life.chance))
        if life.history.worn:
            break
    return life.health


@pytest.mark.parametrize("exponent", [1, 1.4])
@pytest.mark.parametrize("loads", [key for key in LOADS if key != "creeping up"])
def test_an_ageing_battery_is_found_before_it_is_half_gone(loads, exponent):
    assert 0.5 < health_when_found(loads, exponent) < 0.75


@pytest.mark.parametrize("exponent", [1, 1.4])
def test_a_load_that_only_ever_rises_hides_a_little_of_the_ageing(exponent):
    """No load recurs, so each loss of runtime might be the load's doing."""
    assert 0.45 < health_when_found("creeping up", exponent) < 0.75


@pytest.mark.parametrize("estimated", [(), ("battery_charge",)])
def test_discharges_find_it_where_the_unit_always_reports_the_same(estimated):
    life = Life()
    for day in range(0, DAYS, 120):
        life.go_to(day)
        life.health = 1
        life.on_mains(30)
        life.health = 1 - 0.7 * day / DAYS
        life.discharge(life.chance.uniform(29, 31), estimated=estimated)
        if life.history.worn:
            break
    assert 0.5 < life.health < 0.7


@pytest.mark.parametrize(
    "doubtful",
    [
        lambda life: life.on_mains(30, minutes=60, charge=90),
        lambda life: life.on_mains(3, minutes=60),
        lambda life: life.on_mains(30, minutes=60, estimated=["battery_runtime"]),
        lambda life: life.on_mains(30, minutes=60, battery_runtime=0),
        lambda life: life.discharge(30, charge=90),
        lambda life: life.discharge(30, down_to=85),
    ],
    ids=["charging", "no load", "estimate", "zero", "not full", "shallow"],
)
def test_without_evidence_it_is_unknown(doubtful):
    life = Life()
    doubtful(life)
    doubtful(life)
    assert life.history == BatteryHistory()
    assert life.history.capacity is None


def test_a_few_wild_figures_change_nothing():
    life = Life(noise=0)
    for _ in range(5):
        life.on_mains(30, minutes=8)
        life.on_mains(30, minutes=3, battery_runtime=60)
    assert life.history.capacity == 100


@pytest.mark.parametrize(
    ("history", "flagged", "test", "verdict"),
    [
        (BatteryHistory(), False, None, "unknown"),
        (BatteryHistory(), False, "passed", "good"),
        (BatteryHistory(by_runtime=100), True, "passed", "replace"),
        (BatteryHistory(by_runtime=100), False, "failed", "test_failed"),
        (BatteryHistory(by_runtime=100, by_discharge=75), False, "passed", "ageing"),
        (BatteryHistory(date(2022, 1, 1), by_runtime=90), False, None, "old"),
        (BatteryHistory(date(2001, 9, 25), by_runtime=90), False, None, "good"),
    ],
)
def test_the_verdict_is_the_worst_finding(history, flagged, test, verdict):
    assert history.verdict(FIRST_DAY, flagged=flagged, test=test) == verdict
