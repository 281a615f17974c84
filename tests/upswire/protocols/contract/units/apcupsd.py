from simulator.apcupsd import ApcupsdUnit
from tests.upswire.protocols.contract.subject import Silence, Subject

SUBJECTS = [
    Subject(
        name="nis",
        make=ApcupsdUnit,
        link="apcupsd",
        shutdown=None,
        test=None,
        drain=lambda unit: unit.start_test(deep=True),
        silences={
            "fields": Silence(
                lambda unit: unit.overrides.update(TIMELEFT=None, LOADPCT="N/A"),
                ("battery_runtime", "load"),
            )
        },
    )
]
