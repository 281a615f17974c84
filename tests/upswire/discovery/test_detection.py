import asyncio

import pytest

from simulator.megatec import MegatecUnit
from simulator.xcp import unit_with_outlets
from upswire import Config, Host, connect
from upswire.errors import BadAnswerError, LinkError, NoAnswerError, UpsError

from ..bench import UNITS, cancel

pytestmark = pytest.mark.usefixtures("modem_lines")


@pytest.mark.parametrize("link", ["serial", "tcp"])
@pytest.mark.parametrize("protocol", UNITS)
@pytest.mark.parametrize("model", [0, 1])
async def test_a_unit_at_its_factory_speed_is_found_soon(bench, link, protocol, model):
    station = await bench.serve(UNITS[protocol][model](), link)
    # An interface that is fed by the modem lines is first given 1.1 s to start.
    async with asyncio.timeout(4 + 1.1 if link == "serial" else 10):
        ups = await connect(Config(station.address))
    await ups.close()
    assert ups.config.protocol == protocol
    assert link == "tcp" or ups.config.baudrate == station.unit.baudrate
    assert station.unit.commands == []


async def test_a_unit_that_is_too_slow_for_the_first_try_is_still_found(bench):
    station = await bench.attach(MegatecUnit(reply_delay=1.5), "serial")
    assert station.ups.config.options["dialect"] == "q1"
    assert station.unit.commands == []


async def test_one_refusal_of_q1_does_not_change_the_dialect(bench):
    station = await bench.serve(link="serial")
    station.unit.receive(b"\xf8\x80")
    assert (await bench.connect(station)).ups.config.options["dialect"] == "q1"


@pytest.mark.parametrize("link", ["serial", "tcp", "hid"])
async def test_a_silent_port_is_given_up_in_45_s(bench, link):
    station, progress = await bench.serve(link=link), []
    station.server.silent = True
    with pytest.raises(NoAnswerError, match="Modbus is off from the factory"):
        async with asyncio.timeout(45):
            await connect(Config(station.address), on_progress=progress.append)
    assert progress == sorted(set(progress))
    assert progress[0] == 0 < progress[-1] < 1

    station.server.silent = False
    assert (await bench.connect(station)).status == "online"


async def test_an_old_apc_unit_hears_none_of_its_command_letters(bench):
    station, heard = await bench.serve(link="serial"), bytearray()
    station.unit.receive = lambda data: heard.extend(data) or []
    with pytest.raises(NoAnswerError):
        await connect(Config(station.address))
    assert b"Q1\r" in heard
    assert set(heard).isdisjoint(b"ADKSUWZ@^+-\x0e\x7f")


async def test_a_chosen_protocol_is_the_only_one_tried(bench):
    station = await bench.serve(unit_with_outlets())
    host = Host()
    with pytest.raises(NoAnswerError, match="the cable is the one its maker supplied"):
        await connect(Config(station.address, "megatec"), host)
    assert {each.data for each in host.wire.transfers} == {
        b"Q1\r",
        b"QS\r",
        b"QGS\r",
        b"D\r",
    }


async def test_a_chosen_speed_is_used(bench):
    station = await bench.serve(MegatecUnit(baudrate=9600), "serial")
    ups = await connect(Config(station.address, baudrate=9600))
    await ups.close()
    assert (ups.config.protocol, ups.config.baudrate) == ("megatec", 9600)


async def test_an_unreadable_answer_is_quoted_harmlessly(bench):
    with pytest.raises(BadAnswerError, match=r"'\\x1b\[2Jlogin:'"):
        await bench.attach(MegatecUnit(replies={b"Q1": b"\x1b[2Jlogin:\r"}))


@pytest.mark.parametrize("link", ["serial", "tcp"])
async def test_an_endless_stream_ends_the_search_too(bench, link):
    station = await bench.serve(link=link)
    station.server.silent = True
    station.server.start_junk()
    with pytest.raises(BadAnswerError):
        async with asyncio.timeout(90):
            await connect(Config(station.address))


async def test_a_chosen_megatec_that_answers_junk_is_given_up_within_45_s(bench):
    station = await bench.serve(link="serial")
    station.server.silent = True
    station.server.start_junk()
    with pytest.raises(BadAnswerError):
        async with asyncio.timeout(45):
            await connect(Config(station.address, "megatec"))


async def test_a_protocol_that_cannot_use_the_link_says_so(hidraw):
    with pytest.raises(LinkError, match="xcp cannot be used over hid://0665:5161"):
        await connect(Config(hidraw.attach(None), "xcp"))


async def test_a_server_that_hangs_up_on_everything_is_a_failed_link(clock):
    async def hang_up(reader, writer):
        await reader.read(1)
        writer.close()

    async with await asyncio.start_server(hang_up, "127.0.0.1", 0) as server:
        with pytest.raises(UpsError) as caught:
            await connect(Config(f"127.0.0.1:{server.sockets[0].getsockname()[1]}"))
    assert "the other end closed it" in str(caught.value)


@pytest.mark.parametrize("seconds", [0.5, 2, 5, 8, 12])
async def test_a_search_that_is_cancelled_frees_the_port(bench, seconds):
    station = await bench.serve(link="serial")
    station.server.silent = True
    search = asyncio.create_task(connect(Config(station.address)))
    await asyncio.sleep(seconds)
    await cancel(search)
    station.server.silent = False
    assert (await bench.connect(station)).status == "online"
