"""When a shutdown is due."""

import pytest

from upswire import Countdown
from upswire.protection import Reason

from .units import LOW, MEGATEC, OUTAGE, Play, unit

NO_RUNTIME = {"runtime": None, "has_runtime": False, "charge_estimated": True}


def watched(**options):
    return Play(unit(protect=False, **options))


def test_a_battery_that_lasts_rides_an_outage_out():
    assert watched().run(1200, **OUTAGE) is None


@pytest.mark.parametrize(
    ("options", "says", "seconds", "reason"),
    [
        ({}, {**OUTAGE, "runtime": 299}, 10, Reason.RUNTIME),
        ({"charge": 50}, {**OUTAGE, "charge": 49}, 10, Reason.CHARGE),
        ({"after": 60}, OUTAGE, 60, Reason.TIME),
        ({}, {**LOW, "runtime": 100}, 3, Reason.POWER_FAILING),
        ({}, LOW, 8, Reason.POWER_FAILING),
        ({}, {"low": True, "failing": True}, 15, Reason.POWER_FAILING),
        ({}, {"failing": True}, 0, Reason.POWER_FAILING),
        ({}, {**LOW, "countdown": Countdown(90)}, 0, Reason.POWER_FAILING),
    ],
)
def test_each_sign_has_to_last_for_its_time(options, says, seconds, reason):
    play = watched(**options)
    assert play.run(seconds, **says) is None
    assert play.run(1) is reason


def test_a_false_low_flag_in_a_short_cut_stops_nothing_and_teaches_nothing():
    play = watched()
    play.run(2, **LOW)
    assert play.run(100, low=False, failing=False) is None
    assert play.battery.endurance is None


def test_one_false_runtime_stops_nothing():
    play = watched()
    play.run(60, **OUTAGE)
    assert play.run(4, runtime=0) is None
    assert play.run(60, runtime=1700) is None


def test_a_gauge_that_falls_fast_does_not_overrule_the_runtime():
    play = watched()
    for charge in range(100, 70, -1):
        assert play.run(6, **OUTAGE, charge=charge) is None


def test_what_was_due_stays_so_until_mains_is_back():
    play = watched()
    play.run(20, **OUTAGE, runtime=200)
    assert play.run(20, runtime=900) is Reason.RUNTIME
    assert play.run(1, on_battery=False, mains=True) is None


def test_an_earlier_outage_stops_no_host():
    play = watched()
    play.run(20, **OUTAGE, runtime=60)
    assert play.battery.endurance.seconds == 70
    play.run(100, on_battery=False, mains=True, runtime=1800)
    assert play.run(600, **OUTAGE) is None
    assert play.battery.endurance is None


def test_without_a_runtime_it_is_due_well_before_the_battery_is_low():
    play, charge = watched(arming=MEGATEC, says=NO_RUNTIME), 100
    while not play.run(10, **OUTAGE, charge=charge):
        charge -= 1
    assert play.battery.due is Reason.FORECAST
    assert (charge - 40) * 10 == pytest.approx(210, abs=25)


def test_a_server_is_left_to_judge_a_battery_without_a_runtime():
    play = watched(arming=None, says={**NO_RUNTIME, "charge": None})
    play.know(follows_server=True)
    assert play.run(2000, **OUTAGE) is None
    assert play.run(1, **LOW) is Reason.POWER_FAILING


def test_time_on_battery_is_forgiven_slowly_or_as_the_charge_returns():
    play = watched()
    play.run(101, **OUTAGE, charge=80)
    play.run(401, on_battery=False, mains=True)
    assert play.battery.spent == pytest.approx(90)
    play.run(1, charge=90)
    assert play.battery.spent == pytest.approx(45, abs=0.1)


@pytest.mark.parametrize(("runtime", "waited"), [(1800, 300), (400, 220), (305, 125)])
def test_a_lost_link_is_waited_for_only_while_the_battery_allows(runtime, waited):
    play = watched(link_lost=300)
    play.run(20, **OUTAGE, runtime=runtime)
    play.know(ups=None)
    assert play.run(waited - 1) is None
    assert play.run(2) is Reason.LINK_LOST


def test_an_outage_is_believed_without_the_unit_for_ten_minutes():
    play = watched()
    play.run(5, **OUTAGE)
    play.know(ups=None)
    assert play.run(630) is Reason.LINK_LOST
    assert play.run(2) is None


def test_a_link_lost_on_mains_stops_nothing():
    play = watched()
    play.know(ups=None)
    assert play.run(1000) is None
