import pytest

from .units import BY_PROTOCOL


def each(having=lambda subject: True, variants=None):
    """Run a test for every subject that has something, and for each variant of it."""
    cases = [
        pytest.param(
            (protocol, subject),
            *variant,
            id="-".join([protocol, subject.name, *variant]),
        )
        for protocol, subjects in BY_PROTOCOL.items()
        for subject in subjects
        if having(subject)
        for variant in ([(name,) for name in variants(subject)] if variants else [()])
    ]
    names = ["entry", "variant"] if variants else ["entry"]
    return pytest.mark.parametrize(names, cases)


@pytest.fixture
def subject(entry):
    return entry[1]


@pytest.fixture
def attach(bench, entry):
    """Connect to a new unit, or anew to the one that is given."""
    protocol, subject = entry

    async def attach(station=None, *, power=False, host=None):
        if station:
            await station.ups.close()
        station = station or await bench.serve(subject.make(), subject.link)
        return await bench.connect(
            station, protocol, power=power, host=host, **subject.options
        )

    return attach


@pytest.fixture
async def station(bench, attach):
    """Poll a unit, without power control."""
    station = await attach()
    station.polling = bench.monitor(station)
    return station
