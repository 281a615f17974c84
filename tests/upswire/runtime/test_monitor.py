import asyncio
from itertools import count

import pytest

from simulator.faults import Fault
from tests.clock import until
from upswire import Config, Monitor, create_driver
from upswire.errors import BadAnswerError, DifferentUnitError

from ..bench import cancel


def keys(news):
    return [error and error.key for error in news]


def tracebacks(caplog):
    return [record.exc_info[0] for record in caplog.records if record.exc_info]


def failing(error, times=None):
    """Wrap a coroutine function so that its first calls, or all, raise `error`."""
    calls = count()

    def wrap(function):
        async def wrapper():
            if times is None or next(calls) < times:
                raise error
            return await function()

        return wrapper

    return wrap


@pytest.mark.parametrize("link", ["serial", "tcp", "hid"])
@pytest.mark.usefixtures("modem_lines")
async def test_silence_is_reported_once_in_10_s_and_heals_in_5(bench, link):
    station = await bench.watch(link=link)
    for step in range(24):
        await asyncio.sleep(5.1)
        station.server.silent = True
        await until(lambda: station.news, within=10, step=0.05)
        await asyncio.sleep(10 + step / 4)
        station.server.silent = False
        await until(lambda: len(station.news) > 1, within=5, step=0.05)
        assert keys(station.news) == ["no_answer", None]
        station.news.clear()


@pytest.mark.parametrize(
    ("link", "cause"), [("serial", "port_not_found"), ("tcp", "cannot_connect")]
)
async def test_an_adapter_is_pulled_and_put_back_during_an_outage(bench, link, cause):
    station = await bench.watch(link=link)
    station.unit.set_mains(False)
    await until(lambda: station.values["on_battery"], within=2)
    await station.server.unplug()
    await until(lambda: station.news, within=10)
    await asyncio.sleep(60)
    await station.server.plug()
    await until(lambda: keys(station.news) == [cause, None], within=5)
    assert {each.status for each in station.seen} == {"on_battery"}


async def test_a_dead_tcp_peer_is_replaced_before_anyone_notices(bench):
    station = await bench.watch()
    server, close = station.server, station.ups.close

    async def close_and_revive():
        await close()
        server.silent = False

    server.silent, station.ups.close = True, close_and_revive
    station.unit.set_mains(False)
    await until(lambda: station.values["on_battery"], within=8)
    await asyncio.sleep(20)
    assert station.news == []


async def test_a_slow_read_that_makes_progress_is_no_lost_link(bench):
    station = await bench.watch()
    station.server.faults.lateness = (3.5, 3.5)
    station.server.faults.kinds, station.server.faults.rate = [Fault.LATE], 1
    station.unit.set_mains(False)
    await asyncio.sleep(8)
    station.server.faults.rate = 0
    await until(lambda: station.values["on_battery"], within=10)
    assert station.news == []


async def test_measurements_follow_their_interval_and_any_change_of_status(bench):
    station = await bench.attach()
    bench.monitor(station, status_interval=5.2, measurement_interval=60)
    station.unit.requests.clear()
    station.unit.load = 50
    await asyncio.sleep(59)
    assert (len(station.unit.requests), station.values["load"]) == (12, 30)
    await until(lambda: station.values["load"] == 50, within=3)
    station.unit.set_mains(False)
    await until(lambda: station.values["input_voltage"] == 0, within=7)


@pytest.mark.parametrize(
    ("error", "times", "reconnects"),
    [
        (BadAnswerError(reason="junk"), 2, False),
        (BadAnswerError(reason="junk"), 3, True),
        (DifferentUnitError(device="the port"), 1, True),
    ],
)
async def test_failed_measurements_start_afresh(bench, error, times, reconnects):
    station = await bench.watch()
    ups = station.ups
    ups.read_measurements = failing(error, times)(ups.read_measurements)
    station.unit.requests.clear()
    await asyncio.sleep(60)
    assert (b"I" in station.unit.requests, station.news) == (reconnects, [])


@pytest.mark.parametrize("bug", [KeyError, asyncio.CancelledError])
@pytest.mark.parametrize("method", ["read_status", "read_measurements"])
async def test_a_bug_in_a_driver_is_a_lost_link_that_heals(bench, caplog, method, bug):
    station = await bench.watch()
    setattr(station.ups, method, failing(bug, 1)(getattr(station.ups, method)))
    await asyncio.sleep(15)
    assert keys(station.news) == ["internal_error", None]
    assert tracebacks(caplog) == [bug]
    station.unit.set_mains(False)
    await until(lambda: station.values["on_battery"], within=2)


@pytest.mark.parametrize("method", ["read_status", "read_measurements", "connect"])
async def test_a_bug_that_lasts_is_logged_and_reported_once(bench, caplog, method):
    station = await bench.watch()
    sound = getattr(station.ups, method)
    setattr(station.ups, method, failing(KeyError)(sound))
    await station.server.unplug()
    await station.server.plug()
    await asyncio.sleep(120)
    assert (keys(station.news), tracebacks(caplog)) == (["internal_error"], [KeyError])
    assert "KeyError" in str(station.news[0])

    setattr(station.ups, method, sound)
    await until(lambda: station.news[1:] == [None], within=5)


async def test_a_listener_that_fails_is_told_to_catch_up(bench, caplog):
    station = await bench.watch()
    unsubscribe = station.ups.subscribe(lambda: (unsubscribe(), 1 / 0))
    station.unit.set_mains(False)
    await asyncio.sleep(10)
    assert keys(station.news) == ["internal_error", None]
    assert tracebacks(caplog) == [ZeroDivisionError]
    assert station.values["on_battery"]


async def test_a_link_listener_that_fails_does_not_end_the_polling(bench, caplog):
    station = await bench.attach()
    bench.monitor(station, on_link=lambda _error: 1 / 0)
    await station.server.unplug()
    await asyncio.sleep(20)
    await station.server.plug()
    station.unit.set_mains(False)
    await asyncio.sleep(20)
    assert station.values["on_battery"]
    assert tracebacks(caplog) == [ZeroDivisionError]


@pytest.mark.parametrize("silent", [False, True])
async def test_cancelling_at_any_moment_leaves_nothing_running(bench, silent):
    station = await bench.attach()
    tasks = asyncio.all_tasks()
    for step in range(25):
        await station.ups.connect()
        station.server.silent = silent
        polling = bench.monitor(station)
        await asyncio.sleep(step * 0.31)
        await cancel(polling)
        assert polling.cancelled()
        station.server.silent = False
        await asyncio.sleep(20)
        assert (asyncio.all_tasks(), station.news) == (tasks, [])


@pytest.mark.parametrize(("urgent", "quick"), [(True, True), (False, False)])
async def test_an_urgent_monitor_hurries_on_battery_and_only_then(bench, urgent, quick):
    station = await bench.attach()
    bench.monitor(station, status_interval=99, measurement_interval=20, urgent=urgent)
    await asyncio.sleep(5)
    station.unit.set_mains(False)
    await asyncio.sleep(10)
    assert not station.values["on_battery"]
    await until(lambda: station.values["on_battery"], within=7)
    await asyncio.sleep(2)
    station.unit.charge, station.unit.load = 10, 55
    await asyncio.sleep(3)
    assert station.values["battery_low"] is quick
    station.unit.load = 66
    await asyncio.sleep(11)
    assert (station.values["load"] == 66) is quick


@pytest.mark.parametrize("measurable", [True, False])
async def test_a_unit_that_answers_late_is_read_before_the_link_counts(
    bench, measurable
):
    station = await bench.serve()
    station.server.silent = True
    ups = station.ups = create_driver(Config(station.address, "megatec"))
    if not measurable:
        junk = BadAnswerError(reason="junk")
        ups.read_measurements = failing(junk)(ups.read_measurements)
    monitor = Monitor(
        ups, lambda error: station.news.append((error, ups.snapshot)), connected=False
    )
    polling = asyncio.create_task(monitor.run())
    await asyncio.sleep(60)
    assert (station.news, monitor.error.key) == ([], "no_answer")
    station.unit.set_mains(False)
    station.server.silent = False
    await until(lambda: station.news, within=10)
    await cancel(polling)
    await ups.close()
    [(error, snapshot)] = station.news
    assert (error, monitor.error, snapshot.status) == (None, None, "on_battery")
    assert ("battery_charge" in snapshot.stale) is not measurable
