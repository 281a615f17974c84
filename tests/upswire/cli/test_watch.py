import asyncio
import json

from tests.upswire.bench import cancel
from upswire.cli.arguments import parse_arguments
from upswire.cli.run import run


async def watch_events(bench, capsys, *flags):
    """Return what is printed at the start, and then for each thing that happens."""
    station = await bench.serve()
    unit, server = station.unit, station.server
    task = asyncio.create_task(run(parse_arguments(["watch", station.address, *flags])))
    printed = []
    for event in (
        lambda: None,
        lambda: None,
        lambda: unit.dip(140),
        lambda: unit.dip(140),
        lambda: setattr(server, "silent", True),
        lambda: setattr(server, "silent", False),
        lambda: unit.set_mains(False),
    ):
        event()
        await asyncio.sleep(15)
        printed.append(capsys.readouterr().out.splitlines())
    await cancel(task)
    return printed


async def test_watch_prints_the_table_and_then_only_changes(bench, capsys):
    table, *changes = await watch_events(bench, capsys)
    assert table[0].split() == ["protocol", "Megatec", "Q1"]
    quiet, dip, again, lost, back, outage = (
        [line[len("12:00:00  ") :] for line in lines] for lines in changes
    )
    assert quiet == []
    assert (dip, again) == (["last_dip_voltage: 140.0 V, dips: 1"], ["dips: 2"])
    assert [line[:26] for line in lost] == ["Link lost. Nothing answers"]
    assert back == ["Link restored"]
    assert outage[0] == "status: on_battery, mains: no, on_battery: yes"


async def test_watch_prints_an_object_a_line(bench, capsys):
    printed = await watch_events(bench, capsys, "--json", "--interval", "0.5")
    start, _, dip, _, lost, back, outage = (
        json.loads(lines[0]) if lines else None for lines in printed
    )
    assert (start["status"], dip["dips"], outage["status"]) == (
        "online",
        1,
        "on_battery",
    )
    assert (lost["connected"], back["connected"], back["error"]) == (False, True, None)
    assert lost["error"].startswith("Nothing answers")
    assert start["time"] <= outage["time"]
