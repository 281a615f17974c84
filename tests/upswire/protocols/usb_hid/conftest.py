import pytest


@pytest.fixture
def attach(bench):
    """Plug a unit in and connect to it. It must come to no harm."""
    stations = []

    async def attach(unit, *, poll=False, **options):
        stations.append(station := await bench.attach(unit, "usb", **options))
        if poll:
            bench.monitor(station)
        return station

    yield attach
    assert [each.unit.violations for each in stations] == [[]] * len(stations)
