from functools import partial

from tests.upswire.protocols.contract.subject import Silence, Subject
from tests.upswire.protocols.newave.rig import BARE, FULL, make_unit


def silence(item, *keys):
    return Silence(lambda unit: unit.replies.update({item: None}), keys)


SUBJECTS = [
    Subject(
        name=name,
        make=partial(make_unit, envelope),
        link=link,
        options=envelope,
        shutdown=None,
        test=None,
        drain=lambda unit: setattr(unit, "rectifier_on", False),
        silences={
            "alarms": silence(645, "overload", "alarm"),
            "measures": silence(3024, "battery_runtime", "load"),
        },
    )
    for name, envelope, link in (("full", FULL, "serial"), ("bare", BARE, "tcp"))
]
