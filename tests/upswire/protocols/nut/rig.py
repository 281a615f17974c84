"""Simulated NUT servers, and drivers that follow them."""

from simulator.nut import NutUnit

MONITOR = {"username": "monuser", "password": "secret"}
ADMIN = {"username": "admin", "password": "admin-secret"}


async def serve(bench, unit=None, **how):
    return await bench.serve(unit or NutUnit(), "nut", **how)


async def follow(bench, unit=None, dialect="upsd", **options):
    """Serve a unit, connect to it and poll it."""
    station = await bench.connect(await serve(bench, unit, dialect=dialect), **options)
    station.polling = bench.monitor(station)
    return station


def dump(status, **variables):
    """Return a unit that shows these variables. `_` in a name stands for a dot."""
    named = {name.replace("_", "."): str(value) for name, value in variables.items()}
    return NutUnit({"ups.status": status, "ups.model": "Model", **named})


def notices(station):
    return [notice.key for notice in station.ups.snapshot.notices]


def ever(station, key):
    return {snapshot.values.get(key) for snapshot in station.seen}
