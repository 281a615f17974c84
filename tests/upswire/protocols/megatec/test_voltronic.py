"""The binary QS dialects, and QGS."""

import asyncio

import pytest

from simulator.faults import Faults
from simulator.voltronic import BinaryQsUnit, QgsUnit
from tests.clock import until
from upswire import create_driver
from upswire.errors import NotSupportedError, PowerControlDisabledError, RefusedError

UNITS = {
    "qs-p": BinaryQsUnit,
    "qs-t": lambda: BinaryQsUnit(qs_letter="T"),
    "qgs": QgsUnit,
}


@pytest.mark.parametrize("dialect", UNITS)
async def test_a_dialect_is_found_and_outlasts_a_replug_and_damage(bench, dialect):
    station = await bench.watch(UNITS[dialect](), "serial")
    assert station.ups.config.options["dialect"] == dialect
    await station.server.unplug()
    await station.server.plug()
    station.server.faults = Faults(seed=2, rate=0.05)
    await asyncio.sleep(400)
    assert {(each.status, *each.alarms) for each in station.seen} <= {("online",)}
    assert {each.values["load"] for each in station.seen} <= {30}
    station.unit.set_mains(False)
    await until(lambda: station.values["on_battery"], within=6, step=0.1)
    assert station.unit.commands == []


async def test_a_p_unit_has_no_test(bench):
    has = (await bench.attach(BinaryQsUnit())).ups.capabilities
    assert not any("test" in key for key in (*has.commands, *has.readings))


async def test_a_t_line_that_lost_its_end_is_not_taken_for_p(bench):
    unit = BinaryQsUnit(qs_letter="T")
    receive = unit.receive

    def cut_once(data):
        replies = receive(data)
        if data == b"QS\r" and unit.requests.count(b"QS") == 1:
            return [type(each)(each.data[:-3], each.delay) for each in replies]
        return replies

    unit.receive = cut_once
    assert (await bench.attach(unit)).ups.config.options["dialect"] == "qs-t"


async def test_an_entry_that_reads_a_qgs_unit_through_q1_stays_as_it_is(bench):
    station = await bench.attach(QgsUnit(speaks_q1=True), dialect="q1")
    assert b"QGS" not in station.unit.requests
    assert "cell_voltage" in station.values
    await station.ups.close()

    fresh = create_driver(station.ups.config.with_options(dialect=None))
    fresh.identity = station.ups.identity
    async with fresh:
        assert fresh.config.options["dialect"] == "qgs"


async def test_qgs_gives_its_own_charge_and_runtime(bench):
    unit = QgsUnit()
    unit.charge = 50
    station = await bench.attach(unit)
    values = station.values
    assert (values["battery_charge"], values["battery_runtime"]) == (50, 900)
    assert station.ups.snapshot.estimated.isdisjoint({"battery_charge"})


@pytest.mark.parametrize("request_", [b"QGS", b"QRI", b"QBV"])
async def test_one_refusal_of_a_valid_query_costs_nothing(bench, request_):
    unit = QgsUnit(replies={request_: b"(NAK\r", b"F": b"(NAK\r"})
    record = unit.record

    def relent(request):
        if request == request_ and request in unit.requests:
            unit.replies.pop(request, None)
        record(request)

    unit.record = relent
    station = await bench.attach(unit)
    assert (station.values["rated_current"], station.values["battery_runtime"]) == (
        13,
        1800,
    )


async def test_eco_and_bypass_share_a_flag_and_are_told_apart(bench):
    station = await bench.watch(QgsUnit())
    station.unit.eco = True
    await asyncio.sleep(5)
    assert {each.status for each in station.seen} == {"eco"}
    station.unit.bypass = True
    await until(lambda: station.status == "bypass", within=13, step=0.5)


async def test_warnings_are_alarms(bench):
    station = await bench.attach(QgsUnit(warnings={8, 10, 30, 56}))
    assert set(station.ups.snapshot.alarms) == {
        "fan_failure",
        "other_warning",
        "battery_needs_replacement",
    }
    assert (station.values["replace_battery"], station.values["overload"]) == (1, 0)
    station.unit.warnings = {8}
    assert (await station.after())["alarm"] is False


async def test_a_qgs_beeper_is_switched_and_not_toggled(bench):
    station = await bench.attach(QgsUnit())
    with pytest.raises(RefusedError):
        await station.ups.set("beeper", False)  # it is not sounding
    station.unit.set_mains(False)
    await station.ups.set("beeper", False)
    await station.ups.set("beeper", True)
    assert station.unit.commands == ["BZOFF", "BZON"]


async def test_a_unit_that_would_not_restart_is_armed_once_that_is_on(bench):
    unit = QgsUnit()
    unit.options["r"] = False
    station = await bench.attach(unit, power=False)
    assert station.values["automatic_restart"] is False
    with pytest.raises(NotSupportedError):
        await station.ups.arm(60)
    with pytest.raises(PowerControlDisabledError):
        await station.ups.set("automatic_restart", True)
    await station.ups.close()

    await bench.connect(station)
    await station.ups.set("automatic_restart", True)
    assert await station.ups.arm(60) is True
    assert unit.commands == ["PER", "S01R0003"]
