"""Random outages with several faults. They are a measurement, and promise nothing."""

from dataclasses import replace
from random import Random

from .enumeration import returns_of, strikes_of
from .scenario import HOMES, KINDS, Scenario


def history(seed: int) -> Scenario:
    """Return an outage with two to four faults, each up to 30 s after its step."""
    random = Random(seed)
    # A unit that protection cannot arm would only add hosts that stay off.
    kind = random.choice([each for each in KINDS.values() if each.arming])
    home = random.choice(list(HOMES.values()))
    strikes = random.sample(list(strikes_of(kind, home)), random.randint(2, 4))
    return Scenario(
        kind,
        replace(home, battery=home.battery * random.uniform(0.8, 1.25)),
        random.choice(returns_of(home)),
        tuple(replace(each, after=random.uniform(0, 30)) for each in strikes),
    )
