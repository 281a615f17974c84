import asyncio
from contextlib import asynccontextmanager

from modbus_connection import ModbusSerialParams, ModbusTcpParams, ModbusTimeoutError
from modbus_connection.tmodbus import ModbusConnection
import pytest

from simulator.apc import REPORT_DESCRIPTOR, smt, srt
from simulator.faults import Fault, Faults
from simulator.server import serve_hid, serve_pty
from tests.clock import until
import upswire
from upswire import Config, Host, errors
from upswire.protocols.apc_modbus import ApcDriver
from upswire.protocols.apc_modbus.errors import (
    ModbusOffError,
    NoModbusOverUsbError,
    WrongMapError,
)

from .rig import USB_IDS, refuse_reads, showing


def now():
    return asyncio.get_running_loop().time()


@pytest.mark.parametrize(
    ("config", "expected"),
    [
        (Config("/dev/ttyS0"), [(20, 9600, None)]),
        (Config("/dev/ttyS0", baudrate=19200), [(20, 19200, None)]),
        (Config("/dev/ttyS0", baudrate=2400), []),
        (Config("ups.invalid:502"), [(0, None, "tcp"), (20, None, "rtu")]),
        (Config("ups.invalid:4001"), [(100, None, "tcp"), (20, None, "rtu")]),
        (Config("ups.invalid:502", options={"framing": "rtu"}), [(20, None, "rtu")]),
        (Config("hid://051d:0003"), [(0, None, None)]),
        (Config("hid://0665:5161"), []),
    ],
)
def test_candidates(config, expected):
    assert [
        (each.order, each.config.baudrate, each.config.options.get("framing"))
        for each in ApcDriver.candidates(config)
    ] == expected


async def test_a_unit_is_found_within_ten_seconds(serve, stack, framing):
    rig = await serve(smt(framing))
    start = now()
    ups = await upswire.connect(Config(rig.address))
    stack.push_async_callback(ups.close)
    assert now() - start < (15 if framing == "tcp" else 10)  # not on port 502 here
    assert (ups.protocol, ups.config.options.get("framing")) == (
        "apc_modbus",
        rig.framing,
    )
    assert rig.unit.commands == []


async def test_a_serial_port_is_read_and_then_free_again(clock):
    clock.patience = 0.002
    async with serve_pty(smt()) as server:
        for _ in range(2):
            async with ApcDriver(Config(server.address)) as ups:
                assert (await ups.read()).status == "online"


async def test_a_port_in_use_is_named_as_such(clock):
    clock.patience = 0.002
    async with serve_pty(smt()) as server, ApcDriver(Config(server.address)):
        with pytest.raises(errors.PortBusyError):
            await ApcDriver(Config(server.address)).connect()


async def test_a_missing_port_is_named_as_such(clock, tmp_path):
    with pytest.raises(errors.PortNotFoundError):
        await upswire.connect(Config(str(tmp_path / "tty"), "apc_modbus"))


async def test_a_closed_tcp_port_is_named_as_such(serve):
    rig = await serve(smt("tcp"))
    await rig.server.unplug()
    with pytest.raises(errors.CannotConnectError, match="refused"):
        await upswire.connect(rig.config())


async def test_silence_is_put_down_to_the_factory_setting(serve, framing):
    rig = await serve(smt(framing))
    rig.unit.modbus_enabled = False
    start = now()
    with pytest.raises(ModbusOffError, match="Advanced menu"):
        await upswire.connect(rig.config())
    # Over USB the plain status is waited for too.
    assert now() - start < {"rtu": 1.5, "tcp": 3.2, "hid": 6}[framing]


async def test_the_unit_id_is_an_option(serve, framing):
    rig = await serve(smt(framing))
    rig.unit.unit_id = 223
    async with ApcDriver(rig.config(unit_id=223)) as ups:
        assert ups.identity.manufacturer == "APC"
    with pytest.raises(errors.InvalidValueError, match="at most 223"):
        await upswire.connect(rig.config(unit_id=224))


@pytest.mark.parametrize(
    ("unit", "error"),
    [
        (showing(smt("tcp"), {2054: [0x5678, 0x1234]}), WrongMapError),
        (refuse_reads(smt("tcp"), [2048]), WrongMapError),
        (refuse_reads(smt("tcp"), [2048], code=11), ModbusOffError),
        (refuse_reads(smt("tcp"), [128]), errors.BadAnswerError),
    ],
    ids=["swapped words", "another map", "lonely gateway", "no measurements"],
)
async def test_other_modbus_devices_are_turned_down(serve, unit, error):
    with pytest.raises(error):
        await upswire.connect((await serve(unit)).config())


async def test_refused_settings_are_done_without(attach, framing):
    rig = await attach(refuse_reads(smt(framing), [1024, 1054]))
    assert "test_interval" not in rig.values
    assert rig.values["low_transfer_voltage"] == 106


@pytest.mark.parametrize(
    ("ids", "descriptor"), [(USB_IDS, b""), ((1, 2), REPORT_DESCRIPTOR)]
)
async def test_nothing_is_sent_to_other_usb_devices(clock, hidraw, ids, descriptor):
    async with serve_hid(smt("hid"), bridge=None) as server:
        hidraw.attach(server, ids=ids, descriptor=descriptor)
        with pytest.raises(NoModbusOverUsbError):
            await upswire.connect(Config("/dev/hidraw0", "apc_modbus"))
        assert server.unit.requests == []


async def test_diagnostics_get_requests_and_replies(attach, framing):
    rig = await attach(smt(framing))
    await rig.ups.read_status()
    wire = rig.ups.host.wire
    *_, sent = (each for each in wire.transfers if each.kind.name == "SENT")
    assert bytes.fromhex("0103 0000 001b") in sent.data
    assert bytes.fromhex("0103 36 0000 2002") in wire.last_reply


@pytest.mark.parametrize("delay", [0.7, 1.5])
async def test_a_network_card_may_turn_slow(attach, delay):
    rig = await attach(smt("tcp"))
    rig.unit.link.reply_delay = delay
    await rig.ups.set("outlet_1", False)
    assert (await rig.after())["outlet_1"] is False
    assert rig.writes == [1538]


async def test_a_device_may_close_after_every_request(attach):
    rig = await attach(smt("tcp"))
    rig.server.close_after_reply = True
    await rig.ups.set("outlet_1", False)
    assert (await rig.after())["outlet_1"] is False


@pytest.mark.parametrize("flushable", [True, False])
@pytest.mark.parametrize(("address", "count"), [(0, 27), (516, 120)])
async def test_an_earlier_clients_reply_is_skipped(attach, address, count, flushable):
    unit = smt("hid")
    unit.hid.leave_stale_reply(address, count, flushable=flushable)
    rig = await attach(unit)
    unit.hid.leave_stale_reply(address, count)
    unit.set_mains(False)
    assert (await rig.after())["on_battery"] is True
    assert rig.values["rated_apparent_power"] == 1440


@pytest.mark.parametrize("behind", [1, 2, 4])
async def test_a_unit_whose_replies_are_behind_still_works(attach, behind):
    unit = smt("hid")
    unit.hid.behind = min(behind, 2)
    rig = await attach(unit)
    unit.hid.behind = behind
    async with rig.monitored() as news:
        await asyncio.sleep(12)
        await rig.ups.send("panel_test")
        await rig.ups.set("low_transfer_voltage", 100)
        unit.set_mains(False)
        await until(lambda: rig.values["on_battery"], 3)
        await until(lambda: rig.values["input_voltage"] == 0, 3)
    assert news == []
    assert rig.writes == [1543, 1027]


async def test_a_status_that_never_settles_is_not_published(attach):
    rig = await attach(smt("tcp"))
    words = iter(range(100))
    rig.unit.read = lambda address, count: [next(words)] * count
    with pytest.raises(errors.BadAnswerError):
        await rig.ups.read_status()
    assert rig.ups.snapshot.status == "online"


async def test_a_cancelled_read_does_not_answer_the_next(attach, framing):
    rig = await attach(smt(framing))
    heard = len(rig.unit.requests)
    read = asyncio.create_task(rig.ups.read_status())
    await until(lambda: len(rig.unit.requests) > heard, 1, step=0.001)
    read.cancel()
    rig.unit.set_mains(False)
    await rig.ups.read_status()
    assert rig.values["on_battery"] is True


@pytest.mark.parametrize("framing", ["rtu", "tcp"])
async def test_a_cancelled_read_leaves_no_stray_reply(attach, framing, caplog):
    rig = await attach(smt(framing))
    heard = len(rig.unit.requests)
    read = asyncio.create_task(rig.ups.read_status())
    await until(lambda: len(rig.unit.requests) > heard, 1, step=0.001)
    read.cancel()
    await asyncio.sleep(1)
    assert read.cancelled()
    assert "WARNING" not in caplog.text


async def test_a_lost_reply_costs_a_quick_unit_under_a_second(attach, framing):
    unit = smt(framing)
    unit.link.chatter = False
    rig = await attach(unit, faults=Faults())
    rig.server.faults.force(Fault.LOST)
    start = now()
    await rig.ups.read_status()
    assert now() - start < 0.8


async def test_an_outage_shows_within_1_4_seconds(attach, framing):
    rig = await attach(smt(framing))
    async with rig.monitored():
        for step in range(100):
            await asyncio.sleep(step * 0.037 % 1 + step % 3 * 4)
            rig.unit.set_mains(False)
            await until(lambda: rig.values["on_battery"], 1.4, step=0.02)
            rig.unit.set_mains(True)
            await until(lambda: rig.values["mains"], 1.4, step=0.02)


async def set_broken(rig, fault, broken):
    server = rig.server
    if fault == "unplugged":
        await (server.unplug() if broken else server.plug())
        return
    server.silent = broken
    if fault == "junk":
        (server.start_junk if broken else server.stop_junk)()


@pytest.mark.parametrize("fault", ["silent", "unplugged", "junk"])
async def test_a_dead_link_is_reported_once_and_heals(attach, framing, fault):
    rig = await attach(smt(framing))
    rig.unit.set_mains(False)
    async with rig.monitored() as news:
        for extra in (0, 1.3, 2.9, 6.1):
            await until(lambda: rig.values["on_battery"], 2)
            await until(lambda: rig.ups.active_protocol == "apc_modbus", 10, step=0.1)
            await set_broken(rig, fault, True)
            await until(lambda: news, 10, step=0.1)
            await asyncio.sleep(extra)
            assert rig.values["on_battery"] is True
            await set_broken(rig, fault, False)
            await until(lambda: len(news) > 1, 5, step=0.1)
            assert isinstance(news.pop(0), upswire.UpsError)
            assert news.pop() is None
            assert news == []


async def test_a_restart_of_the_unit_goes_unnoticed(attach, framing):
    rig = await attach(smt(framing))
    async with rig.monitored() as news:
        rig.server.silent = True
        await asyncio.sleep(2)
        rig.unit.restart()
        rig.server.silent = False
        await asyncio.sleep(10)
    assert news == []
    assert rig.values["mains"] is True


@pytest.mark.parametrize("gap", [0, 4])
async def test_another_ups_on_the_port_gets_no_command(attach, framing, gap):
    rig = await attach(smt(framing))
    other = srt(framing)
    other.set_mains(not gap)
    async with rig.monitored() as news:
        rig.server.silent = True
        await asyncio.sleep(gap)
        rig.server.unit, rig.server.silent = other, False
        await until(lambda: news, 20, step=0.1)
        with pytest.raises(upswire.UpsError):
            await rig.ups.send("turn_off")
    assert isinstance(news[0], errors.DifferentUnitError)
    assert (rig.values["mains"], rig.values["input_voltage"]) == (True, 120)
    assert other.commands == []


class Lender:
    """Lends units on a connection that outlives the loan, as Home Assistant does."""

    connection = params = None
    loans = 0

    @asynccontextmanager
    async def __call__(self, params, unit_id):
        self.params = params
        # The library itself drops a link whose timeout rises again after a loan.
        self.connection = self.connection or ModbusConnection(params, timeout=3)
        self.loans += 1
        try:
            yield self.connection.for_unit(unit_id)
        finally:
            self.loans -= 1


@pytest.mark.parametrize(
    ("framing", "params"), [("rtu", ModbusSerialParams), ("tcp", ModbusTcpParams)]
)
async def test_a_lent_connection_is_dropped_only_when_dead(attach, framing, params):
    lender = Lender()
    rig = await attach(smt(framing), Host(modbus=lender))
    assert isinstance(lender.params, params)
    await rig.ups.close()
    await asyncio.sleep(1)
    assert (lender.loans, lender.connection.connected) == (0, True)
    rig.server.silent = True
    with pytest.raises(errors.NoAnswerError):
        await rig.ups.connect()
    assert (lender.loans, lender.connection.connected) == (0, False)


async def test_a_lenders_refusal_is_our_error(serve):
    def refuse(params, unit_id):
        raise RuntimeError("in use with different link settings")

    rig = await serve(smt())
    with pytest.raises(errors.LinkError, match="different link settings"):
        await upswire.connect(rig.config(), Host(modbus=refuse))


@pytest.mark.parametrize(("delay", "opens"), [(2, True), (4, False)])
async def test_a_slow_open_is_not_taken_for_silence(serve, stack, delay, opens):
    rig = await serve(smt())
    lender = Lender()
    params = ModbusSerialParams(device=rig.address)
    lender.connection = ModbusConnection(params, connect_delay=delay)
    stack.push_async_callback(lender.connection.close)
    ups = ApcDriver(rig.config(), Host(modbus=lender))
    if opens:
        async with ups:
            assert ups.identity.manufacturer == "APC"
    else:
        with pytest.raises(errors.CannotConnectError, match="timed out"):
            await ups.connect()


@pytest.mark.parametrize("cancel_after", [0.5, 2.9, None])
async def test_a_host_that_never_answers_is_no_error_in_the_log(
    serve, monkeypatch, caplog, cancel_after
):
    async def never_connect(connection):
        await asyncio.sleep(3)
        raise ModbusTimeoutError("could not connect")

    rig = await serve(smt())
    monkeypatch.setattr(ModbusConnection, "_connect_client", never_connect)
    ups = ApcDriver(rig.config())
    with pytest.raises(TimeoutError if cancel_after else errors.CannotConnectError):
        async with asyncio.timeout(cancel_after):
            await ups.connect()
    await asyncio.sleep(10)
    assert [record for record in caplog.records if record.levelname == "ERROR"] == []
