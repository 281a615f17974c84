import asyncio

import pytest

from simulator.megatec import MegatecUnit
from tests.clock import until
from tests.upswire.bench import cancel
from upswire.errors import (
    InvalidValueError,
    NoAnswerError,
    NotConfirmedError,
    NotSupportedError,
    RefusedError,
)


@pytest.mark.parametrize("link", ["serial", "hid"])
@pytest.mark.parametrize(
    ("key", "values", "sent"),
    [
        ("start_test", {}, "T"),
        ("start_deep_test", {}, "TL"),
        ("start_timed_test", {"duration": 61}, "T02"),
        ("start_timed_test", {"duration": 99 * 60}, "T99"),
        ("shutdown", {"delay": 0}, "S.2"),
        ("shutdown", {"delay": 55}, "S01"),
        ("shutdown", {"delay": 600}, "S10"),
        ("shutdown_and_return", {"delay": 0}, "S01R0003"),
        ("shutdown_and_return", {"delay": 61}, "S02R0003"),
        ("shutdown_and_restore", {"delay": 30, "duration": 3601}, "S.5R0061"),
    ],
)
async def test_a_command_is_sent_once_read_back_and_cancelled(
    bench, link, key, values, sent
):
    station = await bench.attach(link=link)
    testing = sent.startswith("T")
    await station.ups.send(key, **values)
    assert station.status == ("testing" if testing else "online")
    assert station.values["shutdown_pending"] is not testing
    assert station.values["on_battery"] is False

    await station.ups.send("cancel_test" if testing else "cancel_shutdown")
    assert (station.status, station.values["shutdown_pending"]) == ("online", False)
    assert station.unit.commands == [sent, "CT" if testing else "C"]


@pytest.mark.parametrize(
    ("dialect", "key", "values"),
    [
        ("Q1", "shutdown", {"delay": 601}),
        ("Q1", "shutdown_and_restore", {"delay": 60, "duration": 120}),
        ("Q1", "start_timed_test", {"duration": 100 * 60}),
        ("QS", "shutdown_and_return", {"delay": 541}),
    ],
)
async def test_what_a_unit_cannot_do_is_not_sent(bench, dialect, key, values):
    station = await bench.attach(MegatecUnit(dialect=dialect))
    station.unit.requests.clear()
    with pytest.raises(InvalidValueError):
        await station.ups.send(key, **values)
    assert station.unit.requests == []


async def test_a_delay_that_a_low_battery_would_void_is_refused(bench):
    station = await bench.attach()
    station.unit.set_mains(False)
    station.unit.charge = 19
    with pytest.raises(RefusedError, match="battery is low"):
        await station.ups.send("shutdown_and_return", delay=120)
    assert station.unit.commands == []


async def test_qs_has_no_plain_shutdown(bench):
    station = await bench.attach(MegatecUnit(dialect="QS"))
    with pytest.raises(NotSupportedError):
        await station.ups.send("shutdown", delay=60)


@pytest.mark.parametrize("dialect", ["Q1", "QS"])
async def test_the_output_returns_though_mains_came_back_in_time(bench, dialect):
    station = await bench.watch(MegatecUnit(dialect=dialect, early_firmware=True))
    station.unit.set_mains(False)
    await station.ups.send("shutdown_and_return", delay=90)
    station.unit.set_mains(True)
    assert await until(lambda: not station.unit.output_on, within=121, step=1) > 90
    await until(lambda: station.status == "off", within=2)
    assert station.values["shutdown_pending"] is False
    await until(lambda: station.status == "online", within=185, step=1)


async def test_cancel_switches_a_waiting_output_on(bench):
    station = await bench.watch()
    await station.ups.send("shutdown_and_restore", delay=0, duration=3600)
    await until(lambda: station.status == "off", within=15)
    await station.ups.send("cancel_shutdown")
    await until(lambda: station.status == "online", within=15)


async def test_the_beeper_is_toggled_only_if_it_differs(bench):
    station = await bench.attach()
    await asyncio.gather(*(station.ups.set("beeper", "off") for _ in range(3)))
    assert (station.unit.commands, station.values["beeper"]) == (["Q"], False)

    station.unit.beeper = True  # on the front panel, since the last poll
    await station.ups.set("beeper", True)
    assert (station.unit.commands, station.values["beeper"]) == (["Q"], True)


async def test_a_beeper_bit_that_never_moves_is_toggled_once(bench):
    station = await bench.attach(MegatecUnit(stuck_bits={0: True}))
    with pytest.raises(NotConfirmedError, match="beeper was sent"):
        await station.ups.set("beeper", False)
    assert station.unit.commands == ["Q"]


@pytest.mark.parametrize("ack", [b"", b"ACK", b"(ACK", b"OK", b"UPS No Ack"])
async def test_success_has_many_spellings(bench, ack):
    station = await bench.attach(MegatecUnit(ack=ack))
    await station.ups.send("start_test")
    assert station.status == "testing"


@pytest.mark.parametrize("delay", [0.04, 0.7])
@pytest.mark.parametrize(
    ("answer", "said", "tries"),
    [
        *((each, "refused start_test", 1) for each in (b"T", b"NAK", b"(NAK", b"N")),
        (b"@", "did not understand start_test", 3),
    ],
)
async def test_a_refusal_is_worded(bench, answer, said, tries, delay):
    unit = MegatecUnit(replies={b"T": answer + b"\r"}, reply_delay=delay)
    station = await bench.attach(unit)
    with pytest.raises(RefusedError, match=said):
        await station.ups.send("start_test")
    assert unit.requests.count(b"T") == tries


async def test_a_shutdown_that_is_always_refused_says_so(bench):
    station = await bench.attach(MegatecUnit(replies={b"S01": b"NAK\r"}))
    with pytest.raises(RefusedError, match="refused shutdown"):
        await station.ups.send("shutdown", delay=60)


@pytest.mark.parametrize(
    "quirk", [{"ack": b"OK", "stuck_bits": {1: False}}, {"stuck_bits": {1: 1, 4: 1}}]
)
async def test_a_shutdown_that_cannot_show_is_sent_once_and_says_so(bench, quirk):
    station = await bench.attach(MegatecUnit(**quirk))
    assert await station.ups.send("shutdown", delay=60) == {"confirmed": False}
    assert station.unit.commands == ["S01"]
    await station.ups.send("cancel_shutdown")
    assert not station.unit.shutdown_active


async def test_a_unit_that_falls_silent_on_a_command_does_not_confirm_it(bench):
    station = await bench.attach(MegatecUnit(hangs_on=[b"T"]))
    with pytest.raises(NotConfirmedError):
        await station.ups.send("start_test")
    with pytest.raises(NoAnswerError):
        await station.ups.send("start_test")
    assert station.unit.requests.count(b"T") == 1


@pytest.mark.parametrize("link", ["tcp", "hid"])
async def test_a_cancelled_command_is_sent_whole_or_not_at_all(bench, link):
    station = await bench.attach(link=link)
    outcomes = set()
    for step in range(30):
        sending = asyncio.create_task(station.ups.send("shutdown_and_return", delay=0))
        await asyncio.sleep(step / 15)
        await cancel(sending)
        await station.after(1)
        outcomes.add(tuple(station.unit.commands))
        station.unit.commands.clear()
        station.unit.cancel_shutdown()
    assert outcomes == {(), ("S01R0003",)}
    assert set(station.unit.requests) == {b"Q1", b"QGS", b"F", b"I", b"S01R0003"}


async def test_cancelling_between_two_usb_reports_does_not_split_a_command(bench):
    station = await bench.attach(link="hid")
    wire = station.ups.host.wire
    note = wire.sent

    def cancel_on_first_report(data):
        note(data)
        if data == b"\0S01R0003":
            sending.cancel()

    wire.sent = cancel_on_first_report
    sending = asyncio.create_task(station.ups.send("shutdown_and_return", delay=0))
    await asyncio.wait([sending])
    assert sending.cancelled()
    assert (await station.after(1))["shutdown_pending"] is True


@pytest.mark.parametrize(
    ("meanwhile", "result"),
    [
        (lambda unit: None, "passed"),
        (lambda unit: setattr(unit, "charge", 10), "failed"),
        (lambda unit: setattr(unit, "failed", True), "failed"),
        (lambda unit: unit.set_mains(False), "aborted"),
        (lambda unit: unit.cancel_test(), "aborted"),
    ],
)
async def test_the_result_of_a_test_is_inferred(bench, meanwhile, result):
    station = await bench.watch()
    await station.ups.send("start_test")
    assert station.values["test_result"] == "in_progress"
    meanwhile(station.unit)
    await asyncio.sleep(15)
    assert station.values["test_result"] == result
    assert "test_result" in station.ups.snapshot.estimated


@pytest.mark.parametrize(("refused", "result"), [(False, "aborted"), (True, "passed")])
async def test_only_a_cancel_that_is_taken_aborts_a_test(bench, refused, result):
    station = await bench.watch(
        MegatecUnit(replies={b"CT": b"CT\r"} if refused else {})
    )
    await station.ups.send("start_timed_test", duration=60)
    await asyncio.sleep(30)
    await asyncio.gather(station.ups.send("cancel_test"), return_exceptions=True)
    await asyncio.sleep(35)
    assert station.values["test_result"] == result


async def test_a_test_whose_start_was_not_seen_has_no_result(bench):
    unit = MegatecUnit()
    unit.start_test(10)
    station = await bench.attach(unit)
    assert station.values["test_result"] == "in_progress"
    assert (await station.after(15))["test_result"] is None


async def test_a_test_that_one_poll_saw_has_no_result(bench):
    station = await bench.attach()
    station.unit.start_test(10)
    await station.ups.read_status()
    assert (await station.after(60))["test_result"] is None
