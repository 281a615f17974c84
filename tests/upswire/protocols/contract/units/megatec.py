from functools import partial
import math

from simulator.bridges import MEGATEC_BRIDGES
from simulator.megatec import MegatecUnit
from simulator.voltronic import BinaryQsUnit, QgsUnit
from tests.upswire.protocols.contract.subject import Order, Silence, Subject


def once(request, answer):
    """Have the unit answer so, and do nothing, the next time that it hears this."""

    def change(unit):
        record = unit.record

        def intercept(heard):
            record(heard)
            unit.replies.pop(heard, None)
            if heard.startswith(request) and unit.requests.count(heard) == 1:
                unit.replies[heard] = answer

        unit.record = intercept

    return change


def drain(unit):
    unit.low_in_test = math.inf
    unit.start_test(math.inf)


def silence(request, *keys):
    return Silence(lambda unit: unit.replies.update({request: b""}), keys)


def bridged(bridge, unit=MegatecUnit, **options):
    return lambda: MEGATEC_BRIDGES[bridge](unit(**options))


def subject(name, make, link, **rest):
    defaults = {
        "shutdown": Order(rb"^S\d", r"^S\d\dR0003$", busy=once(b"S0", b"@\r")),
        "test": Order(rb"^T", r"^T$", busy=once(b"T", b"@\r")),
        "drain": drain,
        "silences": {},
    }
    return Subject(name=name, make=make, link=link, **defaults | rest)


SUBJECTS = [
    subject("q1", MegatecUnit, "serial"),
    subject("stuck", partial(MegatecUnit, stuck_bits={1: True}), "tcp"),
    subject(
        "qs",
        partial(MegatecUnit, dialect="QS"),
        "hid",
        silences={"extras": silence(b"QI", "battery_runtime", "output_current")},
    ),
    subject("qs-p", BinaryQsUnit, "tcp", test=None, drain=None),
    subject("qs-t", bridged("richcomm", BinaryQsUnit, qs_letter="T"), "usb"),
    subject(
        "qgs",
        QgsUnit,
        "tcp",
        silences={
            "battery": silence(b"QBV", "battery_runtime"),
            "warnings": silence(b"QWS", "overload"),
        },
    ),
    subject("control", bridged("omron"), "usb"),
    subject("feature", bridged("ablerex"), "usb"),
    subject("short", bridged("fuji"), "usb", shutdown=None),
    subject("strings", bridged("mec0003"), "usb", shutdown=None),
]
